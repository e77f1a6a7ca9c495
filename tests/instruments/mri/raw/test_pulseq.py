"""Sequences written with pypulseq, played on an object whose k-space is known in closed form."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

import csimaging as cs
from csimaging.errors import InputError, ModelWarning
from csimaging.io.source import Source
from csimaging.workflow.describing import describe_file

pp, twixtools = pytest.importorskip("pypulseq"), pytest.importorskip("twixtools")

N, FOV, THICKNESS = 24, 0.24, 0.005
SYSTEM = pp.Opts(max_grad=80, grad_unit="mT/m", max_slew=200, slew_unit="T/m/s")
# Gaussian blobs: x, y and z in metres, and strength.
BLOBS, WIDTH = np.array([(0.03, 0.01, 0.01, 1), (-0.04, 0.035, -0.01, 0.7), (0, -0.04, 0, 0.5)]), 0.014
LINES = range(-N // 2, N // 2)


def spectrum(k):
    waves = np.exp(-2j * np.pi * k @ BLOBS[:, :3].T) @ BLOBS[:, 3]
    return waves * np.exp(-2 * (np.pi * WIDTH) ** 2 * (k[..., :2] ** 2).sum(axis=-1))


def scene(blobs=BLOBS):
    y, x = (np.mgrid[:N, :N] - N // 2) * FOV / N
    return sum(size * np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / (2 * WIDTH**2)) for x0, y0, _, size in blobs)


def misfit(image, truth=None):
    image, truth = np.abs(image), scene() if truth is None else truth
    return np.linalg.norm(image / np.linalg.norm(image) - truth / np.linalg.norm(truth))


def linear(series, **options):
    return series.reconstruct(method="linear", joint="none", workers=1, **options).image


class Writer:
    """A sequence that keeps its own account of where it is in k-space, in steps of 1 / FOV."""

    def __init__(self, field=(FOV, FOV, THICKNESS)):
        self.seq, self.scales, self.scale, self.phase = pp.Sequence(SYSTEM), [], 1, 0
        if field:
            self.seq.set_definition("FOV", list(field))

    def excite(self, height=0, phase=0, scale=1, thickness=THICKNESS):
        rf, gz, rewind = pp.make_sinc_pulse(
            np.pi / 2, duration=1e-3, slice_thickness=thickness, return_gz=True, system=SYSTEM
        )
        rf.freq_offset = gz.amplitude * height
        rf.phase_offset = phase - 2 * np.pi * rf.freq_offset * 5e-4
        self.seq.add_block(rf, gz)
        self.seq.add_block(rewind)
        self.k, self.phase, self.scale = np.zeros(3), phase, scale

    def refocus(self):
        self.seq.add_block(pp.make_block_pulse(np.pi, duration=2e-4, phase_offset=np.pi / 2, system=SYSTEM))
        self.k = -self.k

    def lobes(self, steps, **timing):
        return [
            pp.make_trapezoid(axis, amplitude=step / FOV / 4e-4, system=SYSTEM, **timing)
            for axis, step in zip("xyz", steps, strict=True)
            if abs(step) > 1e-9
        ]

    def line(self, start, end, samples=N, ramps=False, label=None):
        start, end = (np.pad(np.array(each, float), (0, 3 - len(each))) for each in (start, end))
        # Ramps that are not sampled carry on beyond the ends of the line.
        span = (end - start) / 1.2
        lead = 0 if ramps else span * 0.15
        if moves := self.lobes(start - lead - self.k, rise_time=1e-4, flat_time=3e-4):
            self.seq.add_block(*moves)
        window, delay = (6e-4, 0) if ramps else (4.8e-4, 1.2e-4)
        timing = {"rise_time": 1.2e-4, "flat_time": 3.6e-4 if ramps else 4.8e-4}
        adc = pp.make_adc(samples, duration=window, delay=delay, phase_offset=self.phase)
        labels = [pp.make_label(label[0], "SET", label[1])] if label else []
        self.seq.add_block(*self.lobes(span, **timing), adc, *labels)
        self.k = end + lead
        self.scales.append(self.scale)

    def across(self, row, backwards=False, partition=0, **options):
        sign = -1 if backwards else 1
        self.line((-sign * N / 2, row, partition), (sign * N / 2, row, partition), **options)

    def idle(self):
        self.seq.add_block(pp.make_adc(N, duration=4.8e-4))
        self.scales.append(0)

    def play(self, folder, delay=0.0, phase=0.0, split=1):
        """The scanner's file, and the sequence's. Gradients come ``delay`` seconds late."""
        self.seq.write(str(folder / "scan.seq"), check_timing=False)
        # The library takes a pulse of no stated use for an excitation.
        for number, pulse in self.seq.rf_library.data.items():
            self.seq.rf_library.type[number] = "r" if pulse[0] > 2400 else "e"
        self.seq.block_cache.clear()
        k = self.seq.calculate_kspace()[0].T.reshape(len(self.scales), -1, 3)
        dwell = np.diff(self.seq.adc_times()[0].reshape(len(k), -1)[:, :2])[..., None]
        late = k - delay / dwell * np.gradient(k, axis=1)
        turns = np.exp(1j * phase * (k[:, -1, 0] < k[:, 0, 0]))
        noise = 1e-4 * np.random.default_rng(0).normal(size=(*k.shape[:2], 2)) @ (1, 1j)
        samples = spectrum(late) * (turns * self.scales)[:, None] + noise
        write_twix(folder / "scan.dat", [block(part) for part in samples.reshape(split * len(k), -1)])
        return folder / "scan.dat", folder / "scan.seq"

    def read(self, folder, **faults):
        scan, sequence = self.play(folder, **faults)
        return cs.read(scan, sequence=sequence)


def block(samples, flags=(), **counters):
    head = twixtools.mdb.Mdb(None, False).mdh
    head.UsedChannels, head.SamplesInScan, head.CenterCol, head.CenterLin = 1, len(samples), len(samples) // 2, N // 2
    twixtools.mdh_def.set_flags(head, list(flags))
    for name, value in counters.items():
        setattr(head.Counter, name, value)
    return bytes(head) + samples.astype("<c8").tobytes()


def write_twix(path, blocks, settings="", derived=""):
    texts = {
        b"Meas": derived,
        b"MeasYaps": f"### ASCCONV BEGIN ###\nsKSpace.ucDimension = 0x2\n{settings}\n### ASCCONV END ###\n",
    }
    sections = b"".join(name + b"\0" + struct.pack("<I", len(text)) + text.encode() for name, text in texts.items())
    header = (struct.pack("<II", 16384, 2) + sections).ljust(16384, b"\0")
    path.write_bytes(header + b"".join(blocks) + block(np.zeros(16), ["ACQEND"]))
    return path


def gradient_echo(rows=LINES, writer=None, **options):
    writer = writer or Writer()
    for row in rows:
        writer.excite()
        writer.across(row, **options)
    return writer


def echo_planar(navigators=0, **options):
    writer = Writer()
    writer.excite()
    for number, row in enumerate([0] * navigators + list(LINES)):
        writer.across(row, number % 2, **options)
    return writer


def test_noise_dummy_shots_navigators_spoiling_and_interleaved_slices(tmp_path):
    writer = Writer((FOV, FOV, 0.03))
    writer.idle()
    for number, row in enumerate([0, 0, *LINES]):
        for height, scale in ((-0.01, 1), (0.01, 3), (0, 2)):
            writer.excite(height, phase=number**2 % 6, scale=scale * (5 if number < 2 else 1))
            writer.across(row)
            writer.across(0, True)
    series = writer.read(tmp_path)
    assert series.axes == {"slice": 3} and series[0].mask.all() and series[0].noise_covariance is not None
    assert_allclose(series.voxel_size, (10, 10, 10), rtol=1e-3)
    images = np.abs(linear(series))
    assert max(map(misfit, images)) < 0.01
    assert_allclose(images.max(axis=(1, 2)) / images[0].max(), [1, 2, 3], rtol=0.01)


def test_bipolar_echoes_are_a_series_with_one_phase(tmp_path):
    writer = Writer()
    for row in LINES:
        writer.excite()
        for echo in range(3):
            writer.scale = 1 / (1 + echo)
            writer.across(row, echo % 2, samples=2 * N)
    series = writer.read(tmp_path, delay=6e-6)
    images = linear(series)
    assert series.axes == {"echo": 3} and misfit(images[0]) < 0.01 and "(6.0" in series.notes[-1]
    assert_allclose(2 * images[1], images[0], atol=0.01 * np.abs(images).max())


@pytest.mark.parametrize("order", ["interleaved", "in blocks"])
@pytest.mark.parametrize("delay", [0, 8e-6])
def test_segments_make_one_picture(tmp_path, order, delay):
    writer = Writer()
    for rows in np.reshape(LINES, (6, 4)) if order == "interleaved" else np.reshape(LINES, (4, 6)).T:
        writer.excite()
        for number, row in enumerate(rows):
            writer.across(row, number % 2)
    assert misfit(linear(writer.read(tmp_path, delay=delay))) < 0.015


@pytest.mark.parametrize(("navigators", "origin"), [(0, "picture"), (3, "navigators")])
def test_epi_on_ramps_loses_its_ghost_unless_raw(tmp_path, navigators, origin):
    series = echo_planar(navigators, samples=40, ramps=True).read(tmp_path, delay=-9e-6, phase=0.5)
    assert series[0].mask.all() and misfit(linear(series)) < 0.01 and misfit(linear(series, raw=True)) > 0.2
    (note,) = (note for note in series.notes if "gradient delay" in note)
    assert float(note.split("(")[1].split()[0]) == pytest.approx(-9, abs=0.3) and origin in note
    kept = cs.read(tmp_path / "scan.dat", sequence=tmp_path / "scan.seq", keep=0.9)
    assert misfit(linear(kept, raw=True)) > 0.2


def test_epi_in_one_adc_event(tmp_path):
    writer = Writer()
    writer.excite()
    writer.seq.add_block(*writer.lobes((-N / 2, -N / 2, 0), rise_time=1e-4, flat_time=3e-4))
    lobe = np.minimum(10, np.minimum(np.arange(60), np.arange(60)[::-1]) + 0.5)
    x = np.outer((-1) ** np.arange(N), lobe / lobe.sum() * N).ravel()
    y = np.roll(np.tile(np.pad([1, 2, 2, 1], (0, 56)) / 6, N), -2) * (np.abs(np.arange(60 * N) - 30 * N) < 30 * N - 5)
    waves = [
        pp.make_arbitrary_grad(axis, wave / FOV / 1e-5, first=0, last=0, system=SYSTEM)
        for axis, wave in (("x", x), ("y", y))
    ]
    writer.seq.add_block(*waves, pp.make_adc(1500, dwell=9.5e-6))
    writer.scales.append(1)
    series = writer.read(tmp_path, delay=6e-6, split=5)
    assert series[0].mask is not None and misfit(linear(series)) < 0.01 and misfit(linear(series, raw=True)) > 0.1


def test_labelled_calibration_lines_and_a_noise_scan_in_the_first_run_only(tmp_path):
    writer = Writer()
    writer.seq.add_block(pp.make_label("ONCE", "SET", 1))
    writer.idle()
    writer.seq.add_block(pp.make_label("ONCE", "SET", 0))
    rows = [row for row in LINES if row % 2 == 0 or abs(row) < 4]
    for row in rows:
        writer.seq.add_block(pp.make_label("IMA", "SET", int(abs(row) < 4 and row % 2 == 0)))
        gradient_echo([row], writer, label=("REF", int(abs(row) < 4)))
    scan, sequence = writer.play(tmp_path)
    lines = spectrum(np.stack(np.meshgrid(np.add(LINES, 0.5), rows, [0]), axis=-1)[:, :, 0] / FOV)
    noise = block(np.random.default_rng(0).normal(size=N), ["NOISEADJSCAN"])
    write_twix(scan, [noise, *(block(line * (1 + run), Rep=run) for run in range(2) for line in lines)])
    first, second = cs.read(scan, sequence=sequence)
    assert (np.flatnonzero(second.mask.all(axis=1)) - N // 2).tolist() == rows
    assert_allclose(second.measurements, 2 * lines.ravel(), atol=1e-5)
    assert first.noise_covariance is not None


@pytest.mark.parametrize("minor", [2, 3])
def test_old_versions(tmp_path, minor):
    extension = " 0" * (minor == 3)
    shots = [f"0 1 0 0 0 0{extension}\n0 0 1 {3 + row} 0 0{extension}\n0 0 2 0 0 1{extension}" for row in range(N)]
    blocks = [f"{number + 1} {line}" for number, line in enumerate("\n".join(shots).splitlines())]
    lobes = [f"1 {-13.2 / FOV / 1e-3} 100 900 100 0", f"2 {N / FOV / 1e-3} 100 1000 100 0"]
    lobes += [f"{3 + number} {row / FOV / 1e-3} 100 900 100 0" for number, row in enumerate(LINES)]
    sections = {
        "VERSION": ["major 1", f"minor {minor}", "revision 1"],
        "DEFINITIONS": ["FOV 240 240 5"],
        "BLOCKS": blocks,
        "RF": ["1 500 1 2 0 0 0"],
        "TRAP": lobes,
        "ADC": [f"1 {N} {1e6 / N} 100 0 0"],
        "SHAPES": ["\nshape_id 1\nnum_samples 100\n1\n0\n0\n97\n", "shape_id 2\nnum_samples 100\n0\n0\n98"],
    }
    (tmp_path / "old.seq").write_text("\n\n".join("\n".join([f"[{name}]", *rows]) for name, rows in sections.items()))
    lines = spectrum(np.stack(np.meshgrid(np.add(LINES, 0.5), LINES, [0]), axis=-1)[:, :, 0] / FOV)
    series = cs.read(write_twix(tmp_path / "old.dat", map(block, lines)), sequence=tmp_path / "old.seq")
    assert misfit(linear(series)) < 0.01
    assert_allclose(series.voxel_size, (5, 10, 10), rtol=1e-3)


def test_a_slice_that_is_left_dephased_is_doubted(tmp_path):
    writer = Writer()
    for row in range(-2, 2):
        writer.excite()
        writer.across(row, partition=1.2 * FOV / THICKNESS)
    assert "not rephased" in writer.read(tmp_path)[0].warnings[0]


def test_turbo_spin_echo_with_pulses_of_no_stated_use(tmp_path):
    writer = Writer()
    for rows in np.reshape(LINES, (4, 6)).T:
        writer.excite()
        for row in rows:
            writer.refocus()
            writer.across(row)
    assert misfit(linear(writer.read(tmp_path))) < 0.01


def test_repeats_are_averaged_only_if_labelled_so(tmp_path):
    for label, axes in (("AVG", {}), ("SET", {"set": 2}), ("LIN", {"repetition": 2})):
        writer = Writer()
        for number in range(2):
            gradient_echo(range(-4, 4), writer, label=(label, number))
        assert writer.read(tmp_path).axes == axes


def test_skipped_lines_stay_out_of_the_mask_and_a_missing_field_is_noted(tmp_path):
    (picture,) = gradient_echo(range(-12, 12, 2)).read(tmp_path)
    assert picture.shape == (N, N) and picture.mask[::2].all() and not picture.mask[1::2].any()
    series = gradient_echo(writer=Writer(None)).read(tmp_path)
    assert misfit(linear(series)) < 0.01 and "no FOV" in series.notes[0]


def test_a_receiver_that_does_not_follow_the_pulses(tmp_path):
    def played(step):
        writer = Writer()
        for row in LINES:
            writer.excite(phase=step * (row % 2), scale=np.exp(1j * step * (row % 2)))
            writer.phase = 0
            writer.across(row)
        return writer.read(tmp_path)

    assert misfit(linear(played(np.pi))) < 0.01
    with pytest.warns(ModelWarning, match="ADC's phase"):
        linear(played(1.0))


def spokes(writer, count, partition=0, samples=2 * N, thickness=THICKNESS):
    for angle in np.arange(count) * np.pi / count:
        writer.excite(thickness=thickness)
        end = N / 2 * np.array([np.cos(angle), np.sin(angle)])
        writer.line((*-end, partition), (*end, partition), samples)
    return writer


def test_radial(tmp_path):
    series = spokes(Writer(), 38).read(tmp_path)
    assert series[0].trajectory.shape == (38, 2 * N, 2) and misfit(linear(series)) < 0.05


def test_spokes_round_the_whole_circle_are_one_picture_and_lose_their_delay(tmp_path):
    writer = Writer()
    for angle in np.arange(76) * np.pi / 38:
        writer.excite()
        end = N / 2 * np.array([np.cos(angle), np.sin(angle)])
        writer.line(-end, end, 2 * N)
    series = writer.read(tmp_path, delay=1e-5)
    assert not series.axes and misfit(linear(series)) < 0.05 < misfit(linear(series, raw=True))


def test_a_slab_and_a_stack_of_stars(tmp_path):
    slab, stack = Writer((FOV, FOV, 0.04)), Writer((FOV, FOV, 0.04))
    for partition in range(-2, 2):
        spokes(stack, 20, 6 * partition, N, 0.04)
        for row in LINES:
            slab.excite(thickness=0.04)
            slab.across(row, partition=6 * partition)
    # The slab's axes are x, y and z.
    for volume, limit in ((linear(slab.read(tmp_path)).T, 0.01), (linear(stack.read(tmp_path)), 0.15)):
        assert volume.shape == (4, N, N)
        assert max(misfit(volume[at], scene(BLOBS[[blob]])) for at, blob in ((1, 1), (2, 2), (3, 0))) < limit


def test_a_spiral_that_the_scanner_stores_in_parts(tmp_path):
    writer, time = Writer(), np.linspace(0, 1, 601)
    for arm in range(2):
        path = N / 2 / FOV * time * np.exp(2j * np.pi * (8 * time + arm / 2))
        slope = np.diff(path) / 1e-5 * np.minimum(1, np.arange(600) / 4) * np.minimum(1, np.arange(600)[::-1] / 8)
        waves = [
            pp.make_arbitrary_grad(axis, wave, first=0, last=0, system=SYSTEM)
            for axis, wave in (("x", slope.real), ("y", slope.imag))
        ]
        writer.excite()
        writer.seq.add_block(*waves, pp.make_adc(1200, dwell=5e-6))
        writer.scales.append(1)
    (picture,) = writer.read(tmp_path, split=2)
    predicted = picture.operator().forward(scene()).ravel()
    assert_allclose(picture.measurements, predicted * picture.measurements[0] / predicted[0], atol=0.01)
    writer.seq.definitions.pop("FOV")
    with pytest.raises(InputError, match="defines no FOV"):
        writer.read(tmp_path)


def test_text_as_editors_save_it_is_read_and_damage_is_refused(tmp_path):
    scan, sequence = gradient_echo(range(-4, 4)).play(tmp_path)
    text, expected = sequence.read_text(), cs.read(scan, sequence=sequence)
    for changed in (
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.replace(" ", "\t").encode("utf-16"),
        text.replace("FOV 0.24 0.24 0.005", "FOV 240 240 5").encode(),
    ):
        sequence.write_bytes(changed)
        series = cs.read(scan, sequence=sequence)
        assert_allclose(series[0].measurements, expected[0].measurements)
        assert_allclose(series.voxel_size, expected.voxel_size)
    cuts = [text.index(section) + 40 for section in ("[BLOCKS]", "[TRAP]", "[SHAPES]")] + [len(text) - 2000]
    cuts += [text.index("\n", text.rindex("num_samples")), text.rindex("\n", 0, text.index("\n\n[SIGNATURE]") - 2)]
    for changed, cause in [
        *((text[:cut], "truncated") for cut in cuts),
        ("1, 2, 3", "not a Pulseq sequence"),
        (text.replace("minor 5", "minor 9"), "Pulseq 1.9"),
    ]:
        sequence.write_text(changed)
        with pytest.raises(InputError, match=rf"scan\.seq: .*{cause}"):
            cs.read(scan, sequence=sequence)


def test_another_scans_sequence_is_refused_and_its_own_is_suggested(tmp_path):
    scan, sequence = gradient_echo(range(-4, 4)).play(tmp_path)
    assert describe_file(Source(scan), {}).companions == {"sequence": Source(sequence)}
    write_twix(scan, [block(np.ones(N))] * 16)
    with pytest.raises(InputError, match=r"16 readouts of 24 samples, but .* 8 ADC events of 24 samples"):
        cs.read(scan, sequence=sequence)
    write_twix(scan, [block(np.ones(N), Rep=number // 8) for number in range(16)])
    assert cs.read(scan, sequence=sequence).axes == {"repetition": 2}
    with pytest.raises(InputError, match="only one direction"):
        gradient_echo([0, 0]).read(tmp_path)


def ramp_sampled(delay, phase):
    """Three navigators and the lines of a vendor's EPI: ramps of 100 µs, a top of 300, and 460 µs of samples."""
    times = np.linspace(-250, 250, 5001)
    area = np.cumsum(np.interp(np.abs(times), [150, 250], [1, 0]))
    area -= area[2500]
    sampled = (np.arange(2 * N) - N + 0.5) * 460 / (2 * N)
    kx = np.interp(sampled - delay, times, area) / np.interp(230, times, area) * N / 2
    for number, row in enumerate([0, 0, 0, *LINES]):
        back = number % 2
        k = np.column_stack([-kx if back else kx, np.full(2 * N, row), np.zeros(2 * N)]) / FOV
        yield spectrum(k) * np.exp(1j * phase * back), row + N // 2, number < 3, back


def test_epi_in_twix(tmp_path):
    blocks = [
        block(samples, ["PHASCOR"] * is_navigator + ["REFLECT"] * back, Lin=line)
        for samples, line, is_navigator, back in ramp_sampled(7, 2.5)
    ]
    settings = f"sFastImaging.lEPIFactor = {N}\nsKSpace.lBaseResolution = {N}\nsKSpace.lPhaseEncodingLines = {N}"
    timing = {"Mode": 2, "RampupTime": 100, "FlattopTime": 300, "RampdownTime": 100}
    derived = "".join(f'<ParamLong."alRegrid{name}"> {{ {value} 0 }}\n' for name, value in timing.items())
    derived += '<ParamDouble."aflRegridADCDuration"> { <Precision> 6 460.0 0.0 }\n'
    assert misfit(linear(cs.read(write_twix(tmp_path / "epi.dat", blocks, settings, derived)))) < 0.01


def test_epi_in_ismrmrd(tmp_path):
    ismrmrd = pytest.importorskip("ismrmrd")
    timing = {"rampUpTime": 100, "flatTopTime": 300, "rampDownTime": 100, "numSamples": 2 * N, "dwellTime": 230 / N}
    header = "".join(
        f"<{name}><matrixSize><x>{width}</x><y>{N}</y><z>1</z></matrixSize></{name}>"
        for name, width in (("encodedSpace", 2 * N), ("reconSpace", N))
    )
    header += "<trajectory>epi</trajectory><trajectoryDescription><identifier>ConventionalEPI</identifier>"
    header += "".join(
        f"<userParameterDouble><name>{name}</name><value>{value}</value></userParameterDouble>"
        for name, value in timing.items()
    )
    with ismrmrd.Dataset(str(tmp_path / "epi.h5")) as dataset:
        dataset.write_xml_header(
            f"<ismrmrdHeader><encoding>{header}</trajectoryDescription></encoding></ismrmrdHeader>"
        )
        for samples, line, _, back in list(ramp_sampled(-12, -0.8))[3:]:
            readout = ismrmrd.Acquisition.from_array(samples[None].astype(np.complex64), center_sample=N)
            readout.idx.kspace_encode_step_1 = line
            if back:
                readout.set_flag(ismrmrd.ACQ_IS_REVERSE)
            dataset.append_acquisition(readout)
    assert misfit(linear(cs.read(tmp_path / "epi.h5"))) < 0.01


def measured(data, name):
    """The series, and by twixtools alone its (readout, coil, sample) array."""
    path = data / "pulseq-readouts" / name
    scans = twixtools.read_twix(str(path.with_suffix(".dat")), parse_geometry=False, verbose=False)
    samples = np.array([each.data for each in scans[-1]["mdb"] if not each.is_flag_set("ACQEND")])
    return cs.read(path.with_suffix(".dat"), sequence=path.with_suffix(".seq")), samples


def test_three_measured_echoes(data, mri):
    series, samples = measured(data, "02_GRE_3echoes")
    assert series.axes == {"echo": 3}
    assert_allclose(series.voxel_size, (3, 1, 1), rtol=1e-3)
    for echo, picture in enumerate(series):
        assert misfit(mri.images(picture)[0], np.abs(mri.fft(samples[echo::3, 0], inverse=True))) < 1e-4


def test_measured_epi(data, mri):
    series, samples = measured(data, "05_EPI")
    image, ghosted = (np.linalg.norm(mri.images(each), axis=0) for each in (series[0], series[0].as_measured()))
    # A direct sum over the lobe that the sequence describes, with the delay that leaves the least outside the object.
    inside = image > 0.2 * image.max()
    ghost = np.roll(inside, 64, axis=0) & ~np.any([np.roll(inside, by, axis=0) for by in range(-4, 5)], axis=0)
    times, pixels = np.arange(701.0), np.arange(-64, 64) / 128
    lobe = np.interp(times, [0, 150, 550, 700], [0, 1, 1, 0])
    area = (np.cumsum(lobe) - lobe / 2 - 275) * 0.919118 * 0.256

    def summed(delay):
        kx = np.interp(31 + 4.2 * (np.arange(152) + 0.5) - delay, times, area)
        waves = np.gradient(kx)[:, None] * np.exp(2j * np.pi * np.outer(kx, pixels))
        lines = np.empty((128, 4, 128), complex)
        lines[::2], lines[1::2] = samples[::2] @ waves, samples[1::2] @ waves.conj()
        return np.linalg.norm(mri.fft(lines[::-1], axes=(0,), inverse=True), axis=1)

    direct = min(map(summed, np.arange(-6, 6, 0.25)), key=lambda each: each[ghost].mean())
    assert misfit(image * inside, direct * inside) < 0.03
    assert image[ghost].mean() < 0.05 * image[inside].mean() < ghosted[ghost].mean()


def test_a_sequence_that_lies_unused_beside_its_scan_is_pointed_out(data):
    scan = data / "pulseq-readouts/02_GRE_3echoes.dat"
    assert any("give it as --sequence" in note for note in cs.read(scan).notes)
    assert not any("--sequence" in note for note in cs.read(scan, sequence=scan.with_suffix(".seq")).notes)


def test_epi_after_a_gradient_echo_reference_keeps_its_lines(tmp_path):
    writer = gradient_echo(range(-6, 6), label=("REF", 1))
    for repetition in range(4):
        writer.seq.add_block(pp.make_label("REF", "SET", 0), pp.make_label("REP", "SET", repetition))
        writer.excite()
        for number, row in enumerate([0, 0, 0, *LINES]):
            writer.across(row, number % 2)
    series = writer.read(tmp_path)
    assert series.axes == {"repetition": 4} and series[3].mask.all() and series[3].calibration is not None
    assert "12 readouts are navigators" in series.notes[0] and misfit(linear(series)[3]) < 0.01


def extended(folder, extensions):
    """Two runs of a gradient echo, with the first of these extensions on the block that starts the second."""
    scan, sequence = gradient_echo([*range(-4, 4)] * 2).play(folder)
    head, rest = sequence.read_text().split("[BLOCKS]\n")
    blocks, rest = rest.split("\n\n", 1)
    rows = blocks.splitlines()
    rows[len(rows) // 2] = rows[len(rows) // 2][:-1] + "1"
    sequence.write_text("\n".join([f"{head}[BLOCKS]", *rows, "", "[EXTENSIONS]", extensions, "", rest]))
    return cs.read(scan, sequence=sequence)


@pytest.mark.parametrize(
    "other", ["LABELSET 2\n1 1 OFF", "RF_SHIMS 2\n1 2 1 0 1 1.5708", "DELAYS 2\n1 0 -7.5 0.5 TE", "FUTURE 2\n1 a"]
)
def test_extensions_that_move_no_sample_are_passed_over(tmp_path, other):
    series = extended(tmp_path, f"1 2 1 2\n2 1 1 0\n\nextension LABELINC 1\n1 1 SET\n\nextension {other}")
    assert series.axes == {"set": 2}


@pytest.mark.parametrize("links", ["1 1 1 2\n2 2 1 0", "1 2 1 2\n2 1 1 0"])
def test_a_label_is_set_before_it_is_increased(tmp_path, links):
    series = extended(tmp_path, f"{links}\n\nextension LABELSET 1\n1 0 SET\n\nextension LABELINC 2\n1 1 SET")
    assert series.axes == {"set": 2}


@pytest.mark.parametrize(
    ("extensions", "cause"),
    [
        ("1 1 1 0\n\nextension ROTATIONS 1\n1 1 0 0 0", "ROTATIONS"),
        ("1 1 1 0\n\nextension LABELSET 1", "truncated"),
        ("1 1 1 0", "truncated"),
    ],
)
def test_extensions_that_cannot_be_followed_are_refused(tmp_path, extensions, cause):
    with pytest.raises(InputError, match=cause):
        extended(tmp_path, extensions)


def test_the_echo_times_of_a_measured_scan(data):
    scan = data / "pulseq-readouts" / "02_GRE_3echoes.dat"
    assert_allclose(cs.read(scan, sequence=scan.with_suffix(".seq")).coordinates["echo"].values, [4, 9, 15], atol=1e-3)


def test_inversion_times_run_from_centre_to_centre(tmp_path):
    writer = Writer()
    for wait in (0.01, 0.05):
        for row in LINES:
            writer.seq.add_block(pp.make_block_pulse(np.pi, duration=4e-3, use="inversion", system=SYSTEM))
            writer.seq.add_block(pp.make_delay(wait))
            writer.excite()
            writer.across(row)
    pulse = writer.seq.get_block(3).rf
    found = writer.read(tmp_path).coordinates["repetition"]
    assert found.quantity == "inversion time"
    assert_allclose(found.values, np.array([10, 50]) + 2 + 0.5 + 1000 * pulse.delay, atol=1e-3)
