"""Real scans by name: where each comes from, whom to credit, and how it gets onto the disk."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from csimaging.errors import InputError

PREFIX = "sample:"
_HOST = "https://github.com"
_DATA_FOLDER = "CSIMAGING_DATA"


@dataclass(frozen=True)
class Origin:
    """A GitHub repository at one commit."""

    repository: str
    commit: str
    rights: str


@dataclass(frozen=True)
class Sample:
    """One openly licensed file."""

    name: str
    description: str
    origin: Origin
    path_in_origin: str
    sha256: str
    # The columns of the picture, where the readout is oversampled and the file does not say so.
    columns: int | None = None

    @property
    def credit(self) -> str:
        """Whose it is, and under which licence."""
        return f"{self.origin.rights}, from github.com/{self.origin.repository}"

    @property
    def note(self) -> str:
        """The credit, as a sentence."""
        return f"the sample {self.name} is {self.credit}"

    @property
    def url(self) -> str:
        """Its address, which the commit keeps from changing."""
        return f"{_HOST}/{self.origin.repository}/raw/{self.origin.commit}/{self.path_in_origin}"

    def place(self) -> Path:
        """Where the file is, or else where it will be once it is fetched."""
        if (own := self._own_copy()) is not None:
            return own
        import pooch

        return Path(pooch.os_cache("csimaging"), self._relative_path).absolute()

    def fetch(self) -> Path:
        """The file, checked against its checksum, and downloaded first if need be."""
        path = self.place()
        if self._is_intact(path):
            return path
        # The cache is ours to mend, but the user's folder is not.
        if self._own_copy() is not None:
            raise InputError(f"{path}: has the wrong checksum for the sample {self.name}; replace it with {self.url}")
        self._download(path)
        return path

    @property
    def _relative_path(self) -> Path:
        return Path(self.name, PurePosixPath(self.path_in_origin).name)

    def _own_copy(self) -> Path | None:
        folder = os.environ.get(_DATA_FOLDER)
        path = Path(folder or "", self._relative_path).expanduser().absolute()
        return path if folder and os.path.isfile(path) else None  # noqa: PTH113 (Path.is_file raises without access)

    def _is_intact(self, path: Path) -> bool:
        try:
            return hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None

    def _download(self, path: Path) -> None:
        import pooch
        import requests

        elsewhere = f"{self._relative_path} in the folder that {_DATA_FOLDER} names"
        remedy = f"download {self.url} and save it as {path}, or as {elsewhere}"
        try:
            pooch.retrieve(self.url, f"sha256:{self.sha256}", fname=path.name, path=path.parent)
        # This comes first, as some of the errors of requests are also of the two kinds below.
        except requests.RequestException as error:
            answer = error.response
            cause = "the connection failed" if answer is None else f"the server answered {answer.status_code}"
            raise InputError(f"the sample {self.name} could not be fetched, as {cause}; {remedy}") from error
        except ValueError as error:
            cause = f"the download of the sample {self.name} has the wrong checksum, and is discarded"
            raise InputError(f"{cause}; {remedy}") from error
        except OSError as error:
            raise InputError(f"{path}: cannot be written; download {self.url} and save it as {elsewhere}") from error


_MRI_EDUCATION = Origin(
    "LarsonLab/MRI-education-resources", "fd66a1fd1528933aa6508396dc4ab2b747c731a8", "(c) Peder Larson, MIT licence"
)
_TWIXTOOLS = Origin("pehses/twixtools", "ab8210e15ea38b3f35daa945e273acbac3f01d9f", "(c) Philipp Ehses, MIT licence")
_TOMOPY = Origin("tomopy/tomopy", "2c94ed1", "(c) UChicago Argonne, LLC, BSD-style licence")

SAMPLES = {
    each.name: each
    for each in (
        Sample(
            "head-t1",
            "A sagittal T1-weighted head: fully sampled k-space, 256x256, one coil (MATLAB, 0.3 MB)",
            _MRI_EDUCATION,
            "Data/se_t1_sag_data.mat",
            "28efd2d75c8e9af0bef6a55c3110153e2a911e75f31d92a15d3160e2ef466de6",
        ),
        Sample(
            "knee",
            "A noisy coronal knee, on its side: fully sampled k-space, 332x640, one coil (MATLAB, 1.6 MB)",
            _MRI_EDUCATION,
            "Data/coronal_fatsat_2D_knee.mat",
            "cc3ece54dba5bb30ab5a23f609d2043920bfab625e2e03c678aa663980ba19fd",
            columns=320,
        ),
        Sample(
            "siemens-gre",
            "A gradient-echo phantom: fully sampled, 160x160, two coils (Siemens twix, 1.7 MB; needs the mri extra)",
            _TWIXTOOLS,
            "example_data/gre.dat",
            "10ce71c8cba94fb47989fe69d45c86673508f178e8b4c2399e805f27936b01ca",
        ),
        Sample(
            "ct-tooth",
            "A tooth at a synchrotron: 181 views of 2x640, with flats and darks (Data Exchange, 1.0 MB)",
            _TOMOPY,
            "source/tomopy/data/tooth.h5",
            "ab1d9bd073b7fb1beae4defa991c2a2626605c5cf1f4be0d0203656bc47b6489",
        ),
    )
}


def by_name(name: str) -> Sample:
    """The sample of this name."""
    if not isinstance(name, str) or name not in SAMPLES:
        raise InputError(f"no sample is named {name!r}: choose from {', '.join(SAMPLES)}")
    return SAMPLES[name]


def named_by(text: str) -> Sample | None:
    """The sample that ``sample:NAME`` stands for, or None for any other input. A file of that name wins."""
    if not text.startswith(PREFIX) or os.path.lexists(text):
        return None
    name = text.removeprefix(PREFIX)
    # With a suffix it is a file's name, perhaps with a variable's after it.
    return None if "." in name else by_name(name)


def sample(name: str) -> Path:
    """The file of a real, openly licensed scan, which is downloaded once and then kept in the user's cache.

    The folder that the environment variable ``CSIMAGING_DATA`` names is looked in first, for ``NAME/FILE``. Every
    call checks the file's SHA-256. ``csimaging sample`` lists the scans with their credits. To reconstruct one, use
    ``read("sample:NAME")``, which also knows what the file leaves unsaid, such as the knee's readout oversampling.

    Args:
        name: ``"head-t1"``, ``"knee"``, ``"siemens-gre"`` or ``"ct-tooth"``.

    Returns:
        The file's absolute path.

    Raises:
        InputError: The name is unknown, the checksum is wrong, or the file cannot be fetched. The message then says
            what to download and where to put it.

    Examples:
        >>> import csimaging as cs
        >>> cs.sample("head-t1").name  # doctest: +SKIP
        'se_t1_sag_data.mat'
        >>> cs.sample("elbow")
        Traceback (most recent call last):
        csimaging.errors.InputError: no sample is named 'elbow': choose from head-t1, knee, siemens-gre, ct-tooth
    """
    return by_name(name).fetch()
