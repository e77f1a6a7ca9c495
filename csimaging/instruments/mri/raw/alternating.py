"""Cartesian scans whose lines are read in both directions, as in EPI and bipolar echoes, with their delay corrected."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from csimaging._typing import Array
from csimaging.data.series import Series
from csimaging.instruments.mri.raw import line_delay
from csimaging.instruments.mri.raw.cartesian import cartesian_series
from csimaging.instruments.mri.raw.layout import Layout, forward_samples, settle_layout
from csimaging.instruments.mri.raw.line_delay import LineDelay
from csimaging.instruments.mri.raw.pictures import Pictures, nearest_reference
from csimaging.instruments.mri.raw.ramps import Regridding
from csimaging.io.scanners.readouts import FRAME_COUNTERS, RawScan, centred_fft

_PICTURE = [*FRAME_COUNTERS, "slice"]


def is_in_train(table: Array) -> Array:
    """Which readouts share the imaging lines' gradient. A reference scan does if it has reversed lines too."""
    is_reference = table["is_calibration"] & ~table["is_image"]
    is_alike = table["is_reflected"][is_reference].any()
    return table["is_image"] | table["is_phase_correction"] | (is_reference & is_alike)


def runs_both_ways(readouts: Array) -> bool:
    """Whether some of the readouts are reversed, and some not."""
    return bool(readouts["is_reflected"].any() and not readouts["is_reflected"].all())


def corrected_series(scan: RawScan, pictures: Pictures, regridding: Regridding) -> Series:
    """The series of a Cartesian scan. Its table describes the readouts as they are after the ``regridding``."""
    plain = _changed(scan, regridding.apply)
    is_ghosted = any(map(runs_both_ways, pictures.readouts))
    echoes = [] if is_ghosted else _bipolar_echoes(pictures)
    if not is_ghosted and not echoes:
        return cartesian_series(plain, pictures)
    images, central = np.concatenate(pictures.readouts), pictures.central()
    layout = settle_layout(plain, images, central)
    navigators = scan.table[scan.table["is_phase_correction"] & (scan.table["coils"] == images["coils"][0])]
    navigators = navigators[np.isin(navigators["samples"], images["samples"])]

    @cache
    def of_whole_scan() -> tuple[LineDelay, str]:
        if echoes:
            found = line_delay.from_echoes(*(_plane(plain, layout, echo)[0] for echo in echoes))
            return (LineDelay(-found.samples) if echoes[0]["is_reflected"][0] else found), "the echoes"
        probe = central if runs_both_ways(central) else next(filter(runs_both_ways, pictures.readouts))
        return line_delay.from_ghost(*_plane(plain, layout, probe)), "the picture"

    @cache
    def of_picture(counters: tuple[int, ...]) -> tuple[LineDelay, str]:
        own = nearest_reference(navigators, np.array([counters], [(name, int) for name in _PICTURE]))
        if is_ghosted and runs_both_ways(own):
            profiles, back = _profiles(plain, layout, own), own["is_reflected"]
            found = line_delay.from_navigators(profiles[:, ~back].mean(axis=1), profiles[:, back].mean(axis=1))
            origin = "the navigators"
        else:
            found, origin = of_whole_scan()
        return replace(found, samples=found.samples * regridding.samples_per_step), origin

    train = scan.table[is_in_train(scan.table)]
    rows = dict(zip(train["address"].tolist(), train, strict=True))

    def correct(address: int, samples: Array) -> Array:
        if address in rows:
            delay, _ = of_picture(rows[address][_PICTURE].item())
            samples = _advanced(samples, delay.samples)
            if rows[address]["is_reflected"]:
                samples = samples * np.complex64(np.exp(-1j * delay.phase))
        return regridding.apply(address, samples)

    delay, origin = of_picture(central[_PICTURE][0].item())
    series = cartesian_series(_changed(scan, correct), pictures, uncorrected=plain)
    return replace(series, notes=(*series.notes, _note(delay, origin, float(np.median(central["dwell"])))))


def _note(delay: LineDelay, origin: str, dwell: float) -> str:
    if delay == LineDelay():
        return f"lines were read in both directions, and no gradient delay shows in {origin}"
    found = f"{delay.samples:.2f} samples" + f" ({delay.samples * dwell:.2f} µs)" * (dwell > 0)
    found += f" and a phase difference of {np.degrees(delay.phase):.1f}°" * bool(delay.phase)
    return (
        f"lines were read in both directions, with a gradient delay of {found}, as estimated from {origin}; "
        "this is corrected unless --raw is given"
    )


def _changed(scan: RawScan, change: Callable[[int, Array], Array]) -> RawScan:
    def fetch(addresses: Array) -> Iterator[Array]:
        return map(change, addresses.tolist(), scan.fetch(addresses))

    return replace(scan, fetch=fetch)


def _bipolar_echoes(pictures: Pictures) -> list[Array]:
    """The middle slice's first three echoes, if they alternate. Two cannot tell a delay from the field's own slope."""
    if pictures.axes.get("echo", 1) < 3:
        return []
    middle = {name: length // 2 if name == "slice" else 0 for name, length in pictures.axes.items()}
    echoes = [pictures.at(tuple((middle | {"echo": echo}).values())) for echo in range(3)]
    first, second, third = (echo["is_reflected"][0] for echo in echoes)
    return echoes if first == third != second else []


def _profiles(scan: RawScan, layout: Layout, readouts: Array) -> Array:
    """The readouts as (coil, readout, position)."""
    along = layout.axes[0]
    lines = np.zeros((readouts["coils"][0], len(readouts), along.length), complex)
    starts = along.place(layout.starts(readouts))
    for number, (start, samples) in enumerate(zip(starts, forward_samples(scan, readouts), strict=True)):
        columns = start + np.arange(samples.shape[1])
        inside = (columns >= 0) & (columns < along.length)
        lines[:, number, columns[inside]] = samples[:, inside]
    return centred_fft(lines, inverse=True)


def _plane(scan: RawScan, layout: Layout, readouts: Array) -> tuple[Array, Array]:
    """The (coil, line, position) profiles of the central partition, and which lines were reversed."""
    _, across, through = layout.axes
    distance = np.abs(readouts["partition"] - through.centre)
    readouts = readouts[distance == distance.min()]
    rows, firsts = np.unique(across.place(readouts["line"]), return_index=True)
    profiles = np.zeros((readouts["coils"][0], across.length, layout.axes[0].length), complex)
    is_reflected = np.zeros(across.length, bool)
    profiles[:, rows], is_reflected[rows] = _profiles(scan, layout, readouts[firsts]), readouts["is_reflected"][firsts]
    return profiles, is_reflected


def _advanced(samples: Array, delay: float) -> Array:
    """The signal ``delay`` samples later. The shift is in time, so it holds on the gradient's ramps too."""
    if not delay:
        return samples
    # With its mirror image, the strong end of a partial echo does not wrap round to the weak one.
    spectrum = np.fft.fft(np.concatenate([samples, samples[:, ::-1]], axis=1))
    spectrum *= np.exp(2j * np.pi * delay * np.fft.fftfreq(spectrum.shape[1]))
    return np.fft.ifft(spectrum)[:, : samples.shape[1]]
