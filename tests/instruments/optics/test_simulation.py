import numpy as np
import pytest
from scipy import ndimage

import csimaging as cs
from csimaging.cli import main

REFERENCES = {
    "blur": lambda scan: ndimage.convolve(scan["truth"], scan["psf"]),
    "pixels": lambda scan: scan["truth"][scan["mask"]],
    "coded": lambda scan: (scan["codes"] * scan["truth"]).sum(axis=1),
}


@pytest.mark.parametrize("sensing", REFERENCES)
def test_a_scan_round_trips(sensing):
    assert main(f"simulate shepp-logan --sensing {sensing} --shape 24x20 -o scan.npz".split()) == 0
    with np.load("scan.npz") as scan:
        assert scan["csimaging_scan_version"] == 1
        expected = REFERENCES[sensing](scan).ravel()
    picture = cs.read("scan.npz")[0]
    np.testing.assert_allclose(picture.measurements, expected, atol=1e-12)
    np.testing.assert_allclose(picture.operator().forward(picture.truth).ravel(), expected, atol=1e-12)
    assert main(["info", "scan.npz"]) == 0


@pytest.mark.parametrize("ratio", [0.1, 0.5])
def test_a_simulated_blur_passes_its_ratio_of_the_frequencies(ratio):
    assert main(f"simulate shepp-logan --sensing blur --ratio {ratio} -o scan.npz".split()) == 0
    with np.load("scan.npz") as scan:
        assert np.mean(abs(np.fft.fft2(scan["psf"], (128, 128))) > 0.01) == pytest.approx(ratio, rel=0.05)


def test_a_sweep_takes_each():
    assert (
        main(f"sweep shepp-logan --sensing {','.join(REFERENCES)} --shape 16x16 --method linear -o s.csv".split()) == 0
    )
