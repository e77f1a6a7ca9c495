"""The files of one Bruker ParaVision scan, which the user names by their folder or by the file of samples."""

from pathlib import Path

# ParaVision 360 writes only the second.
SAMPLE_FILES = ("fid", "rawdata.job0")
PARAMETER_FILES = ("acqp", "method")


def is_named_by(path: Path) -> bool:
    """Whether the path is a scan's samples, its folder, or the folder of a study of several scans."""
    try:
        if path.is_dir():
            return any((path / name).is_file() for name in (*SAMPLE_FILES, "acqp")) or bool(scans_in(path))
        return path.name in SAMPLE_FILES and path.is_file()
    except OSError:
        return False


def scans_in(study: Path) -> list[Path]:
    """The numbered folders of a study's scans, in order."""
    folders = [path.parent for path in study.glob("*/acqp") if path.parent.name.isdecimal()]
    return sorted(folders, key=lambda folder: int(folder.name))


def files(path: Path) -> list[Path]:
    """The file of samples, and then those of the parameters. They need not exist."""
    if path.is_dir():
        path /= next((name for name in SAMPLE_FILES if (path / name).is_file()), SAMPLE_FILES[0])
    return [path, *(path.parent / name for name in PARAMETER_FILES)]
