import itertools
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from example_reports import cell, clamp_run, judgement, pair, picture_run, receptor
from hypothesis import given
from hypothesis import strategies as st

from aiispec.model.network import Member, Network
from aiispec.model.site import Site
from aiispec.report.figures import gallery, shapes
from aiispec.report.figures.axes import Scale
from aiispec.report.figures.bands import draw_band
from aiispec.report.figures.plots import draw_plot, thinned
from aiispec.report.figures.projection import choose_view
from aiispec.report.figures.scene import Box, Dots, Image, Lines, Text
from aiispec.report.figures.schemes import lay_out
from aiispec.report.figures.svg import to_svg
from aiispec.results import Axis, Curve, Heatmap, Outcome, Plot, ShapePlot
from aiispec.targets.judgement import Point
from aiispec.units import CURRENT, NUMBER, TIME


def of(scene, kind):
    return [shape for shape in scene.shapes if isinstance(shape, kind)]


def words(scene):
    return [text.text for text in of(scene, Text)]


def test_thinning_keeps_the_shape_and_a_spike_of_one_sample():
    x = np.linspace(0, 300, 200_001)
    y = 100 * np.exp(-x / 40)
    smooth = thinned(np.column_stack([x, y]))
    assert len(smooth) < 40
    assert abs(np.interp(x, *smooth.T) - y).max() < 0.6
    y[123_457] = 250
    assert thinned(np.column_stack([x, y]))[:, 1].max() == 250


def test_thinning_keeps_gaps_and_curves_that_turn_back():
    angle = np.linspace(0, 2 * np.pi, 5000)
    ring = thinned(100 * np.column_stack([np.cos(angle), np.sin(angle)]))
    assert np.ptp(ring, axis=0) == pytest.approx([200, 200], abs=1)
    broken = thinned(np.array([[0, 0], [5, 1], [np.nan, 2], [10, 3], [15, 9.0]]))
    assert np.isnan(broken[:, 0]).tolist() == [False, False, True, False, False]


ANY = st.floats(-1e100, 1e100) | st.sampled_from([np.nan, np.inf, 0.0])
STYLES = st.sampled_from(["line", "dashed", "points", "line_points", "bars"])


@given(st.lists(st.tuples(ANY, ANY), max_size=6), st.booleans(), st.booleans(), STYLES)
def test_any_values_stay_inside_the_figure(points, log_x, log_y, style):
    x, y = np.array(points, dtype=float).reshape(-1, 2).T
    axes = Axis("x", TIME, log_x), Axis("y", CURRENT, log_y)
    scene = gallery.draw(Plot("", *axes, (Curve("", x, y, style),)))
    ElementTree.fromstring(to_svg(scene, ""))
    drawn = np.concatenate(
        [s.points for s in of(scene, Lines)] + [s.centres for s in of(scene, Dots)]
    )
    assert not ((drawn < 0) | (drawn > [scene.width, scene.height])).any()


@pytest.mark.parametrize(
    ("values", "log", "labels"),
    [
        ([0, 0.3], False, ["0", "0.05", "0.1", "0.15", "0.2", "0.25", "0.3"]),
        ([-60.004, -60], False, ["−60.004", "−60.003", "−60.002", "−60.001", "−60"]),
        ([1, 1000], True, ["1", "10", "100", "1000"]),
        ([1e-6, 1e-3], True, ["10⁻⁶", "10⁻⁵", "10⁻⁴", "10⁻³"]),
    ],
)
def test_ticks_are_round(values, log, labels):
    ticks = Scale.covering(np.array(values, dtype=float), log).ticks()
    assert [label for _, label in ticks] == labels
    assert [share for share, _ in ticks] == pytest.approx(np.linspace(0, 1, len(labels)), abs=1e-6)


def test_axes_are_in_reported_units():
    scene = gallery.draw(clamp_run(20).outcome.figures[0])
    assert {"step (pA)", "400", "Time (ms)"} <= set(words(scene))


def test_a_long_sweep_is_one_small_overlay_that_says_what_it_leaves_out():
    (picture,) = gallery.experiment_pictures([clamp_run(rs) for rs in range(10, 110)], set())
    assert picture.note == "7 of 100 runs shown"
    assert all(f">{label}<" in picture.svg for label in ("rs:", "10 MΩ", "109 MΩ", "fit"))
    assert len(picture.svg) < 10_000


def test_a_sweep_over_a_population_is_shown_for_one_cell():
    runs = [
        replace(clamp_run(rs), parameters={"name": name, "rs": rs})
        for name in "abcde"
        for rs in (10, 20, 30)
    ]
    (picture,) = gallery.experiment_pictures(runs, set())
    assert picture.note == "a; 3 of 15 runs shown"


def test_a_study_shows_a_drawing_once():
    drawn = set()
    assert len(gallery.experiment_pictures([picture_run()] * 5, drawn)) == 4
    assert gallery.experiment_pictures([picture_run()], drawn) == []


def test_traces_are_drawn_where_a_protocol_has_no_figure():
    run = clamp_run(20)
    bare = replace(run, outcome=Outcome((), run.outcome.traces))
    assert [p.title for p in gallery.experiment_pictures([bare], set())] == ["Current"]


@pytest.mark.parametrize(("value", "side"), [(400, -1), (500, 0), (600, 1)])
def test_a_result_is_drawn_on_its_side_of_the_band(value, side):
    scene = draw_band(judgement(value=value))
    (band,), x = of(scene, Box), of(scene, Dots)[0].centres[0, 0]
    assert int(x > band.x + band.width) - int(x < band.x) == side


def test_a_band_with_one_limit_runs_to_the_edge():
    scene = draw_band(judgement(high=None, expected=None))
    assert of(scene, Box)[0].x + of(scene, Box)[0].width >= scene.width


def test_a_heat_map_has_its_first_row_at_the_bottom():
    axis = Axis("", NUMBER)
    scene = gallery.draw(Heatmap("", axis, axis, axis, (0, 1, 0, 1), np.array([[0, 0], [0, 1.0]])))
    pixels, bar = (image.pixels for image in of(scene, Image))
    assert (pixels[0, -1] == bar[0, -1]).all()
    assert (pixels[-1, -1] == bar[0, 0]).all()


def test_sites_and_junctions_are_drawn_where_they_are():
    network = pair()
    view = choose_view(network, 380)
    scene = gallery.draw(ShapePlot("", network, {"tip": Site(0, 2, 1)}))
    assert view.site(Site(0, 2, 1)) - view.soma(0) == pytest.approx(
        view.scale * np.array([70, -20])
    )
    assert abs(view.soma(0) - view.soma(1)).max() > 35 * view.scale
    ends = [view.site(Site(0, 3, 1)), view.site(Site(1, 2, 1))]
    for wanted in (ends, [view.site(Site(0, 2, 1))]):
        assert any(np.array_equal(dots.centres, wanted) for dots in of(scene, Dots))
    assert {"tip", "a", "b", "soma", "axon", "1 gap junction"} <= set(words(scene))


def test_a_large_network_stays_small_and_says_how():
    shared, count = cell(), shapes.MAX_SECTIONS // 3
    members = tuple(Member(f"c{i}", shared, (i % 50 * 99, i // 50 * 99, 0)) for i in range(count))
    svg = to_svg(gallery.draw(ShapePlot("", Network("sheet", members, home=0))), "")
    assert f"{count - 1:,} cells drawn as dots" in svg
    assert len(svg) < 30_000


def test_a_state_diagram_names_states_and_rates():
    shown = set(words(gallery.draw(ShapePlot("", receptor()))))
    assert {"C0", "O", "20 pS", "on·c", "beta*", "on = 1e7 /M/s", "* has a caveat"} <= shown


def test_a_lattice_of_states_is_laid_out_as_one():
    rows = [[f"{row}{k}" for k in range(5)] for row in "RD"]
    edges = [(a, b, True) for row in rows for a, b in itertools.pairwise(row)]
    edges += [(a, b, False) for a, b in zip(*rows, strict=True)]
    edges += [(f"R{k}", f"O{k}", False) for k in (2, 3, 4)]
    opened = ("O2", "O3", "O4")
    places = lay_out((*rows[0], *rows[1], *opened), tuple(edges), frozenset(opened))
    assert all(places[b] - places[a] == 1 for a, b, binds in edges if binds)
    assert all(abs(places[b] - places[a]) == 1 for a, b, _ in edges)
    assert places["O3"].imag < places["R3"].imag < places["D3"].imag


@given(st.sets(st.tuples(st.integers(0, 7), st.integers(0, 7)).filter(lambda e: e[0] < e[1])))
def test_every_state_has_a_place_of_its_own(pairs):
    edges = tuple((str(a), str(b), a % 2 == 0) for a, b in sorted(pairs)[:12])
    assert len(set(lay_out(tuple("01234567"), edges, frozenset("7")).values())) == 8


def test_each_series_of_a_trend_has_its_own_line():
    points = tuple(Point(v, {}, True, k) for k, v in ((0, 3), (0, 4), (1, 1), (1, 2)))
    scene = draw_band(replace(judgement(), points=points, low=None, high=None))
    assert len(of(scene, Lines)) == 2


def test_the_limits_of_a_narrow_band_differ():
    points = (Point(1.0, {}, True),)
    narrow = replace(
        judgement(), kind=NUMBER, points=points, expected=1, low=1 - 1e-5, high=1.00001
    )
    assert len(set(words(draw_band(narrow)))) == 2


def test_tick_labels_do_not_touch_and_names_stand_for_their_numbers():
    def labels(axis, x):
        curve = Curve("", np.array(x), np.full(len(x), -50.0))
        scene = draw_plot(Plot("", axis, Axis("y", NUMBER), (curve,)))
        return [word for word in words(scene) if word[0] not in "−xy"]

    assert labels(Axis("x", NUMBER, log=True), [820.0, 6800.0]) == ["2000", "4000", "6000"]
    assert labels(Axis("x", NUMBER, names=("on", "off")), [1.0, 2.0]) == ["on", "off"]
