import pytest

from csimaging.errors import InputError
from csimaging.io.source import Source
from csimaging.workflow.recordings import read_recording


def test_a_lone_column_of_times_is_no_signal_unless_it_is_picked(tmp_path):
    path = tmp_path / "samples.csv"
    path.write_text("time\n0.1\n0.4\n0.5\n")
    with pytest.raises(InputError, match="has only times"):
        read_recording(Source(path))
    assert read_recording(Source(path), column="time").values.tolist() == [0.1, 0.4, 0.5]
    path.write_text("T\n20.1\n20.4\n19.5\n")
    assert read_recording(Source(path)).values.tolist() == [20.1, 20.4, 19.5]
