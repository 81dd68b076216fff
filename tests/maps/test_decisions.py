"""Service goals, matrices, money, baselines and sweeps, on the web map and in figures."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import geoweber
from geoweber import GeoweberWarning, InputError
from geoweber.units import length_text
from tests.maps.conftest import TEXTS, content_of, drawn, in_view, overlap, points


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def few(towns):
    return towns.head(60)


def place_of(frame, name):
    return frame.set_index("name").geometry[name].coords[0]


def test_reach_uncovered_customers_and_other_candidates(few, visit):
    goal = {"objective": "coverage", "service_distance": "60 mi", "units": "mi", "weight": "population"}
    plan = geoweber.locate(few, 2, candidates=few.head(10), **goal)
    shown, rostock = visit(plan, tiles=None), place_of(few, "Rostock")
    assert f"{100 * plan.within:.1f} % of demand is within 60 mi." in shown.page.locator(".gw-findings").inner_text()
    assert "best possible coverage" in shown.page.locator(".gw-measurement").inner_text()
    assert shown.page.locator(".leaflet-control-scale-line").inner_text().endswith(" mi")
    assert shown.page.locator(".gw-name > :first-child").all_inner_texts() == list(plan.facilities["name"])
    assert shown.painted("unchosen") > 8 * 40
    x, y = plan.facilities.geometry[0].coords[0]
    assert [shown.colour("reach", x, y + north) is None for north in (0.82, 0.92)] == [False, True]  # 0.868 degrees
    shown.page.mouse.move(*shown.pixel(*rostock))
    miles = plan.customers.set_index("name")["distance"]["Rostock"] / 1609.344
    assert shown.tooltip()[1].items() >= {"Distance": f"{miles:.1f} mi", "Service": "Beyond 60 mi"}.items()

    ax = plan.plot()
    is_black = drawn(ax, "customers").get_facecolor()[:, :3].max(axis=1) < 0.25
    assert list(is_black) == list(~plan.customers.covered)
    assert (len(drawn(ax, "reach").get_paths()), len(drawn(ax, "unchosen").get_offsets())) == (2, 8)


def test_the_page_writes_lengths_as_python_does(plan, visit):
    script = re.search(r"const MISSING.*?// To 1, 2", plan.explore().get_root().render(), re.DOTALL)[0]
    cases = [
        (value, unit) for value in (0.4, 7.26, 150, 999.6, 9996, 16_100, 2.5e6) for unit in ("m", "mi", "min", None)
    ]
    written = visit("<p>").page.evaluate(
        f"(cases) => {{ {script}\n return cases.map((c) => lengthText(...c)) }}", cases
    )
    assert written == [length_text(*case) for case in cases]


@pytest.fixture
def on_matrix(few):
    def locate(unit, customers=few, **options):
        values = np.random.default_rng(0).uniform(5, 90, (60, 6))
        values[few.name == "Rostock"] = np.inf
        with pytest.warns(GeoweberWarning, match="no route"):
            return geoweber.locate(customers, 2, matrix=geoweber.read_matrix(values, unit=unit), **options)

    return locate


def test_a_matrix_of_times_and_a_customer_with_no_route(on_matrix, few, visit):
    plan = on_matrix("min", candidates=few.head(6), service_distance="30 min")
    shown = visit(plan, tiles=None)
    panel = shown.page.locator(".gw-panel").inner_text()
    assert f"Mean time\n{plan.mean_distance:.1f} min" in panel
    assert all(words in panel for words in ("Times are those of the matrix", "Beyond 30 min", "is not served"))
    assert not re.search("straight|left out|Close calls|Reach|× km", panel)  # noqa: RUF001
    shown.page.mouse.move(*shown.pixel(*place_of(few, "Rostock")))
    assert shown.tooltip()[0] == "Customer, not served"
    assert drawn(plan.plot(), "unserved").get_offsets().tolist() == [list(place_of(few, "Rostock"))]


def test_a_matrix_in_its_own_unit_and_what_it_cannot_draw(on_matrix, few, tmp_path):
    plan = on_matrix(None, pd.DataFrame(few[["name"]]), candidates=few.head(6))
    content = content_of(plan)
    assert dict(content["totals"])["Mean distance"] == f"{plan.mean_distance:.4g}"
    assert len(content["unchosen"]) == 2 * 4
    with pytest.raises(InputError, match="contours cannot be used with a matrix"):
        plan.plot(contours="uncertainty")
    with pytest.raises(InputError, match="needs the sites' coordinates"):
        on_matrix(None).to_html(tmp_path / "map.html")


@pytest.fixture(scope="module")
def depots(few):
    return few[few.name.isin(["Berlin", "Kiel", "Dresden"])].assign(name=TEXTS[:3])


@pytest.mark.parametrize("phone", [False, True])
def test_a_baseline_shows_the_saving_the_old_sites_and_who_moves(few, depots, visit, phone):
    old = geoweber.evaluate(few[::-1].to_crs(25832), depots, weight="population")
    plan = geoweber.locate(few, 2, existing=depots.head(1), weight="population", effort="quick")
    gain, shown = plan.compare(old), visit(plan, baseline=old, tiles=None, phone=phone)
    findings = shown.page.locator(".gw-findings")
    assert f"({100 * gain.saving_share:.1f} %); {len(gain.changed)} customers change" in findings.inner_text()
    assert findings.is_visible()
    assert in_view(findings.bounding_box(), *shown.page.viewport_size.values())
    assert shown.page.locator(".gw-other-site").count() == 2
    for name in TEXTS[1:3]:
        shown.page.get_by_label(f"Old site {name}", exact=True).focus()
        assert shown.tooltip() == ("Old site, closed", {"Site": name})
    assert shown.page.evaluate("window.ran") is None
    if not phone:
        before = old.facilities.set_index("facility")["name"][old.customers.set_index("name").facility["Rostock"]]
        shown.page.mouse.move(*shown.pixel(*place_of(few, "Rostock")))
        assert shown.tooltip()[1]["Before"].startswith(f"{before} (")
        grey = shown.colour("customers", *place_of(few, "Potsdam"))
        shown.page.get_by_label("Who moves").uncheck()
        assert shown.colour("customers", *place_of(few, "Potsdam")) != grey
        ax = plan.plot(baseline=old)
        is_grey = np.ptp(drawn(ax, "customers").get_facecolor()[:, :3], axis=1) < 0.1
        assert list(few.index[~is_grey]) == list(gain.changed.index)
        assert len(drawn(ax, "old_sites").get_offsets()) == 2
        with pytest.raises(InputError, match="different customers"):
            plan.explore(baseline=geoweber.evaluate(few.head(9), depots))


def test_money_and_suppliers(few, depots, visit):
    money = {"transport_cost": "2/km", "facility_cost": 500, "suppliers": depots, "inbound": 0.5, "detour": 1.25}
    plan = geoweber.evaluate(few, points([8, 12], [50, 51]), **money)
    shown, site = visit(plan, tiles=None), plan.facilities.iloc[0]
    assert f"Total cost\n{plan.total_cost:,.0f}" in shown.page.locator(".gw-totals").inner_text()
    assert "times 1.25" in shown.page.locator(".gw-measurement").inner_text()
    shown.badge(1).hover()
    parts = {"Outbound cost": f"{site.out_cost:,.0f}", "Inbound cost": f"{site.in_cost:,.0f}", "Facility cost": "500"}
    assert shown.tooltip()[1].items() >= parts.items()
    for name, demand in plan.flows.groupby("supplier").demand.sum().items():
        shown.page.get_by_label(f"Supplier {name}", exact=True).focus()
        assert shown.tooltip() == ("Supplier", {"Name": name, "Demand": f"{demand:g}"})
    assert shown.painted("flows") > 500
    assert len(drawn(plan.plot(), "suppliers").get_offsets()) == plan.flows.supplier.nunique()


@pytest.fixture(scope="module")
def sweep(few):
    frame = few.rename(columns={"population": TEXTS[1]}).assign(name=np.resize(TEXTS, 60))
    return geoweber.sweep(frame, [1, 2, 3, 5, 8], weight=TEXTS[1], candidates=frame.head(12), service_distance="90 km")


def assert_shows(shown, plan):
    count = len(plan.facilities)
    for parts in (".gw-site", "path.gw-territory", ".gw-facilities tbody tr"):
        assert shown.page.locator(parts).count() == count
    assert shown.page.locator("canvas.gw-customers").count() == shown.page.locator(".gw-panel").count() == 1
    assert shown.page.locator(".gw-stepper output").inner_text().startswith(f"Facilities: {count}")
    assert f"{plan.mean_distance / 1000:.1f} km" in shown.page.locator(".gw-totals").text_content()
    assert shown.page.locator("td.gw-name > :first-child").all_text_contents() == list(plan.facilities["name"])
    box = shown.badge(count).bounding_box()
    middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    assert middle == pytest.approx(shown.pixel(*plan.facilities.geometry.iloc[-1].coords[0]), abs=1.5)


def test_a_sweep_steps_through_its_plans_by_keyboard(sweep, few, visit):
    shown = visit(sweep, title=TEXTS[0], tiles=None)
    assert_shows(shown, sweep.plans[sweep.suggested])
    assert shown.page.locator("h1").text_content() == TEXTS[0]
    assert TEXTS[1] in shown.page.locator(".gw-stepper p").first.text_content()
    shown.page.get_by_label("Reach").uncheck()
    shown.page.get_by_label("Fewer facilities").focus()
    view = shown.page.evaluate("map.getBounds().toBBoxString()")
    for keys, k in ((["Tab", "Home"], 1), (["ArrowRight"], 2), (["End"], 8), (["Shift+Tab", "Enter"], 5)):
        for key in keys:
            shown.page.keyboard.press(key)
        assert_shows(shown, sweep.plans[k])
    assert shown.page.evaluate("map.getBounds().toBBoxString()") == view
    assert shown.painted("reach") == 0
    shown.page.mouse.move(*shown.pixel(*place_of(few, "Rostock")))
    rostock = sweep.plans[5].customers[few.name == "Rostock"].iloc[0]
    assert shown.tooltip()[0] == f"Customer of facility {rostock.facility}"
    assert shown.tooltip()[1]["Distance"] == f"{rostock['distance'] / 1000:.1f} km"
    assert shown.page.evaluate("window.ran") is None
    assert shown.page.locator("img").count() == 0


def test_a_sweep_on_a_phone(sweep, visit):
    shown = visit(sweep, phone=True, tiles=None)
    more, curve = shown.page.get_by_label("More facilities"), shown.page.locator(".gw-stepper svg")
    panel, button = shown.page.locator(".gw-panel").bounding_box(), more.bounding_box()
    assert in_view(panel, 375, 667)
    assert panel["height"] < 667 / 2
    curve.tap(position={"x": 5, "y": 40})
    more.tap()
    assert_shows(shown, sweep.plans[2])
    assert more.bounding_box() == button
    assert not overlap(shown.badge(2).bounding_box(), panel)


@pytest.mark.filterwarnings("ignore:The total is still falling")
@pytest.mark.parametrize(
    ("options", "column", "divisor", "label"),
    [
        ({"objective": "worst"}, "worst", 1000, "Worst distance (km)"),
        ({"objective": "coverage", "service_distance": "90 km"}, "within", 1, "Demand within 90 km"),
        ({"transport_cost": "2/km", "facility_cost": 3000}, "total_cost", 1, "Cost"),
    ],
)
def test_a_sweep_draws_the_curve_of_its_objective(few, tmp_path, options, column, divisor, label):
    sweep = geoweber.sweep(few, range(1, 5), candidates=few.head(8), **options)
    ax, expected = sweep.plot(), sweep.table[column] / divisor
    assert any(np.allclose(line.get_ydata(), expected) for line in ax.lines if len(line.get_ydata()) == 4)
    assert np.allclose(drawn(ax, "suggested").get_offsets(), [sweep.suggested, expected[sweep.suggested]])
    assert ax.get_ylabel() == label
    sweep.to_html(tmp_path / "sweep.html")
    assert content_of(tmp_path / "sweep.html")["sweep"]["values"] == list(sweep.table[column])
