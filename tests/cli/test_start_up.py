import subprocess
import sys

CHECK = """
import sys
from csimaging.cli.start_up import SparingFinder
sys.meta_path.insert(0, SparingFinder())
import numba, numpy, scipy.fft, scipy.ndimage
assert not {"numpy.f2py.crackfortran", "numpy.testing._private", "yaml.loader", "coverage"} & set(sys.modules)
if scipy.__version__.startswith("1.17."):
    assert "Array API Standard Support" not in scipy.fft.fft.__doc__
numpy.testing.assert_allclose(scipy.fft.fft([1, 1]), [2, 0])
from numpy.polynomial.legendre import legval
assert legval(1, [1, 2]) == 3
"""


def test_unused_modules_load_only_when_they_are_used():
    subprocess.run([sys.executable, "-c", CHECK], check=True)
