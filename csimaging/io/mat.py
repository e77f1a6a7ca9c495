"""MATLAB's version 5 format, which ``save -v6`` and ``save -v7`` write."""

import scipy.io
import scipy.sparse

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.limits import check_array_size
from csimaging.io.mat_integrity import check_variable
from csimaging.io.source import Source

# A complex array takes twice this, which the listing of a file does not tell.
_ITEM_BYTES = {"double": 8, "single": 4, "logical": 1, "sparse": 8} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read(source: Source) -> Array:
    """The variable that the source names, or the only array, indexed as in MATLAB."""
    with source.path.open("rb") as stream:
        if scipy.io.matlab.matfile_version(stream)[0] == 2:
            raise InputError(f"{source.path}: MATLAB v7.3 files are not supported; save it with -v7")
        everything = scipy.io.whosmat(stream)
        listing = [entry for entry in everything if not entry[0].startswith("__")]
        shapes = {name: shape for name, shape, kind in listing if kind in _ITEM_BYTES}
        kinds = {name: kind for name, _, kind in listing}
        if kinds and not shapes:
            found = ", ".join(f"{name} ({kind})" for name, kind in kinds.items())
            raise InputError(f"{source.path}: holds no numeric array, only {found}; save the array by itself")
        name = source.choose(shapes)
        check_array_size(source, shapes[name], _ITEM_BYTES[kinds[name]])
        check_variable(stream, [entry[0] for entry in everything].index(name))
        array = scipy.io.loadmat(stream, variable_names=[name])[name]
    if isinstance(array, str):  # SciPy gives its complaint in place of a variable that it cannot read.
        raise ValueError(array)
    if scipy.sparse.issparse(array):
        array = array.tocsc()
        array.check_format(full_check=True)
        return array.toarray()
    return array
