"""The API reference is made from the docstrings, so each must be whole, and its example must run."""

import dataclasses
import doctest
import inspect
import re
from functools import reduce

import pytest

import csimaging as cs

# The classes' other methods serve the solvers and readers.
METHODS = {
    "Acquisition": ["reconstruct"],
    "DCT": ["bands"],
    "DantzigRegressor": ["fit", "predict"],
    "NonCartesian": ["density_compensation"],
    "Pixels": ["bands"],
    "Reconstruction": ["plot", "report", "save"],
    "Series": ["reconstruct"],
    "SignalFit": ["plot", "report", "scores"],
    "SinglePixel": ["bernoulli", "head", "patterns", "take"],
    "SpikesAndSinusoids": ["parts", "sample"],
    "Wavelet": ["bands"],
    "experiments.Sweep": ["phase_diagram", "plot"],
}


def public(name):
    return reduce(getattr, name.split("."), cs)


def public_names():
    for name in cs.__all__:
        members = [f"{name}.{each}" for each in public(name).__all__] if inspect.ismodule(public(name)) else [name]
        for member in members:
            yield member
            yield from (f"{member}.{method}" for method in METHODS.get(member, ()))


def section(value, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?)+)", inspect.cleandoc(value.__doc__ or ""), re.MULTILINE)
    return found[1] if found else ""


def entries(value, title):
    return re.findall(r"^    \**(\w+): \S", section(value, title), re.MULTILINE)


each_name = pytest.mark.parametrize("name", list(public_names()))


@each_name
def test_a_docstring_is_whole(name):
    value = public(name)
    if dataclasses.is_dataclass(value):
        # Results are read, not constructed.
        fields, described = {field.name for field in dataclasses.fields(value)}, set(entries(value, "Attributes"))
        assert fields <= described <= fields | set(dir(value))
    elif not (inspect.isclass(value) and issubclass(value, Exception)):
        assert entries(value, "Args") == [each for each in inspect.signature(value).parameters if each != "self"]
    assert inspect.isclass(value) or section(value, "Returns")
    assert ">>> " in section(value, "Examples?")


@each_name
def test_an_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example, output = doctest.DocTestParser().get_doctest(public(name).__doc__, {}, name, None, 0), []
    result = doctest.DocTestRunner(verbose=False).run(example, out=output.append)
    assert result.attempted
    assert not result.failed, "".join(output)
