from pathlib import Path

import pytest

from tests.promises.surface import facts


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("release-*.txt")), ids=lambda path: path.stem)
def test_what_a_release_offered_is_still_there(release):
    promised = set(release.read_text().splitlines())
    assert len(promised) > 300
    assert sorted(promised - set(facts())) == []
