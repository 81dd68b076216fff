"""The tables of parameters and combinations, and the public functions that are held to them."""

import dataclasses
import inspect
import re
import subprocess
import sys

import pytest

import geoweber
from geoweber import InputError
from geoweber.combinations import RULES, check_combination
from geoweber.parameters import ALL_JOBS, BY_NAME, COLUMN_PARAMETERS, LAYER_PARAMETERS, parameters_of
from geoweber.planning.options import Options
from tests.conftest import SAMPLES


@pytest.mark.parametrize("job", ALL_JOBS)
def test_signatures_have_the_tables_names_and_defaults(job):
    arguments = inspect.signature(getattr(geoweber, job)).parameters
    defaults = {name: one.default for name, one in arguments.items() if name not in ("customers", "progress")}
    table = parameters_of(job)
    assert defaults == {name: inspect.Parameter.empty if one.required else one.default for name, one in table.items()}


@pytest.mark.parametrize("job", ["locate", "sweep"])
def test_every_argument_is_explained(job):
    explained = re.findall(r"^ *([\w, ]+) : ", geoweber.locate.__doc__ + getattr(geoweber, job).__doc__, re.MULTILINE)
    assert set(parameters_of(job)) - {"ks"} <= set(", ".join(explained).split(", "))


def test_options_hold_every_parameter_that_is_no_layer_or_column():
    held = {field.name for field in dataclasses.fields(Options)}
    assert set(BY_NAME) - held <= {*LAYER_PARAMETERS, *COLUMN_PARAMETERS, "ks", "matrix", "roads"}
    assert Options.checked({name: BY_NAME[name].default for name in held}) == Options()


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule.serves], ids=lambda rule: rule.value or rule.option)
def test_a_rule_that_lists_what_it_serves_refuses_a_later_option_by_name(rule):
    check_combination({rule.option: rule.value or True, "weight": True})
    with pytest.raises(InputError, match="later_option"):
        check_combination({rule.option: rule.value or True, "later_option": True})


RIGHT = """
import geopandas as gpd, numpy as np, pathlib, shapely, geoweber
towns = geoweber.read_customers(pathlib.Path("towns.csv"))
plan = geoweber.locate("towns.csv", 3, weight="w", metric="manhattan", allowed=shapely.box(0, 0, 1, 1), crs=25832)
geoweber.locate(towns, weight=np.ones(3), existing=gpd.GeoDataFrame(), method=geoweber.core.Cooper(), progress=True)
cost: float = geoweber.sweep(towns, range(1, 4), weight=[1, 2.5]).plans[1].cost
geoweber.evaluate(towns, plan.facilities, capacity="limit")
"""
WRONG = ['metric="euclidian"', "weight=object()", "allowed=7", 'effort="fast"', "k=2.5", 'method="kmeans"']


def test_a_type_checker_passes_a_right_script_and_finds_each_mistake(tmp_path):
    (tmp_path / "script.py").write_text(RIGHT + "".join(f'geoweber.locate("a.csv", {each})\n' for each in WRONG))
    mypy = [sys.executable, "-m", "mypy", "--ignore-missing-imports", tmp_path / "script.py"]
    printed = subprocess.run(mypy, cwd=SAMPLES.parent, capture_output=True, text=True).stdout
    first = RIGHT.count("\n") + 1
    assert re.findall(r":(\d+): error: .*\[arg-type\]", printed) == [str(first + n) for n in range(len(WRONG))], printed
    assert f"Found {len(WRONG)} errors" in printed
