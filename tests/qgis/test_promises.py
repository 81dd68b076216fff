from tests.promises.surface import toolbox_facts
from tests.qgis.host import ROOT


def test_ids_defaults_and_the_positions_of_choices_are_those_of_every_release(qgis):
    promised = {line for path in ROOT.glob("tests/promises/toolbox-*.txt") for line in path.read_text().splitlines()}
    assert len(promised) > 100
    assert sorted(promised - set(toolbox_facts(qgis.describe()))) == []
