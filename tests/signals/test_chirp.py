import numpy as np
import pytest

import csimaging as cs


@pytest.mark.parametrize("sweep", [1e-5, 5e-5, 1e-4])
def test_a_gap_in_a_chirp_is_not_filled_with_cancelling_tones(sweep):
    times = np.arange(512)
    chirp = np.sin(2 * np.pi * (0.02 + sweep * times) * times)
    recorded = chirp + 0.01 * np.random.default_rng(0).standard_normal(512)
    recorded[250:290] = np.nan
    assert np.abs(cs.split(recorded).signal).max() < 2.5
