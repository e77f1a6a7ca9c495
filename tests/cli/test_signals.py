import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

STEPS = np.arange(200)
SMOOTH = np.cos(2 * np.pi * 0.1234 * STEPS)
SPIKES = 3.0 * np.isin(STEPS, [20, 150])
GAPS = np.isin(STEPS, [5, 60, 61, 62])


def lines(pattern, gap, header="", gaps=GAPS):
    cells = np.where(gaps, gap, (SMOOTH + SPIKES).astype(str))
    return header + "".join(pattern.format(n=n, t=n / 100, ms=10 * n, y=y) for n, y in enumerate(cells))


FILES = {
    "nan": lines("{y}\n", "NaN"),
    "blank lines": lines("{y}\r\n", "", "volts\r\n"),
    "pandas series": lines("{y}\n", '""', "volts\n"),
    "empty cells": lines("{t},{y}\n", "", "time,volts\n"),
    "gaps at the ends": lines("{t},{y}\n", "", "time,volts\n", np.isin(STEPS, [0, 1, 199])),
    "index": lines("{n},{ms},{y}\n", "", ",time (ms),volts\n"),
    "decimal comma": lines("{t};{y}\n", "", "Zeit;Spannung\n").replace(".", ","),
    "tabs": lines("{y}\t{t}\n", "#N/A"),
    "missing rows": "".join(line for line in lines("{t} {y}\n", "?").splitlines(True) if "?" not in line),
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_split_reads_gaps_however_they_are_saved(run, text):
    Path("in.csv").write_bytes(text.encode())
    assert "12.34 Hz, amplitude 1," in run("split in.csv --rate 100 -o out.csv").out
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    for name, expected in {"time": STEPS / 100, "spikes": SPIKES, "sinusoids": SMOOTH}.items():
        assert_allclose(table[name], expected, atol=1e-6)


def test_split_saves_arrays_a_report_and_a_figure(run):
    np.save("in.npy", np.where(GAPS, np.nan, SMOOTH + SPIKES))
    np.save("truth.npy", SMOOTH + SPIKES + 0.1)
    run("split in.npy -o out.npy --truth truth.npy --report r.json --figure f.png")
    assert_allclose(np.load("out.spikes.npy"), SPIKES, atol=1e-6)
    assert_allclose(np.load("out.sinusoids.npy"), SMOOTH, atol=1e-6)
    report = json.loads(Path("r.json").read_text())
    assert report["spike_times"] == [20, 150]
    assert report["mse"] == pytest.approx(0.01)
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_spectrum_of_complex_samples_in_seconds(run):
    times = np.sort(np.random.default_rng(0).uniform(0, 0.256, 40))
    samples = np.exp(-2j * np.pi * 375 * times)
    np.savetxt("in.csv", np.c_[times, samples.real, samples.imag], delimiter=",", header="t,I,Q", comments="")
    run("spectrum in.csv --imaginary Q --rate 1000 --length 256 -o out.npy -o out.csv")
    assert_allclose(np.load("out.npy"), np.exp(-2j * np.pi * 0.375 * np.arange(256)), atol=1e-6)
    frequency, real, imaginary = np.loadtxt("out.spectrum.csv", delimiter=",", skiprows=1).T
    assert_allclose(real + 1j * imaginary, 16 * (frequency == -375), atol=1e-6)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (lines("{t},{y},{y}\n", "0", "t,a,b\n"), "split in.csv", "--column"),
        (FILES["empty cells"], "split in.csv --rate 50", "rate of 100"),
        (FILES["empty cells"], "spectrum in.csv", "--rate"),
        (FILES["nan"], "split in.csv -o in.csv", "also an input"),
        (FILES["nan"], "split in.csv -o out.png", ".csv or .npy"),
        ("t,y\n0,1\n1,5\n2,2\n3.4,7\n4.8,1\n6.2,3\n", "split in.csv", "evenly spaced"),
        ("nan\n" * 9, "split in.csv", "not gaps"),
    ],
    ids=lambda text: text[:16],
)
def test_refusals_name_their_cause_and_write_nothing(run, text, line, cause):
    Path("in.csv").write_text(text)
    assert cause in run(f"{line} --report r.json", status=2).err
    assert [path.name for path in Path().iterdir()] == ["in.csv"]
