import csv

import numpy as np
import pandas as pd
import pytest
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core import plots
from owc_core.plots.export import plotted_data

SNRS = [0, 5, 10]
FADING = {"realizations": 200, "seed": 0}
RESULTS = [owc.capacity([[gain]], SNRS) for gain in (1, 2, 3, 4)]
AWKWARD = ["$5 vs $10", "_ref", "cost $5 & 10% off $", r"a\$b, {c}"]


def saved(figure, folder):
    plots.save_figure(figure, folder / "figure")
    with (folder / "figure.csv").open() as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("labels", [None, AWKWARD, ["same"] * 4])
def test_compared_results_differ_in_colour_dash_and_data(labels, tmp_path):
    figure = owc.plot(*RESULTS, labels=labels)
    lines = figure.axes[0].get_legend().legend_handles
    assert (
        len({line.get_color() for line in lines})
        == len({line.get_linestyle() for line in lines})
        == 4
    )
    heading, *rows = saved(figure, tmp_path)
    assert len(set(heading)) == 9
    assert_allclose(
        np.array(rows, dtype=float).T[2::2], [each.lower for each in RESULTS], atol=2e-3
    )


@pytest.mark.parametrize(
    "draw",
    [
        lambda: owc.plot(*RESULTS, labels=AWKWARD),
        lambda: plots.plot_gaps(*RESULTS, labels=AWKWARD),
        lambda: plots.plot_curves(SNRS, dict.fromkeys(AWKWARD, SNRS), "y"),
    ],
)
def test_labels_stay_text(draw, tmp_path):
    figure = draw()
    texts = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert not any(map(is_math_text, texts))
    assert [text.replace(r"\$", "$") for text in texts] == AWKWARD
    assert all(
        any(name.startswith(label) for name in saved(figure, tmp_path)[0]) for label in AWKWARD
    )


def test_style_does_not_follow_from_a_labels_text():
    axes = owc.plot(
        owc.information_rate([[1]], [[0], [1]], SNRS), labels=["Capacity, lower end"]
    ).axes[0]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["Capacity, lower end"]
    assert not axes.collections


def test_a_solvers_ends_are_drawn_rounded_outwards():
    upper, lower = (line.get_ydata() for line in owc.plot(RESULTS[0]).axes[0].lines)
    assert ((lower <= RESULTS[0].lower) & (RESULTS[0].upper <= upper)).all()
    assert_allclose(lower, lower.round(4))


def test_curves_against_any_quantity(tmp_path):
    metres = np.array([4000, 1000, 2000])
    stack = owc.capacity_bounds(1e3 / metres[:, None, None], 10)
    heading, *rows = saved(owc.plot(stack, x=metres, x_label="Path (m)"), tmp_path)
    assert heading[0] == "Path (m)"
    assert_allclose(
        np.array(rows, dtype=float)[:, [0, 3]], np.c_[metres, stack.lower][[1, 2, 0]], rtol=1e-5
    )
    figure = plots.plot_curves(metres, {"a": [1, 2, 3]}, "Rate (Mbit/s)", x_label="Path (m)")
    plots.save_data(figure, tmp_path / "plain.csv")
    assert (tmp_path / "plain.csv").read_text().split()[:2] == ["path_m,a_mbit_s", "1000.0,2.0"]


def test_a_figures_data_under_plain_headings(tmp_path):
    bounds = owc.capacity_bounds([[1]], SNRS)
    plots.save_data(owc.plot(bounds), tmp_path / "plain.tsv")
    assert_allclose(
        pd.read_table(tmp_path / "plain.tsv")["upper_bound_nu_nats"], bounds.upper_nu, rtol=1e-5
    )


def test_a_map_puts_each_rate_at_its_place(tmp_path):
    x, y = [0, 0.5, 1], [-1, 0]
    places = np.dstack([*np.meshgrid(x, y), np.zeros((2, 3))])[:, :, None]
    rates = owc.capacity_bounds(owc.los_channel([1, -1, 2], places), 60)
    rows = np.array(saved(plots.plot_map(x, y, rates), tmp_path)[1:], dtype=float)
    assert rows[rows[:, 2].argmax()].tolist() == [1, -1, pytest.approx(rates.lower.max(), rel=1e-5)]
    with pytest.raises(ValueError, match=r"3 \(y_m\) by 2"):
        plots.plot_map(y, x, rates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": ["a"]}, "labels has 1"),
        ({"x": [1, 2], "x_label": "x"}, r"x has shape \(2,\)"),
        ({"x": SNRS}, "together"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        owc.plot(*RESULTS, **options)


def test_a_narrow_bracket_is_still_drawn_outwards():
    result = owc.capacity([[1]], np.arange(50, 70))
    upper, lower = (line.get_ydata() for line in owc.plot(result).axes[0].lines)
    assert ((lower <= result.lower) & (result.upper <= upper)).all()


def test_an_uneven_map_in_any_order_saves_the_true_places():
    x, y = [3, 0, 1], [1, -1]
    places = np.dstack([*np.meshgrid(x, y), np.zeros((2, 3))])[:, :, None]
    rates = owc.capacity_bounds(owc.los_channel([1, -1, 2], places), 60)
    rows = np.array(plotted_data(plots.plot_map(x, y, rates))[1:], dtype=float)
    expected = np.c_[places.reshape(-1, 3)[:, :2], rates.lower.ravel()]
    assert_allclose(sorted(rows.tolist()), sorted(expected.tolist()), rtol=1e-5)


def test_each_panel_is_saved_under_its_own_quantity():
    figure = Figure()
    panels = figure.subplots(1, 4)
    plots.plot_curves([1, 2], {"a": [3, 4]}, "Rate", x_label="Power", axes=panels[0])
    plots.plot_curves([1, 2], {"a": [5, 6]}, "Gap", x_label="Power", axes=panels[1])
    assert plotted_data(figure)[0] == ["Power", "a: Rate", "a: Gap"]
    plots.plot_curves([1, 2], {"a": [7, 8]}, "Rate", x_label="Height", axes=panels[2])
    assert plotted_data(figure)[-1] == ["a: Rate against Height", "2", "8"]
    plots.plot_map([0], [0], owc.capacity_bounds([[[[1]]]], 0), axes=panels[3])
    with pytest.raises(ValueError, match="a map beside"):
        plotted_data(figure)


def test_what_would_be_drawn_wrongly_or_not_at_all_is_refused():
    stack = owc.capacity_bounds(np.ones((2, 1, 1)), SNRS)
    with pytest.raises(ValueError, match=r"x has shape \(3, 2\)"):
        owc.plot(stack, x=np.ones((3, 2)), x_label="x")
    with pytest.warns(UserWarning, match="No result has a curve"):
        plots.plot_asymptotes(RESULTS[0])


def test_an_outages_band_reaches_down_where_its_lower_end_is_0():
    outage = owc.outage_bounds(owc.FsoLink(), (2, 2), [49, 53, 55, 70], rate=2, **FADING)
    assert outage.lower[1] == 0 < outage.upper[2]
    axes = owc.plot(outage, labels=["2x2"]).axes[0]
    band = axes.transData.transform_path(axes.collections[0].get_paths()[0])
    assert band.contains_point(axes.transData.transform([54, 0.01]))
    assert not band.contains_point(axes.transData.transform([60, 0.01]))
