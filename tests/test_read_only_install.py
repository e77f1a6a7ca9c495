import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import csimaging as cs

DRAW = """
import sys
import numpy as np
import csimaging as cs
np.save(sys.argv[1], cs.masks.poisson_disc((24, 24), 0.3))
from csimaging._kernels.darts import throw_darts
assert throw_darts.__wrapped__.signatures, "the kernel was not compiled"
print(cs.__file__)
"""


@pytest.mark.parametrize("user_cache", [False, True], ids=["no cache folder", "only the user's"])
def test_kernels_run_where_the_package_cannot_be_written_to(tmp_path, user_cache):
    package = tmp_path / "site" / "csimaging"
    shutil.copytree(Path(cs.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a folder at or under a plain file.
    for folder in {source.parent for source in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if user_cache else home.touch()
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_CACHE")}
    env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(home)) | {"PYTHONPATH": str(package.parent)}

    done = subprocess.run(
        [sys.executable, "-c", DRAW, "mask.npy"], cwd=tmp_path, env=env, capture_output=True, text=True
    )

    assert (done.returncode, done.stderr) == (0, "")
    assert Path(done.stdout.strip()).parent.samefile(package)
    np.testing.assert_array_equal(np.load(tmp_path / "mask.npy"), cs.masks.poisson_disc((24, 24), 0.3))
    assert bool(list(tmp_path.rglob("*.nbc"))) == user_cache
