"""Which reader takes a file of views."""

from csimaging.errors import InputError
from csimaging.io.formats import registry as formats
from csimaging.io.projections.angles import table_beside
from csimaging.io.projections.stored import StoredScan
from csimaging.io.source import Source, decoding

TIFF_FOLDER, TILT_SERIES = "folder of TIFFs", "MRC tilt series"


def format_of(source: Source) -> str | None:
    """The name of a format that can only hold tomography, or None for any other input."""
    try:
        return _format_of(source)
    except (InputError, OSError):  # Whichever reader gets the file names its fault.
        return None


def _format_of(source: Source) -> str | None:
    if source.path.is_dir():
        from csimaging.io.projections import tiffs

        return TIFF_FOLDER if tiffs.files_in(source.path) else None
    if not source.path.is_file():
        return None
    known = formats.identify(source)
    if known is formats.HDF5:
        from csimaging.io.projections import hdf5_layouts

        return hdf5_layouts.layout_of(source)
    if known is formats.MRC:
        return TILT_SERIES
    return f"{known.name} tilt series" if known in (formats.TIFF, formats.NPY) and table_beside(source.path) else None


def read(source: Source) -> StoredScan:
    """The views in a file of any format, or in a folder of TIFFs."""
    known = formats.TIFF if source.path.is_dir() else formats.identify(source)
    if known is formats.TIFF:
        from csimaging.io.projections import tiffs

        return tiffs.read(source)
    if known is formats.HDF5:
        from csimaging.io.projections import hdf5_layouts

        if (layout := hdf5_layouts.layout_of(source)) is not None:
            return hdf5_layouts.read(source, layout)
    views = formats.open_array(source)
    if known is not formats.MRC:
        return StoredScan(views)
    from csimaging.io.formats import mrc

    with decoding(source, known.name):
        return StoredScan(views, pixel_size=mrc.pixel_size(source))
