import re
from pathlib import Path

import pytest

import csimaging as cs
from csimaging.imaging.refits.catalogue import REFITS

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize("page", ["api.md", "cli.md", None])
def test_the_references_name_every_refit(page):
    text = (DOCS / page).read_text(encoding="utf-8") if page else cs.reconstruct.__doc__
    assert set(REFITS) - set(re.findall(r"[\w-]+", text)) == set()
