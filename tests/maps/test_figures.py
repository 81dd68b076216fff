import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from pyproj import Geod

import geoweber
from geoweber import InputError
from tests.maps.conftest import awkward_plan, drawn, points


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def assert_nothing_is_clipped(ax):
    box, size = ax.figure.get_tightbbox(), ax.figure.get_size_inches()
    assert (box.p0 >= 0).all()
    assert (box.p1 <= size).all()


def test_the_plan_is_drawn_in_the_customers_crs(towns):
    plan = geoweber.locate(towns.to_crs(25832), 3, weight="population", existing=towns.head(1), effort="quick")
    ax = plan.plot(links=True)
    sites, by_size = plan.facilities, plan.customers.sort_values("population", ascending=False, kind="stable")
    for name, rows in (("new", sites[~sites.existing]), ("existing", sites[sites.existing]), ("customers", by_size)):
        assert np.allclose(drawn(ax, name).get_offsets(), rows.get_coordinates())
    areas = drawn(ax, "customers").get_sizes()[:10]
    assert areas / areas[0] == pytest.approx(by_size.population[:10] / by_size.population.max())
    fills = drawn(ax, "territories").get_facecolor()[:, :3]
    assert np.array_equal(drawn(ax, "customers").get_facecolor()[:, :3], fills[by_size.facility - 1])
    assert len(drawn(ax, "links").get_segments()) == len(towns)
    assert_nothing_is_clipped(ax)


def test_awkward_plans(awkward):
    for contours in ("cost", "uncertainty"):
        ax = awkward.plot(contours=contours, links=True)
        assert all(ax.viewLim.contains(*site) for site in drawn(ax, "new").get_offsets())
    assert_nothing_is_clipped(ax)


def test_across_the_date_line(towns):
    ax = awkward_plan("date line in mercator", towns).plot(links=True)
    assert ax.viewLim.width < 20
    assert max(np.ptp(line[:, 0]) for line in drawn(ax, "links").get_segments()) < 10
    assert {"178°E", "180°", "178°W"} <= {label.get_text() for label in ax.get_xticklabels()}


@pytest.mark.parametrize(("name", "levels"), [("joint_distance", [2e4, 3e4]), ("uncertainty", [0.6, 0.85])])
def test_contours_follow_the_papers_formulas(plan, name, levels):
    lines = drawn(plan.plot(contours=name, levels=levels), name)
    for level, path in zip(levels, lines.get_paths(), strict=True):
        x, y = path.vertices[::10].T
        sites = plan.facilities.geometry
        apart = np.array([Geod(ellps="WGS84").inv(x, y, x * 0 + site.x, y * 0 + site.y)[2] for site in sites])
        joint = 1 / (1 / apart).sum(axis=0)
        expected = joint if name == "joint_distance" else 6 * joint / apart.prod(axis=0) ** (1 / 6)
        assert len(x) > 10
        assert expected == pytest.approx(level, rel=0.005)


def test_cost_contours_are_those_of_the_layer(plan):
    ax = plan.plot(contours="cost", levels=[0.1], facility=2)
    regions = plan.cost_contours([0.1]).geometry
    assert drawn(ax, "cost").get_paths()[1].get_extents().extents == pytest.approx(regions[1].bounds)
    view = shapely.box(*ax.viewLim.extents)
    assert view.contains(regions[1])
    assert view.area < 20 * regions[1].envelope.area
    assert "up to 10 %" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_scale_bar_is_true_in_web_mercator(towns):
    ax = geoweber.locate(towns.to_crs(3857)).plot()
    label, bar = ax.artists[0].get_child().get_children()
    ends = points(ax.viewLim.x0 + np.array([0, bar.get_children()[0].get_width()]), [np.mean(ax.get_ylim())] * 2, 3857)
    metres = Geod(ellps="WGS84").inv(*ends.to_crs(4326).get_coordinates().to_numpy().ravel())[2]
    assert metres == pytest.approx(1000 * float(label.get_text()[:-3]), rel=0.002)


def test_users_text_is_not_a_formula(towns):
    text = r"$\notacommand{$ 5 % & $x_1$"
    frame = towns.head(30).rename(columns={"population": text})
    figures = [geoweber.locate(frame, weight=text).plot(title=text), geoweber.sweep(frame, [1, 2], weight=text).plot()]
    for ax in figures:
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(svg := io.StringIO(), format="svg")
        assert text.replace("&", "&amp;") in svg.getvalue()


def test_a_users_axes_are_used_and_their_figure_is_left_alone(plan):
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4))
    assert plan.plot(left, title="", legend=False) is left
    assert (left.get_title(), left.get_legend(), right.has_data()) == ("", None, False)
    assert list(figure.get_size_inches()) == [9, 4]
    assert plt.get_fignums() == [figure.number]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contours": "costs"}, "contours"),
        ({"levels": [1]}, "levels needs contours"),
        ({"contours": "uncertainty", "levels": ["high"]}, "levels"),
        ({"facility": 7}, "no facility 7"),
        ({"ax": "left"}, "must be one matplotlib Axes"),
    ],
)
def test_bad_options_open_no_figure(plan, options, message):
    with pytest.raises(InputError, match=message):
        plan.plot(**options)
    assert plt.get_fignums() == []


@pytest.mark.filterwarnings("ignore:The total is still falling")
@pytest.mark.parametrize("goal", [{}, {"facility_cost": 4e5, "service_distance": 1.5e5, "service_share": 0.6}])
def test_sweep(towns, goal):
    sweep = geoweber.sweep(towns.head(60), range(1, 6), effort="quick", **goal)
    ax, table = sweep.plot(), sweep.table
    assert np.allclose(ax.lines[0].get_xydata(), np.column_stack([table.k, table.cost / 1000]))
    deciding = table.total_cost if goal else table.cost
    assert np.allclose(drawn(ax, "suggested").get_offsets(), [sweep.suggested, deciding[sweep.suggested] / 1000])
    if goal:
        assert np.allclose(ax.figure.axes[1].lines[0].get_ydata(), table.within)
    assert_nothing_is_clipped(ax)
