"""The manual's code runs, its flags exist, its links lead somewhere, and its reference is complete."""

import json
import re
import shlex
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import typer
from markdown_it import MarkdownIt
from PIL import Image

import csimaging as cs
from csimaging.cli import main
from csimaging.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
COMMANDS = typer.main.get_command(app).commands


def each(paths):
    return pytest.mark.parametrize("page", paths, ids=lambda path: path.relative_to(ROOT).as_posix())


@cache
def tokens(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    blocks = MarkdownIt().enable("table").parse(text)
    return [token for block in blocks for token in (block, *(block.children or ()))]


def command_lines(block):
    """The arguments of each `csimaging` command in a shell block."""
    for line in block.replace("\\\n", " ").splitlines():
        for command in line.removeprefix("$ ").split("&&"):
            if command.split()[:1] == ["csimaging"]:
                yield shlex.split(command, comments=True)[1:]


def write_examples(text):
    """Write a small version of each input file that the text names."""
    for name in set(re.findall(r"[\w.]+", text)) & EXAMPLES.keys():
        if not Path(name).exists():
            EXAMPLES[name](name)


def kspace(ratio):
    full = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(cs.phantoms.shepp_logan(32)), norm="ortho"))
    noise = np.random.default_rng(0).standard_normal((*full.shape, 2)) @ [0.01, 0.01j]
    return (full + noise) * cs.masks.variable_density(32, ratio)


def readings(patterns):
    totals = np.tensordot(patterns, cs.phantoms.shepp_logan(patterns.shape[1:]))
    return totals + 0.1 * np.random.default_rng(0).standard_normal(len(totals))


def hadamard():
    return (scipy.linalg.hadamard(256) > 0).reshape(-1, 16, 16)


def block_patterns():
    return np.random.default_rng(0).integers(0, 2, (32, 64), np.uint8)


def block_readings():
    scene = np.add.outer(np.hanning(24), np.hanning(24))
    return scene.reshape(3, 8, 3, 8).swapaxes(1, 2).reshape(9, 64) @ block_patterns().T


def shown_frames():
    return np.array([np.asarray(Image.open(path)) > 0 for path in sorted(Path("frames").glob("*.png"))])


def write_tone(name, times):
    signal = np.cos(2 * np.pi * 10 * times) + 0.02 * np.random.default_rng(0).standard_normal(len(times))
    np.savetxt(name, np.column_stack([times, signal]), delimiter=",", header="time,signal", comments="")


def write_batch(name):
    for folder in (name, "masks", "out"):
        Path(folder).mkdir()
    for stem, ratio in {"a": 0.5, "b": 0.6}.items():
        np.save(f"{name}/{stem}.npy", kspace(ratio))
        np.save(f"masks/{stem}.npy", cs.masks.variable_density(32, ratio))


def view_counts(views):
    from skimage.transform import radon

    sinogram = radon(np.pad(cs.phantoms.shepp_logan(24), 4), np.arange(views) * 180 / views).T
    return np.random.default_rng(0).poisson(5000 * np.exp(-sinogram / 5)).astype(np.uint16) + 100


def write_data_exchange(name):
    import h5py

    with h5py.File(name, "w") as file:
        file["exchange/data"], file["exchange/theta"] = view_counts(30)[:, None], np.arange(30) * 6.0
        file["exchange/data_white"], file["exchange/data_dark"] = np.full((1, 1, 32), 5100), np.full((1, 1, 32), 100)


def spot():
    return np.outer(*[np.hanning(5)] * 2)


def write_blurred(name):
    from scipy.ndimage import convolve

    Image.fromarray(np.uint8(255 * convolve(cs.phantoms.shepp_logan(24), spot() / spot().sum()))).save(name)


def codes():
    return np.random.default_rng(0).integers(0, 2, (2, 16, 16))


EXAMPLES = {
    **dict.fromkeys(("blurred.png", "hand.tif"), write_blurred),
    **dict.fromkeys(("spot.png", "psf.tif"), lambda name: Image.fromarray(np.uint8(255 * spot())).save(name)),
    "holes.npy": lambda name: np.save(name, np.where(codes()[0], cs.phantoms.shepp_logan(16), np.nan)),
    "snapshot.npy": lambda name: np.save(name, codes().sum(axis=0) * cs.phantoms.shepp_logan(16)),
    "codes.npy": lambda name: np.save(name, codes()),
    "scan.h5": write_data_exchange,
    "counts.tif": lambda name: Image.fromarray(view_counts(15)).save(name),
    "flat.tif": lambda name: Image.fromarray(np.full((2, 32), 5100, np.uint16)).save(name),
    "dark.tif": lambda name: Image.fromarray(np.full((2, 32), 100, np.uint16)).save(name),
    "scans": write_batch,
    "kspace.npy": lambda name: np.save(name, kspace(0.5)),
    "cine.npy": lambda name: np.save(name, [kspace(1) * cs.masks.lines(32, 0.5, seed=seed) for seed in range(3)]),
    "volume.npy": lambda name: np.save(name, np.hanning(7)[:-1, None, None] ** 8 * kspace(0.5)),
    "mask.npy": lambda name: np.save(name, cs.masks.variable_density(32, 0.5)),
    "full_scan.mat": lambda name: scipy.io.savemat(name, {"kspace": kspace(1)}),
    # Content decides a file's format, so bare k-space can stand in for a scanner's file.
    "meas.dat": lambda name: scipy.io.savemat(name, {"kspace": kspace(0.5)}, appendmat=False),
    "photo.png": lambda name: Image.fromarray(np.uint8(255 * cs.phantoms.shepp_logan(32))).save(name),
    "patterns.npy": lambda name: np.save(name, hadamard()),
    "readings.npy": lambda name: np.save(name, readings(hadamard())),
    "spectra.npy": lambda name: np.save(name, np.outer(readings(hadamard()), [1, 0.5])),
    "phi.npy": lambda name: np.save(name, block_patterns()),
    "blocks.npy": lambda name: np.save(name, block_readings()),
    "readings.csv": lambda name: np.savetxt(name, readings(shown_frames())),
    "samples.csv": lambda name: write_tone(name, np.sort(np.random.default_rng(0).uniform(0, 0.99, 100))),
    "recording.csv": lambda name: write_tone(name, np.arange(128) / 128),
}
# Values that replace the documented ones once those have parsed, to keep the run short.
SMALLER = {
    "patterns": {"--shape": "32x32", "--projector": "64x64"},
    "sweep": {"--shape": "16x16", "--ratio": "0.5,0.7", "--seed": "0"},
}


def offline(code):
    """A small local scan stands in for a sample. The notebook on MRI runs the real one."""
    return re.sub(r"sample:[\w-]+", "full_scan.mat", code)


def run_command(words):
    COMMANDS[words[0]].make_context(words[0], words[1:])
    # These need a cluster or the network, or take minutes. Their own tests run them.
    if words[0] in ("reproduce", "sample") or any(word.startswith("--scheduler") for word in words):
        return
    smaller = SMALLER.get(words[0], {})
    words = [smaller.get(flag, word) for flag, word in pairwise(["", *words])]
    write_examples(shlex.join(words))
    words = [str(match) for word in words for match in (sorted(Path().glob(word)) if "*" in word else [word])]
    assert main(words) == 0, shlex.join(words)


@each([page for page in PAGES if any(token.info in ("python", "sh", "console") for token in tokens(page))])
def test_code_runs(page, tmp_path, monkeypatch):
    for library in ("finufft", "nibabel", "distributed", "sklearn"):
        pytest.importorskip(library)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in tokens(page):
        code = offline(block.content)
        if block.info == "python":
            write_examples(code)
            # The padding gives a traceback the page's line numbers.
            exec(compile("\n" * (block.map[0] + 1) + code, page, "exec"), namespace)
        elif block.info in ("sh", "console"):
            for words in command_lines(code):
                run_command(words)


def flags_of(*commands):
    return {"--help", "--version"}.union(*(p.opts + p.secondary_opts for command in commands for p in command.params))


# The flags on the speed page are those of its benchmark.
@each([page for page in PAGES if page.name != "speed.md"])
def test_flags_in_the_prose_exist(page):
    for span in (token.content for token in tokens(page) if token.type == "code_inline"):
        program, command, *_ = [*span.split(), "", ""]
        if program in ("python", "pip", "pytest", "dask", "jupyter", "mkdocs"):
            continue
        is_command = program == "csimaging" and re.fullmatch("[a-z]+", command)
        known = flags_of(COMMANDS[command]) if is_command else flags_of(*COMMANDS.values())
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", span)) <= known, span


def anchors(page):
    """The headings, as GitHub names them."""
    found = tokens(page)
    titles = [found[place + 1].content for place, token in enumerate(found) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@each(PAGES + NOTEBOOKS)
def test_links_resolve(page):
    for token in tokens(page):
        link = urlsplit(token.attrs.get("href") or token.attrs.get("src") or "")
        if link.scheme:
            continue
        target = page.parent / unquote(link.path) if link.path else page
        assert target.exists(), link.geturl()
        assert not link.fragment or unquote(link.fragment) in anchors(target), link.geturl()


def test_the_reference_has_every_public_name_once():
    listed = re.findall(r"^::: csimaging\.(\S+)$", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted({*cs.__all__, "DantzigRegressor"})


def test_the_manual_names_every_flag():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    flags = {max(p.opts, key=len) for command in COMMANDS.values() for p in command.params if p.opts[0][0] == "-"}
    assert flags - set(re.findall(r"--[a-z-]+", text)) <= {"--output"}
