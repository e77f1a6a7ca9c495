"""The pictures in raw files from MRI scanners: ISMRMRD, Siemens twix and fastMRI."""

from dataclasses import replace

from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.io.scanners.registry import FASTMRI, read_readouts
from csimaging.io.source import Source, decoding


def read_series(source: Source, format_name: str, sequence: Source | None = None) -> Series:
    """The pictures in a scanner's file. Their samples stay on disk until they are asked for."""
    with decoding(source, format_name):
        if sequence is not None:
            from csimaging.instruments.mri.raw.pulseq import sequence_series
            from csimaging.io.scanners import pulseq

            series = sequence_series(read_readouts(source, format_name), pulseq.read(sequence))
        elif format_name == FASTMRI:
            from csimaging.instruments.mri.raw import fastmri

            series = fastmri.read_series(source)
        else:
            from csimaging.instruments.mri.raw.assembly import assemble

            series = assemble(read_readouts(source, format_name))
            if (beside := source.path.with_suffix(".seq")).is_file():
                note = (
                    f"{beside.name} lies beside the scan, but is not used; if it made the scan, give it as --sequence"
                )
                series = replace(series, notes=(*series.notes, note))

    def load(index: tuple[int, ...]) -> Acquisition:
        with decoding(source, format_name):
            return series.load(index)

    return replace(series, load=load)
