import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from csimaging.errors import InputError
from csimaging.instruments.camera import channels
from csimaging.io.columns import read_table
from csimaging.io.formats.registry import read_array
from csimaging.io.source import Source

VALUES = [1251.5, -264.25, 0.125, 7.0, -1071.75, 23.5, 2608.0, 894.25, -7.5, 30.75, 12.5, 3.25]


def lines(template, style=str):
    return "".join(template.format(i=i, v=style(value)) + "\n" for i, value in enumerate(VALUES))


def comma(value):
    return str(value).replace(".", ",")


def german(value):
    return f"{value:,.3f}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def saved(tmp_path):
    def saved(text, encoding="utf-8"):
        (tmp_path / "y.csv").write_bytes(text.encode(encoding))
        return Source(tmp_path / "y.csv")

    return saved


def readings(source, column=None):
    return channels.choose(read_table(source), column, source, lambda *_: False)[0]


SAVED_AS = {
    "plain": lines("{v}"),
    "windows": lines("{v}\r"),
    "old mac": lines("{v}").replace("\n", "\r"),
    "decimal comma": "Spannung\n" + lines("{v}", comma),
    "semicolons": "t;U\n" + lines("{i};{v};;", comma),
    "tabs": lines("{i}\t{v}", comma),
    "aligned": lines("  {i}   \t {v}"),
    "quoted": '"n","v"\n' + lines('"{i}","{v}"', comma),
    "thousands": lines('{i},"{v}"', "{:,.3f}".format),
    "german thousands": lines("{i};{v}", german),
    "french thousands": lines("{v}", lambda value: german(value).replace(".", "\u202f")),
    "sep line": "sep=;\n" + lines("{i};{v}"),
    "savetxt": "# time volts\n" + lines("{i}.5e-3 {v}", "{:.18e}".format),
    "pandas": ",0\n" + lines("{i},{v}"),
    "pandas without names": "0,1\n" + lines("{i}.0,{v}"),
    "instrument": "Run 3, Monday\nRate,1000\n2024-03-01\n\nTime,CH1\n(s),(V)\n" + lines("{i},{v}") + "Total,5\nEnd\n",
    "matlab title": "MATLAB export\n% gain 10\n" + lines("{v}"),
    "no units": "n,counts\n-,-\n" + lines("{i},{v}"),
    "one unit": "n,counts\n,-\n" + lines("{i},{v}"),
    "blank rows": lines("{i},{v}\n,\n"),
    "repeated header": "n,v\n" + lines("{i},{v}").replace("\n5,", "\nn,v\n5,"),
    "iso dates": lines("2024-03-01T12:00:{i:02}.5Z,{v}"),
    "local dates": lines("01/02/2024 1:00:{i:02} PM,{v}"),
    "date and time": lines("01.02.2024 12:00:{i:02} {v}"),
    "labels": "gain,10\nfile,volts\n" + lines("mask{i}.png,{v}"),
    "units": lines("{v} mV"),
    "typeset minus": lines("{v}").replace("-", "−"),
    "trailing minus": lines("{v}", lambda value: f"{abs(value)}{'-' * (value < 0)}"),
    "full width": lines("{v}").replace("1251.5", "１２５１．５"),
    "time last": lines("{v},{i}.25"),
    "one row": ",".join(map(str, VALUES)),
    "labelled rows": "title\nindex;" + ";".join(map(str, range(12))) + "\nvolts;" + ";".join(map(comma, VALUES)),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_same_readings(saved, way):
    assert readings(saved(SAVED_AS[way])).tolist() == [VALUES]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(saved, encoding):
    table = read_table(saved("Nr;Größe µV\n" + lines("{i};{v}", comma), encoding))
    assert table.names == ("Nr", "Größe µV")
    assert table.pick("größe µv").tolist() == table.pick("1").tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,512\n2,498\n3,505\n", [512, 498, 505]),
        ("0,512\n0,498\n0,505\n", [0.512, 0.498, 0.505]),
        ('a,"1,250"\nb,987\nc,"2,001"\n', [1250, 987, 2001]),
        ("1;1.250\n2;987\n3;2.001\n", [1250, 987, 2001]),
        ("1.250\n2.125\n3.001\n", [1.25, 2.125, 3.001]),
        ("sep=;\n1,250\n7,125\n3,201\n", [1.25, 7.125, 3.201]),
        ("sep=,\n1,250\n7,125\n3,201\n", [250, 125, 201]),
    ],
)
def test_three_digits_after_a_mark(saved, text, expected):
    assert read_table(saved(text)).values[:, -1].tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,250\n7,125\n3,201\n", "'1,250'.*one number or 2 columns.*sep="),
        ("1;1.250\n2;7.125\n3;3.201\n", "line 1: '1.250' may be 1250 or 1.250"),
        ("1;0,5\n2;0.25\n3;0,75\n", "line 2: '0.25' has another decimal mark"),
        ("NaN\n1.5\n2.5\n", "line 1: 'NaN'"),
        ("#DIV/0!\n1.5\n2.5\n", "line 1: '#DIV/0!'"),
        ("1.5\nlamp off\n2.5\n", "line 2: 'lamp off'"),
        ("1,1.5\n2,2.5\n3,3.5\n4", "line 4: a value is missing"),
        ("n,v\n,1.5\n2,2.5\n3,3.5\n", "line 2: a value is missing"),
        ("n,v\nabout 1,1.5\n2,2.5\n3,3.5\n", "line 2: 'about 1'"),
        ("1.5,1\n2.5,2,7\n3.5,3\n", "line 2: has more values"),
        ("1.5 V\n250 mV\n2.5 V\n", "line 2.*one unit"),
        ("time,volts\n", "no rows of numbers"),
    ],
)
def test_doubtful_files_get_a_message(saved, text, message):
    with pytest.raises(InputError, match=rf"y\.csv: .*{message}"):
        read_table(saved(text))


def test_whatever_is_left_out_is_noted(saved):
    notes = " ".join(read_table(saved("Run 7\nvolts\n1.5\n\n# 9.5\n2.5\nEnd\n")).notes)
    assert all(words in notes for words in ("1 ('Run 7')", "5 ('9.5')", "7 ('End')", "line 2", "1 blank line"))


def test_clock_times_become_seconds_across_midnight(saved):
    assert read_table(saved("23:59:59,5;1\n00:00:01;2\n")).pick("0").tolist() == [0, 1.5]


def test_arrays_in_either_direction(tmp_path):
    colours = np.random.default_rng(0).random((20, 3))
    np.save(tmp_path / "y.npy", colours.T)
    savemat(tmp_path / "y.mat", {"y": colours})
    for name in ("y.npy", "y.mat"):
        np.testing.assert_array_equal(readings(Source(tmp_path / name)), colours.T)


def test_a_wide_matrix_in_text_keeps_its_layout(tmp_path):
    matrix = np.random.default_rng(0).random((4, 16))
    np.savetxt(tmp_path / "ascii.mat", matrix)
    np.testing.assert_array_equal(read_array(Source(tmp_path / "ascii.mat")), matrix)


def test_a_workbook_is_to_be_saved_as_csv(tmp_path):
    with zipfile.ZipFile(tmp_path / "y.xlsx", "w") as book:
        book.writestr("[Content_Types].xml", "<Types/>")
    with pytest.raises(InputError, match="as CSV"):
        read_table(Source(tmp_path / "y.xlsx"))


def test_columns_are_arranged_by_name_or_else_asked_for(saved):
    rows = "".join(f"{i},{value + 1},{value + 2},{value}\n" for i, value in enumerate(VALUES))
    assert readings(saved("n,Green,Blue,Red\n" + rows))[:, 0].tolist() == [1251.5, 1252.5, 1253.5]
    source = saved("n,lamp,heat,signal\n" + rows)
    with pytest.raises(InputError, match=r"1 \(lamp\), 2 \(heat\), 3 \(signal\).*--column"):
        readings(source)
    assert readings(source, "signal").tolist() == [VALUES]
    with pytest.raises(InputError, match="no column is called '4'"):
        readings(source, "4")
