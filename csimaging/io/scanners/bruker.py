"""Bruker ParaVision scans: a file of bare readouts, whose order the parameters beside it give.

brukerapi parses the parameters, and gives the samples' type, the size of their blocks and the geometry. Its arrays of
k-space are not used, as they hold the whole scan in memory, close the gaps between accelerated lines, and have no
room for the echoes of a 3-D scan.
"""

from collections.abc import Iterator
from math import prod

import numpy as np

from csimaging._typing import Array
from csimaging.io.scanners.bruker_header import BrukerHeader
from csimaging.io.scanners.readouts import READOUT, Protocol, RawScan, Space, fill_contrast_times
from csimaging.io.source import Source

# ParaVision 5 has a parameter for each axis, where later versions have the list PVM_EncZf.
_ZERO_FILLING = ("PVM_EncZfRead", "PVM_EncZfAccel1", "PVM_EncZfAccel2")


def read(source: Source) -> RawScan:
    """The readouts of a 2-D or 3-D Cartesian scan."""
    source.refuse_name()
    header = BrukerHeader(source)
    if (dimensions := header.count("ACQ_dim")) not in (2, 3):
        raise header.unsupported(f"ACQ_dim={dimensions}")
    acquired = header.integers("PVM_EncMatrix", dimensions)
    lines = header.integers("PVM_EncSteps1", acquired[1])
    partitions = header.integers("PVM_EncSteps2", acquired[2]) if dimensions == 3 else np.zeros(1, int)
    samples, coils = int(acquired[0]), header.count("PVM_EncNReceivers", 1)
    count = header.count("NR") * header.count("NI") * len(lines) * len(partitions)
    block = _block_length(header, acquired, coils, count)
    protocol = _protocol(header, dimensions)

    table = _in_order_of_acquisition(header, lines, partitions)
    table["address"], table["is_image"] = np.arange(count), True
    table["coils"], table["samples"] = coils, samples
    # A partial echo lacks its start, except in FISP's mode that runs backwards in time.
    usual = 100 * max(0.0, min(0.5, 1 - protocol.encoded.matrix[0] / 2 / samples))
    percent = header.numbers("PVM_EchoPosition", 1, usual)[0]
    table["centre_sample"] = int(samples * (100 - percent if header.word("ssfp") == "ECHO" else percent) / 100 + 0.25)
    if header.word("EchoAcqMode") == "allEchoes":
        table["is_reflected"] = table["echo"] % 2 == 1
    if (bandwidth := header.numbers("PVM_EffSWh", 1, 0)[0]) > 0:
        table["dwell"] = 1e6 / bandwidth
    fill_contrast_times(table, header.numbers("ACQ_echo_time", None, 0).tolist(), ())

    slices = header.count("NSLICES")
    offsets = header.numbers("ACQ_slice_offset", slices, 0)
    centres, directions = header.places(acquired, offsets)
    table["position"], table["directions"] = centres[table["slice"]], directions[table["slice"]]
    table["normal"] = table["directions"][:, 2]
    # The receiver's frequency moves the field of view along the readout only; the other axes need a ramp of phase.
    # The picture's lines run against their gradient, and its partitions along theirs.
    extents = protocol.encoded.field_of_view
    turns = -table["line"] * header.numbers("ACQ_phase1_offset", slices, 0)[table["slice"]] / extents[1]
    if dimensions == 3:
        turns += table["partition"] * offsets[table["slice"]] / extents[2]
    for name, length in zip(("line", "partition"), protocol.encoded.matrix[1:], strict=True):
        table[f"centre_{name}"] = centre = max(length // 2, -table[name].min())
        table[name] += centre
    path, dtype, ramp = header.path, header.dataset.numpy_dtype, np.exp(2j * np.pi * turns).astype(np.complex64)

    def fetch(addresses: Array) -> Iterator[Array]:
        with path.open("rb") as stream:
            for address in addresses:
                stream.seek(int(address) * block * dtype.itemsize)
                pairs = np.frombuffer(stream.read(2 * coils * samples * dtype.itemsize), dtype).astype(np.float32)
                yield pairs.view(np.complex64).reshape(coils, samples) * ramp[address]

    return RawScan(source, protocol, table, fetch)


def _block_length(header: BrukerHeader, acquired: Array, coils: int, count: int) -> int:
    """The numbers stored for each readout, with their padding, once the file is known to hold ``count`` readouts."""
    dataset, name = header.dataset, header.path.name
    if not hasattr(dataset, "numpy_dtype"):
        raise header.damaged("acqp states no known type and byte order for the samples")
    if name == "fid":
        stated, block = header.integers("ACQ_size", len(acquired)).tolist(), dataset.block_size
        needed = [2 * int(acquired[0]), *acquired[1:].tolist()]
    elif hasattr(dataset, "shape_storage"):
        stated, block = [int(length) for length in dataset.shape_storage], prod(dataset.shape_storage[:2])
        needed = [2 * int(acquired[0]), coils, count]
    else:
        raise header.damaged(f"ACQ_jobs does not describe {name}")
    if stated != needed:
        raise header.damaged(f"acqp gives {name} the size {stated}, but method implies {needed}")
    size, expected = header.path.stat().st_size, count * block * dataset.numpy_dtype.itemsize
    if size != expected:
        raise header.damaged(f"{name} has {size:,} bytes, but its {count:,} readouts take {expected:,}")
    # Padding hides a wrong count of receivers from the file's size, but it should hold only zeros.
    if np.fromfile(header.path, dataset.numpy_dtype, block)[needed[0] * coils :].any():
        raise header.damaged(f"{name} holds more receivers or samples than method states")
    return int(block)


def _protocol(header: BrukerHeader, dimensions: int) -> Protocol:
    """The grid is that of the acquired resolution, without the interpolation that ParaVision would add."""
    matrix, extents = header.numbers("PVM_Matrix", dimensions), header.numbers("PVM_Fov", dimensions)
    oversampling = header.numbers("PVM_AntiAlias", dimensions, 1)
    by_axis = [header.numbers(name, 1, 1)[0] for name in _ZERO_FILLING[:dimensions]]
    filling = header.numbers("PVM_EncZf", dimensions, by_axis)
    if min(*matrix, *extents, *oversampling, *filling) <= 0:
        raise header.damaged("PVM_Matrix, PVM_Fov, PVM_AntiAlias and PVM_EncZf must be above 0")
    thickness = header.numbers("PVM_SliceThick", 1, 0)

    def space(scale: Array | float) -> Space:
        lengths = np.rint(matrix * scale / filling).astype(int).tolist()
        return Space((*lengths, 1)[:3], (*(extents * scale).tolist(), float(thickness[0]))[:3])

    return Protocol(space(oversampling), space(1.0), is_exact=True, notes=header.notes)


def _in_order_of_acquisition(header: BrukerHeader, lines: Array, partitions: Array) -> Array:
    """A table with the counters filled in. Lines and partitions count from the centre of k-space.

    From the inside out, the loops run over an echo train's lines, the objects, the trains, the partitions and the
    repetitions. An object is one echo, or one frame of a film, of one slice.
    """
    objects, slices, train = header.count("NI"), header.count("NSLICES"), header.count("ACQ_phase_factor", 1)
    if "360" in header.word("ACQ_sw_version"):
        # ParaVision 360 leaves ACQ_phase_factor at 1.
        train = max(train, header.count("ACQ_rare_factor", 1))
    echoes, frames = header.count("ACQ_n_echo_images", 1), header.count("ACQ_n_movie_frames", 1)
    order = header.integers("ACQ_obj_order", objects)
    if sorted(order) != list(range(objects)):
        raise header.damaged("ACQ_obj_order does not list each object once")
    if (planned := header.integers("PVM_SPackArrNSlices", None, slices).sum()) != slices:
        raise header.damaged(f"acqp has {slices} slices, but method has {planned}")
    if len(lines) % train:
        raise header.damaged(f"echo trains of {train} do not divide its {len(lines)} lines")
    if objects != slices * echoes * frames or min(echoes, frames) > 1:
        raise header.unsupported(f"{objects} objects for {slices} slices, {echoes} echoes and {frames} frames")
    if header.word("AngioMode") == "Yes" and slices > 1 and train != len(lines):
        raise header.unsupported("AngioMode")
    in_turn = (np.tile(lines, len(partitions)), np.repeat(partitions, len(lines)))
    for axis, steps in enumerate(in_turn[: header.count("ACQ_dim") - 1], 1):
        if not np.array_equal(header.integers(f"PVM_EncGenSteps{axis}", None, steps), steps):
            raise header.unsupported(f"an order of encoding of their own (PVM_EncGenSteps{axis})")

    loops = (header.count("NR"), len(partitions), len(lines) // train, objects, train)
    repetition, partition, shot, place, within = np.indices(loops).reshape(len(loops), -1)
    table = np.zeros(len(repetition), READOUT)
    table["repetition"], table["partition"] = repetition, partitions[partition]
    table["line"] = lines[shot * train + within]
    table["slice"], table["echo" if echoes > 1 else "phase"] = np.divmod(order[place], objects // slices)
    return table
