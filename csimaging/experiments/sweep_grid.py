"""What a sweep covers, checked as a whole before any of it runs."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from inspect import signature
from itertools import islice, product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.experiments.sweep_cases import Case, Factory, solve_options
from csimaging.imaging.recipe import Recipe
from csimaging.instruments.registry import instrument_named
from csimaging.io import images as image_files
from csimaging.io.formats.registry import companions, finite_floats
from csimaging.io.limits import GIB, check_picture_size, describe
from csimaging.io.source import Source
from csimaging.operators._checks import Size, as_plane, share_of
from csimaging.operators.adapters import as_numbers
from csimaging.operators.kspace import masks

MAX_CASES = 100_000
_MAX_IMAGE_BYTES = 4 * GIB
_PHANTOM_SHAPE = (64, 64)
_MASK_KINDS = tuple(name.replace("_", "-") for name in masks.__all__)
_OPTIONS = (
    "lam",
    "prior",
    "domain",
    "reweight",
    "refit",
    "noise",
    "denoiser",
    "restore",
    "tol",
    "max_iter",
    "error_map",
    "effort",
)


@dataclass(frozen=True, eq=False)
class Grid:
    """``axes`` has the values of each field of a ``Case``. ``files`` are those that the images came from."""

    axes: dict[str, list[Any]]
    images: dict[str, Array]
    operators: dict[str, str | Factory]
    options: dict[str, Any]
    files: list[Path]

    def __len__(self) -> int:
        return prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[Case]:
        return map(Case._make, product(*self.axes.values()))


def make_grid(
    images: Any,
    *,
    operators: Any,
    ratios: Any,
    sigmas: Any,
    methods: Any,
    seeds: Any,
    shape: Size | None,
    options: dict[str, Any],
) -> Grid:
    """The grid of the arguments of ``sweep``, with its images read."""
    # A colour picture is no stack of images three or four pixels wide.
    is_one_array = isinstance(images, np.ndarray) and (images.ndim != 3 or images.shape[-1] in (3, 4))
    scenes, instruments = _named("images", [images] if is_one_array else images), _named("operators", operators)
    ratios, sigmas = _listed("ratios", ratios), _listed("sigmas", sigmas)
    methods, seeds = _listed("methods", methods), _listed("seeds", seeds)
    if (count := prod(map(len, (scenes, instruments, ratios, sigmas, methods, seeds)))) > MAX_CASES:
        raise InputError(f"the sweep has {count:,} cases, over the limit of {MAX_CASES:,}")
    for ratio in ratios:
        share_of(1, ratio)
    for seed in seeds:
        check_effort(None, None, seed)
    if unknown := set(options) - set(_OPTIONS):
        raise InputError(f"a sweep has no option {min(unknown)}; those of the solve are {', '.join(_OPTIONS)}")
    options = {name: value for name, value in options.items() if value is not None}
    # To decline the prediction is the same sweep as not to ask for it, and resumes the same journal.
    if not options.get("error_map"):
        options.pop("error_map", None)
    for method in methods:
        Recipe(**solve_options(options, method))
    axes: dict[str, list[Any]] = {
        "image": list(scenes),
        "operator": list(instruments),
        "ratio": _distinct("ratios", [float(ratio) for ratio in ratios]),
        "sigma": _distinct("sigmas", [check_amount("sigma", sigma) for sigma in sigmas]),
        "method": _distinct("methods", methods),
        "seed": _distinct("seeds", [int(seed) for seed in seeds]),
    }
    plane = None if shape is None else as_plane(shape)
    if plane is not None:
        check_picture_size("shape", plane)
        for operator in instruments.values():
            _check_operator(operator, prod(plane), max(axes["ratio"]), options)
    arrays = _read_images(scenes, plane)
    for operator in instruments.values():
        _check_operator(operator, max(image.size for image in arrays.values()), max(axes["ratio"]), options)
    files = [path for scene in scenes.values() if _is_name(scene) for path in companions(Source.parse(str(scene)))]
    return Grid(axes, arrays, instruments, options, files)


def _is_name(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _listed(what: str, values: Any) -> list[Any]:
    """A lone value counts as a list of one."""
    if _is_name(values) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        return [values]
    listed = list(islice(values, MAX_CASES + 1))
    if not listed:
        raise InputError(f"the sweep has no {what}")
    if len(listed) > MAX_CASES:
        raise InputError(f"the sweep has more {what} than the limit of {MAX_CASES:,} cases")
    return listed


def _named(what: str, values: Any) -> dict[str, Any]:
    """Each value under its label in the table."""
    if isinstance(values, Mapping):
        names, listed = [str(name) for name in _listed(what, values.keys())], list(values.values())
    else:
        listed = _listed(what, values)
        names = [
            str(value) if _is_name(value) else getattr(value, "__name__", f"{what[:-1]} {number}")
            for number, value in enumerate(listed)
        ]
    return dict(zip(_distinct(what, names), listed, strict=True))


def _distinct(what: str, values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if value in seen:
            raise InputError(f"{value} comes twice among the {what}")
        seen.add(value)
    return values


def operator_names(sensings: list[str], mask_kinds: list[str]) -> list[str]:
    """Each kind of sensing with each kind of mask, if it has a mask."""
    kinds = {sensing: mask_kinds if instrument_named(sensing).mask_kind else [] for sensing in sensings}
    if mask_kinds and not any(kinds.values()):
        raise InputError(f"--mask-kind does not apply to {sensings[0]} sensing")
    return [name for sensing in sensings for name in [f"{sensing}:{kind}" for kind in kinds[sensing]] or [sensing]]


def _read_images(scenes: dict[str, Any], shape: Shape | None) -> dict[str, Array]:
    too_large = InputError(
        f"the images of a sweep may take {_MAX_IMAGE_BYTES // GIB} GiB together; use fewer or smaller"
    )
    if shape is not None and len(scenes) * prod(shape) * np.dtype(float).itemsize > _MAX_IMAGE_BYTES:
        raise too_large
    arrays, size = {}, 0
    for name, scene in scenes.items():
        if _is_name(scene):
            image = image_files.read_image(Source.parse(str(scene)), phantom_shape=shape or _PHANTOM_SHAPE)
        else:
            image = as_numbers(scene, name)
            if image.ndim != 2 or not image.size:
                raise InputError(
                    f"{name}: the array is {describe(image.shape)}, but an image must be 2-D (row, column)"
                )
            check_picture_size(name, image.shape)
            image = finite_floats(image, name)
        arrays[name] = np.ascontiguousarray(image_files.resized(image, shape or image.shape))
        if (size := size + arrays[name].nbytes) > _MAX_IMAGE_BYTES:
            raise too_large
    return arrays


def _is_factory(value: object) -> bool:
    # SciPy's and PyLops' operators can be called too, but not with three arguments.
    if not callable(value):
        return False
    try:
        with suppress(ValueError):  # A compiled function may have no signature.
            signature(value).bind(_PHANTOM_SHAPE, 1.0, 0)
    except TypeError:
        return False
    return True


def _check_operator(operator: object, pixels: int, ratio: float, options: dict[str, Any]) -> None:
    if not isinstance(operator, str):
        if not _is_factory(operator):
            raise InputError("an operator of a sweep is a name, or a function of (shape, ratio, seed) that makes one")
        return
    sensing, colon, kind = operator.partition(":")
    instrument = instrument_named(sensing)
    if colon and instrument.mask_kind is None:
        raise InputError(f"{operator}: {sensing} sensing has no mask")
    if colon and kind not in _MASK_KINDS:
        raise InputError(f"the kind of mask must be one of {', '.join(_MASK_KINDS)}, not {kind!r}")
    instrument.check_simulation(pixels, ratio)
    if any(map(options.get, instrument.refused_options)):
        *most, last = instrument.refused_options
        raise InputError(f"{sensing} sensing takes no {', '.join(most)} or {last}")
