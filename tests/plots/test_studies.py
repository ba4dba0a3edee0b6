"""A user's own curves, a stack at several SNRs, and the distribution of a stack's rates."""

import numpy as np
import pytest

import owc_core as owc
from owc_core import plots

STACK = np.random.default_rng(0).random((5, 2, 2))
BOUNDS = owc.capacity_bounds(STACK[0], [20, 0, 10])


def _lines(figure):
    return {line.get_gid(): line for line in figure.axes[0].lines}


def _legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_own_curves_share_the_snrs_and_take_no_colour_that_is_in_use(tmp_path):
    figure = owc.plot(BOUNDS, {"Zero forcing": [3, 1, np.nan], "Other": (1, 2, 3)})
    lines = _lines(figure)
    np.testing.assert_equal(lines["Zero forcing"].get_xydata(), [[0, 1], [10, np.nan], [20, 3]])
    assert len({line.get_color() for line in lines.values()}) == 5
    plots.save_data(figure, tmp_path / "drawn.csv")
    assert "zero_forcing_nats,other_nats" in (tmp_path / "drawn.csv").read_text()


@pytest.mark.parametrize(("mathtext", "dollar"), [(True, "$"), (False, r"\$")])
def test_mathtext_covers_every_label(mathtext, dollar):
    names = {"labels": ["$a$"], "x": [1, 2, 3], "x_label": "$c$"}
    figure = owc.plot({"$b$": [1, 2, 3]}, BOUNDS, mathtext=mathtext, **names)
    shown = [*_legend(figure), figure.axes[0].get_xlabel()]
    assert shown == [dollar + letter + dollar for letter in "abc"]


@pytest.mark.parametrize(
    "add",
    [
        lambda axes: (axes.plot([0, 20], [1, 50], label="Mine"), axes.legend()),
        lambda axes: plots.plot_curves([0, 20], {"Mine": [1, 50]}, "Rate", axes=axes),
    ],
)
def test_a_curve_that_is_added_later_keeps_the_style_and_is_in_view(add):
    axes = owc.plot(BOUNDS).axes[0]
    add(axes)
    legend = axes.get_legend()
    assert not legend.get_frame_on()
    assert [text.get_fontfamily() for text in legend.get_texts()] == [["STIXGeneral"]] * 4
    assert axes.get_ylim()[0] <= 0 < 50 <= axes.get_ylim()[1]


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ((BOUNDS, {"Mine": [1, 2]}), r"curves\['Mine'\] has 2 values; give 3"),
        ((BOUNDS, {"Mine": BOUNDS}), "give 3 numbers"),
        ((owc.capacity_bounds(STACK, [0, 10]), {"Mine": np.ones((2, 5))}), r"in shape \(5, 2\)"),
        (({"Mine": [1, 2]},), "plot_curves"),
    ],
)
def test_misshapen_curves_are_refused(results, message):
    with pytest.raises(ValueError, match=message):
        owc.plot(*results)


@pytest.mark.parametrize("snr_db", [[10, 20], [0, 5, 10, 15, 20]])
def test_a_stack_against_x_has_a_curve_for_each_snr(snr_db):
    result, x = owc.capacity_bounds(STACK, snr_db), {"x": [5, 4, 3, 2, 1], "x_label": "Tilt"}
    assert _legend(owc.plot(result, **x)) == [f"{snr} dB" for snr in snr_db]
    lines = _lines(owc.plot(result, {"Half": result.lower / 2}, labels=["All"], **x))
    for snr in snr_db:
        alone = owc.capacity_bounds(STACK[::-1], snr).lower
        assert lines[f"All, {snr} dB, lower end"].get_ydata() == pytest.approx(alone, abs=1e-4)
        assert lines[f"Half, {snr} dB"].get_ydata() == pytest.approx(alone / 2, abs=1e-4)


def test_the_band_holds_the_distribution_of_anything_within_the_brackets():
    stack = np.random.default_rng(1).random((4, 10, 2, 2))
    figure = plots.plot_distribution(owc.capacity_bounds(stack, [10, 20]))
    assert _legend(figure) == ["10 dB", "20 dB"]
    alone, lines = owc.capacity_bounds(stack, 20), _lines(figure)
    for end in "lower", "upper":
        rates, shares = lines[f"20 dB, {end} end"].get_data()
        counted = [np.mean(getattr(alone, end) <= rate * (1 + 1e-5)) for rate in rates[1:]]
        assert shares == pytest.approx([0, *counted])
    middle = np.sort((alone.lower + alone.upper) / 2, axis=None)
    (band,) = figure.axes[0].collections[1].get_paths()
    assert band.contains_points(np.column_stack([middle, np.arange(0.5, 40) / 40])).all()


def test_a_distribution_needs_a_stack():
    with pytest.raises(ValueError, match="for a stack"):
        plots.plot_distribution(BOUNDS)
