from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from csimaging.instruments.camera.patterns import read_patterns
from csimaging.operators.patterns.hadamard import ORDERS

SCENE = np.full((16, 16), 0.2)
SCENE[2:9, 4:14], SCENE[11:14, 1:6] = 1.0, 0.6
FAMILIES = ["bernoulli", "fourier", *(f"hadamard --order {order}" for order in ORDERS)]


def shown(folder):
    """What a 50x35 projector puts on each pixel of the scene."""
    frames = np.array([Image.open(file) for file in sorted(Path(folder).glob("*.png"))]) / 255
    cells = frames[:, 1:33:2, 9:41:2]
    assert_array_equal(frames, np.pad(cells.repeat(2, axis=1).repeat(2, axis=2), ((0, 0), (1, 2), (9, 9))))
    return cells


@pytest.mark.parametrize("pairs", ["--pairs", "--no-pairs"])
@pytest.mark.parametrize("family", FAMILIES)
def test_round_trip_through_the_written_pngs(run, family, pairs):
    run(f"patterns {family} {pairs} --shape 16 --seed 5 --projector 50x35 -o frames")
    np.save("readings.npy", (shown("frames") * SCENE).sum(axis=(1, 2)))
    run("reconstruct readings.npy --patterns frames --prior tv -o picture.npy")
    assert np.sqrt(np.mean((np.load("picture.npy") - SCENE) ** 2)) < 0.01


@pytest.mark.parametrize("family", ["bernoulli", "fourier", "hadamard --order scrambled"])
def test_pngs_stack_and_manifest_are_the_same_patterns(run, family):
    for output in ("frames --projector 50x35", "stack.npy", "alone.json"):
        run(f"patterns {family} --pairs --shape 16 --ratio 0.25 -o {output}")
    Path("frames/patterns.json").unlink()
    for name in ("frames", "stack.npy", "stack.json", "alone.json"):
        camera, _ = read_patterns(name)
        assert_allclose(camera.patterns(), shown("frames"), atol=1e-7)
        assert len(camera.complementary_pairs()[1]) == 64


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("hadamard -o old", "not empty"),
        ("hadamard -o old/kept.npy", "kept.json: exists"),
        ("hadamard -o old/kept.json/new", "does not exist"),
        ("hadamard -o new.png", "folder for PNGs"),
        ("hadamard -o new --shape 48", "powers of two"),
        ("hadamard -o new --projector 100x50", "do not fit"),
        ("hadamard -o new.npy --shape 1024", "size limit"),
        ("fourier -o new --order natural", "--order"),
        ("fourier -o new --count 5 --ratio 0.5", "not both"),
    ],
)
def test_a_refusal_touches_nothing(run, flags, cause):
    Path("old").mkdir()
    Path("old/kept.json").write_text("mine")
    assert cause in run(f"patterns {flags}", status=2).err
    assert sorted(path.name for path in Path().rglob("*")) == ["kept.json", "old"]
    assert Path("old/kept.json").read_text() == "mine"


@pytest.mark.parametrize(("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "No space left"), 2)])
def test_a_failure_leaves_no_half_written_folder(run, monkeypatch, fault, status):
    save = Image.Image.save

    def failing(picture, stream, **options):
        if Path(stream.name).name == "pattern_0003.png":
            raise fault
        save(picture, stream, **options)

    monkeypatch.setattr(Image.Image, "save", failing)
    run("patterns hadamard --shape 8 -o frames", status=status)
    assert not list(Path().iterdir())
