"""The text of a Pulseq file, checked and made plain enough for pypulseq, and the labels of its blocks.

The library refuses a whole file for one label or extension that it does not know, so it is given none of them.
"""

import re
from collections import Counter

from csimaging.errors import InputError
from csimaging.io.source import Source
from csimaging.io.tables.text_file import MAX_TEXT_BYTES
from csimaging.io.tables.text_rows import decode

# The rows under each heading, without comments.
Sections = dict[str, list[str]]

# Triggers, soft delays and RF shims move no sample in k-space.
_UNDERSTOOD = {"LABELSET", "LABELINC", "TRIGGERS", "DELAYS", "RF_SHIMS"}
# A block's number, its six events, and from version 1.3 the first of its extensions.
_EXTENSION_COLUMN = 7


def read_sections(source: Source, newest: tuple[int, int]) -> Sections:
    """The sections of a whole file whose version is at most ``newest``, with single spaces in their rows."""
    text = decode(source.path.read_bytes()) if source.path.stat().st_size <= MAX_TEXT_BYTES else None
    rows = (" ".join(line.split()) for line in (text or "").splitlines())
    text = "\n".join(row for row in rows if row and not row.startswith("#"))
    version = re.search(r"^\[VERSION\]\nmajor (\d+)\nminor (\d+)$", text, re.M)
    if version is None:
        raise InputError(f"{source}: is not a Pulseq sequence in text form, which has a [VERSION] section")
    if not (1, 2) <= (int(version[1]), int(version[2])) <= newest:
        raise InputError(
            f"{source}: is of Pulseq {version[1]}.{version[2]}, but pypulseq reads 1.2 to {newest[0]}.{newest[1]}"
        )
    required = " ".join(re.findall(r"^RequiredExtensions (.*)", text, re.M)).split()
    if unknown := {*required, *re.findall(r"^extension (ROTATIONS)", text, re.M)} - _UNDERSTOOD:
        raise InputError(f"{source}: uses the {min(unknown)} extension, which is not supported")
    # The library never returns from a shape with no values, and pads a short one with zeros.
    for count, values in re.findall(r"^num_samples ?(\d*)\n?((?:[-+.\d].*\n?)*)", text, re.M):
        if not values or not _is_whole([float(value) for value in values.split()], int(count)):
            raise ValueError("a shape does not have the number of samples that it states")
    parts = re.split(r"^(\[.*|extension .*)\n?", text, flags=re.M)[1:]
    sections = {heading: body.splitlines() for heading, body in zip(parts[::2], parts[1::2], strict=True)}
    if 2 * len(sections) < len(parts):
        raise ValueError("it has a section twice")
    if not sections.get("[BLOCKS]"):
        raise ValueError("it has no blocks")
    return sections


def without_extensions(sections: Sections) -> str:
    """The text that the library is to read."""
    kept = {heading: rows for heading, rows in sections.items() if heading[0] == "[" and heading != "[EXTENSIONS]"}
    kept["[BLOCKS]"] = [re.sub(rf"^((?:\S+ ){{{_EXTENSION_COLUMN}}})\S+$", r"\g<1>0", row) for row in kept["[BLOCKS]"]]
    text = "".join("\n".join([heading, *rows, "\n"]) for heading, rows in kept.items())
    return text.replace("\nshape_id", "\n\nshape_id")


def labels_by_block(sections: Sections) -> dict[int, Counter[str]]:
    """The value of each label at the ADC event of each block."""
    links = {int(row.split()[0]): [int(word) for word in row.split()[1:]] for row in sections.get("[EXTENSIONS]", [])}
    kinds = {
        int(heading.split()[2]): (heading.split()[1], {row.split()[0]: row.split()[1:] for row in rows})
        for heading, rows in sections.items()
        if heading.startswith("extension")
    }
    labels: Counter[str] = Counter()
    found = {}
    for words in map(str.split, sections["[BLOCKS]"]):
        link, visited = int(words[_EXTENSION_COLUMN]) if words[_EXTENSION_COLUMN:] else 0, set()
        changes: list[tuple[bool, str, int]] = []
        while link:
            if link in visited:
                raise ValueError("the extensions of a block form a loop")
            visited.add(link)
            kind, entry, link = links[link]
            name, entries = kinds[kind]
            if name in ("LABELSET", "LABELINC"):
                value, label = entries[str(entry)]
                changes.insert(0, (name == "LABELINC", label, int(value)))
        labels = labels.copy() if changes else labels
        # Settings act before increments, whatever their order in the file, which lists the last one first.
        for is_increment, label, number in sorted(changes, key=lambda change: change[0]):
            labels[label] = number + is_increment * labels[label]
        found[int(words[0])] = labels
    return found


def _is_whole(values: list[float], count: int) -> bool:
    """Whether a shape has ``count`` samples, as it is or packed: a value that comes twice is followed by a count."""
    at, unpacked = 0, 0.0
    while at < len(values):
        is_run = at + 2 < len(values) and values[at] == values[at + 1]
        at, unpacked = (at + 3, unpacked + 2 + values[at + 2]) if is_run else (at + 1, unpacked + 1)
    return count in (len(values), unpacked)
