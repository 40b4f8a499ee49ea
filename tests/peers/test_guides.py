"""The guides that need other packages, and a model's config from the Hugging Face hub."""

import pytest

from tests.support.docs import PEER_GUIDES, follow_guide


@pytest.mark.parametrize("page", PEER_GUIDES, ids=lambda path: path.name)
def test_a_guide_prints_what_it_shows(tmp_path, page):
    follow_guide(page, tmp_path)
