import csv

import numpy as np
import pandas as pd
import pytest
from matplotlib.cbook import is_math_text
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core import plots

SNRS = [0, 5, 10]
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
        ({"x": [1, 2], "x_label": "x"}, "x has 2"),
        ({"x": SNRS}, "together"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        owc.plot(*RESULTS, **options)
