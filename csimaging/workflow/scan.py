"""An acquisition in a scan.npz, and back."""

from typing import IO

from csimaging.data.acquisition import Acquisition
from csimaging.instruments.registry import instrument_named, instrument_of
from csimaging.io import scan_file
from csimaging.io.source import Source, error_context


def write(stream: IO[bytes], acquisition: Acquisition) -> None:
    """Save everything that `read` needs to give the acquisition back."""
    entries = {name: getattr(acquisition, name) for name in ("sensing", "shape", "measurements", "sigma", "truth")}
    scan_file.write(stream, entries | instrument_of(acquisition).scan_entries(acquisition))


def read(source: Source) -> Acquisition:
    """The acquisition in a scan file."""
    with scan_file.opened(source) as scan:
        with error_context(source):
            instrument = instrument_named(scan.sensing)
        sampling = instrument.sampling_in(scan)
    return Acquisition(scan.sensing, scan.shape, scan.measurements, sigma=scan.sigma, truth=scan.truth, **sampling)
