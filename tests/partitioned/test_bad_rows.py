"""Whatever a frame in memory warns of or refuses, partitions do too, once, and in the same words."""

import warnings

import dask.dataframe as dd
import dask_geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber

ROWS = [3, 4, 30, 55, 56, 57, 98]  # in several partitions, and more than a message lists


def spoiled(frame, column, value, rows=ROWS):
    frame = frame.astype({"tonnes": object}) if isinstance(value, str) else frame.copy()
    frame.loc[frame.index[rows], column] = value
    return frame


def outcome(customers, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", geoweber.GeoweberWarning)
        try:
            summary = geoweber.locate(customers, weight="tonnes", **options).summary()
        except geoweber.InputError as error:
            return str(error)
    said = sorted(str(warning.message) for warning in caught if warning.category is geoweber.GeoweberWarning)
    return said, summary["customers"], summary["left_out"], float(f"{summary['cost']:.8g}")


FAULTS = {
    "no geometry": lambda frame: spoiled(frame, "geometry", None),
    "one empty point": lambda frame: spoiled(frame, "geometry", shapely.Point(), [77]),
    "no weight": lambda frame: spoiled(frame, "tonnes", np.nan),
    "a nullable weight": lambda frame: spoiled(frame.assign(tonnes=2), "tonnes", np.nan).astype({"tonnes": "Int32"}),
    "both": lambda frame: spoiled(spoiled(frame, "tonnes", np.nan), "geometry", None, [4, 5]),
    "a whole partition": lambda frame: spoiled(frame, "geometry", None, list(range(25))),
    "blank text": lambda frame: spoiled(frame, "tonnes", " "),
    "other text": lambda frame: spoiled(frame, "tonnes", "heavy"),
    "negative": lambda frame: spoiled(frame, "tonnes", -1),
    "infinite weight": lambda frame: spoiled(frame, "tonnes", np.inf),
    "infinite coordinate": lambda frame: spoiled(frame, "geometry", shapely.Point(np.inf, 1)),
    "not degrees": lambda frame: spoiled(frame, "geometry", shapely.Point(5e5, 5e6)),
    "swapped": lambda frame: spoiled(frame, "geometry", shapely.Point(20, 105)),
    "polygons": lambda frame: spoiled(frame, "geometry", shapely.box(9, 49, 10, 50)),
    "failed geocoding": lambda frame: spoiled(frame, "geometry", shapely.Point(0, 0)),
    "no CRS": lambda frame: frame.set_crs(None, allow_override=True),
    "no demand": lambda frame: frame.assign(tonnes=0),
    "tiny weights": lambda frame: frame.assign(tonnes=1e-200),
    "no weights at all": lambda frame: frame.assign(tonnes=np.nan),
    "no geometry at all": lambda frame: spoiled(frame, "geometry", None, list(range(100))),
    "no rows": lambda frame: frame.iloc[:0],
}


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_reported_as_in_memory(trips, fault, strict):
    frame = FAULTS[fault](trips(100).set_axis(range(1000, 1100)))
    expected = outcome(frame, strict=strict)
    assert expected[0], "the fault went unnoticed"
    assert outcome(dask_geopandas.from_geopandas(frame, npartitions=4), strict=strict) == expected


def test_empty_partitions_and_those_without_demand_change_nothing(trips):
    frame = spoiled(trips(100), "tonnes", 0, list(range(80, 100)))
    customers = dask_geopandas.from_geopandas(frame, npartitions=20)
    assert outcome(customers[customers["trip"] >= 45]) == outcome(frame[45:])


def test_a_crs_that_only_the_partitions_know_is_used(trips):
    frame = trips(100)
    table = dd.from_pandas(pd.DataFrame({"x": frame.geometry.x, "y": frame.geometry.y, "tonnes": frame["tonnes"]}), 4)
    table["geometry"] = dask_geopandas.points_from_xy(table, crs=frame.crs)
    assert outcome(dask_geopandas.from_dask_dataframe(table)) == outcome(frame)


def test_partitions_in_different_crss_are_refused(trips):
    parts = [trips(50).to_crs(3857), trips(50).to_crs(25832)]
    customers = dd.from_map(lambda number: parts[number], [0, 1], meta=parts[0][:0], enforce_metadata=False)
    assert "partitions differ in their CRS: ETRS89 / UTM zone 32N and WGS 84 / Pseudo-Mercator" in outcome(customers)
