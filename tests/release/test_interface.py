"""All that releases 0.1.0 and 0.2.0 documented is still there. Additions are allowed.

Run as a program, with a release on the path and its docs/api.md as the argument, this prints that release's snapshot.
"""

import inspect
import json
import re
import sys
import tempfile
from contextlib import redirect_stdout
from enum import EnumType
from functools import reduce
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import typer

import csimaging as cs
from csimaging.cli.app import app, main

FILES = Path(__file__).parent / "files"
REPORTS = ("picture", "series", "batch", "split", "spectrum")
SNAPSHOTS = {"0.1.0": "interface.json", "0.2.0": "interface-0.2.0.json"}
RELEASES = (
    {} if __name__ == "__main__" else {key: json.loads((FILES / name).read_text()) for key, name in SNAPSHOTS.items()}
)


def arguments(function):
    """Each as "kind name=default"."""
    return [
        f"{each.kind.name} {each.name}" + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def public(name):
    if name.startswith("DantzigRegressor"):
        pytest.importorskip("sklearn")
    return reduce(getattr, name.split("."), cs)


def results():
    image, design = cs.phantoms.shepp_logan(16), cs.experiments.gaussian_design(12, 20)
    A, series = cs.PartialFourier(cs.masks.uniform(16, 0.6)), cs.read(FILES / "scan-fourier.npz")
    found = [
        series,
        series[0],
        cs.reconstruct(A, cs.measure(A, image), method="linear", truth=image),
        cs.dantzig(design, design[:, 0], sigma=0.01, lam=2),
        cs.dantzig_path(design, design[:, 0], sigma=0.01, lams=[3, 2]),
        cs.split(np.cos(np.pi * np.arange(32) / 4), sigma=0.01, lam=2),
        cs.experiments.sweep(image, methods="linear", workers=1),
    ]
    return {type(result).__name__: result for result in found}


def choices(annotation):
    kinds = [kind for kind in (annotation, *get_args(annotation)) if isinstance(kind, EnumType)]
    return [member.value for kind in kinds for member in kind]


def flags():
    """The default and the number of values of every spelling of every flag, and of each argument by its place."""
    root, found = typer.main.get_command(app), {}
    for name, command in {"": root, **root.commands}.items():
        places = iter(range(len(command.params)))
        for each in command.params:
            spellings = each.opts + each.secondary_opts if each.opts[0].startswith("-") else [next(places)]
            for spelling in spellings:
                found[f"{name} {spelling}"] = {
                    "default": str(getattr(each.default, "value", each.default)),
                    "takes": [each.nargs, each.multiple, getattr(each, "is_flag", False)],
                    "required": each.required,
                    "choices": choices(each.type_descriptor.annotation),
                }
    return found


def keys(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {key for name, item in value.items() for key in {prefix + name} | keys(item, f"{prefix}{name}.")}


def report_keys(kind, folder):
    truth = np.stack([cs.phantoms.shepp_logan(16)] * 2)
    kspace = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(truth, (1, 2)), norm="ortho"), (1, 2))
    np.save(folder / "truth.npy", truth)
    np.save(folder / "kspace.npy", kspace * cs.masks.variable_density(16, 0.6))
    np.save(folder / "signal.npy", np.cos(np.pi * np.arange(32) / 4))
    given = ["--sigma", "0.01", "--lam", "1"]
    solve = ["reconstruct", "--method", "ds", "--prior", "tv", *given]
    words = {
        "picture": [*solve, FILES / "scan-fourier.npz", "-o", folder / "a.npy"],
        "series": [
            *solve,
            folder / "kspace.npy",
            "--axes",
            "slice,row,column",
            "--truth",
            folder / "truth.npy",
            "-o",
            folder / "a.npy",
        ],
        "batch": [
            *solve,
            FILES / "scan-fourier.npz",
            FILES / "scan-single-pixel.npz",
            "--workers",
            "1",
            "-o",
            folder / "{name}.npy",
        ],
        "split": ["split", folder / "signal.npy", *given, "-o", folder / "a.csv"],
        "spectrum": ["spectrum", folder / "signal.npy", *given, "-o", folder / "a.csv"],
    }[kind]
    assert main([*map(str, words), "--report", str(folder / "report.json")]) == 0
    return keys(json.loads((folder / "report.json").read_text()))


@pytest.mark.parametrize(("version", "name"), [(key, name) for key, each in RELEASES.items() for name in each["names"]])
def test_a_name_and_its_arguments(version, name):
    found, before = public(name), RELEASES[version]["names"][name]
    assert "." in name or name in cs.__all__
    if before is None:
        return
    now, positional = arguments(found), [each for each in before if each.startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert set(before) <= set(now)
    assert [each for each in now if each not in before and "=" not in each and not each.startswith("VAR")] == []


def test_the_attributes_of_results():
    found = results()
    lost = [
        (kind, name)
        for released in RELEASES.values()
        for kind, names in released["attributes"].items()
        for name in names
        if not hasattr(found[kind], name)
    ]
    assert lost == []


@pytest.mark.parametrize("version", RELEASES)
def test_the_flags(version):
    now = flags()
    assert set(RELEASES[version]["flags"]) <= set(now)
    for name, before in RELEASES[version]["flags"].items():
        assert (now[name]["default"], now[name]["takes"]) == (before["default"], before["takes"]), name
        assert now[name]["required"] <= before["required"], name
        assert not now[name]["choices"] or set() < set(before["choices"]) <= set(now[name]["choices"]), name


@pytest.mark.parametrize("kind", REPORTS)
def test_the_keys_of_a_report(kind, tmp_path):
    assert {key for each in RELEASES.values() for key in each["reports"][kind]} - report_keys(kind, tmp_path) == set()


def snapshot(manual):
    documented, found, names = set(re.findall(r"\w+", " ".join(re.findall("`(.*?)`", manual)))), results(), {}
    # From 0.2.0 the page is filled in from the docstrings.
    documented |= set(re.findall(r"\w+", " ".join(re.findall(r"inherited_members: (.*)", manual))))
    if ":::" in manual:
        values = [*map(public, cs.__all__), *found.values()]
        documented |= {name for value in values for name in re.findall(r"^ +(\w+): ", value.__doc__ or "", re.M)}
        documented |= {"reconstruct", "operator", "coils", "grid", "save", "plot", "report", "mse", "psnr", "ssim"}
        documented |= {name for value in values for name in getattr(value, "__all__", ())}

    def members(value):
        return [name for name in dir(value) if name in documented]

    for name in cs.__all__:
        value = public(name)
        is_called = callable(value) and name not in found and not name.endswith(("Error", "Warning"))
        names[name] = arguments(value) if is_called else None
        # The manual names column_norms as a field of Fit alone.
        for member in [member for member in members(value) if member != "column_norms"]:
            inner = getattr(value, member)
            if inspect.isroutine(inner) and getattr(inner, "__module__", "").startswith("csimaging"):
                names[f"{name}.{member}"] = arguments(inner)
    names["experiments.Sweep"], reports = None, {}
    for kind in REPORTS:
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
            reports[kind] = sorted(report_keys(kind, Path(folder)))
    attributes = {kind: members(result) for kind, result in found.items()}
    return {"names": names, "attributes": attributes, "flags": flags(), "reports": reports}


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(value)}" for name, value in table.items())
        + "\n}"
        for part, table in snapshot(Path(sys.argv[1]).read_text()).items()
    ]
    print("{" + ",\n".join(parts) + "}")
