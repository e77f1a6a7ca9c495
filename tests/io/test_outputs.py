import errno
import io
import json

import numpy as np
import pytest

from csimaging.errors import InputError
from csimaging.io import outputs, report


@pytest.mark.parametrize(
    ("failure", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "disk full"), InputError)]
)
def test_a_failure_in_the_last_file_leaves_every_file_as_it_was(tmp_path, failure, seen):
    def fail(stream):
        stream.write(b"half")
        raise failure

    (old := tmp_path / "old").write_bytes(b"precious")
    with pytest.raises(seen):
        outputs.write_all({old: lambda stream: stream.write(b"new"), tmp_path / "other": fail})
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_bytes() == b"precious"


def test_a_replaced_file_keeps_its_link_and_its_permissions(tmp_path):
    (target := tmp_path / "target").touch(0o600)
    (link := tmp_path / "link").symlink_to(target)
    outputs.write_all({link: lambda stream: stream.write(b"new")})
    assert target.read_bytes() == b"new"
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("make_link", ["symlink_to", "hardlink_to"])
def test_an_input_is_recognised_under_another_name(tmp_path, make_link):
    (scan := tmp_path / "scan").touch()
    getattr(tmp_path / "link", make_link)(scan)
    with pytest.raises(InputError, match="also an input"):
        outputs.check_outputs([tmp_path / "link"], [scan])


def test_reports_are_strict_json():
    stream = io.BytesIO()
    report.write(stream, {"psnr": np.inf, "linear": {"ssim": np.float32("nan")}, "n": (np.int64(3), np.True_)})
    assert json.loads(stream.getvalue()) == {"psnr": None, "linear": {"ssim": None}, "n": [3, True]}
