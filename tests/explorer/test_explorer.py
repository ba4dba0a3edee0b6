import numpy as np
import pytest

import owc_core as owc
from owc_core import paper
from owc_core.explorer import explorer
from owc_core.explorer.link import link_tab
from owc_core.explorer.room import room_tab


def move(panel, **values):
    """Set controls with a single redraw. An error in it reaches the test."""
    for name, value in values.items():
        panel.controls[name].unobserve_all()
        panel.controls[name].value = value
    panel.redraw()
    assert bytes(panel.picture.value).startswith(b"\x89PNG")
    return panel.readout.value


def add_bracket(panel):
    panel.widget.children[1].children[-1].click()


@pytest.mark.long
def test_the_room_shows_the_bounds_of_the_moved_receiver():
    tab = room_tab("bit")
    move(tab, x=-1, y=0.5, turn=90, snr=61, led2=False)
    tab.controls["view"].value = 50  # This one redraws by itself.
    detectors = [[-1, 0.6, 0.75], [-1, 0.4, 0.75]]
    channel = owc.los_channel(paper.LEDS_M[[0, 2, 3]], detectors, field_of_view_deg=50)
    bounds, bracket = (f(channel, 61, unit="bit") for f in (owc.capacity_bounds, owc.capacity))
    assert f"{bounds.lower:.3f} to {bounds.upper:.3f} bits" in tab.readout.value
    add_bracket(tab)
    assert f"Capacity: {bracket.lower:.3f}" in tab.readout.value
    assert "Capacity:" not in move(tab, x=0)


def test_a_receiver_in_the_dark():
    tab = room_tab("nat")
    assert "No LED is in view" in move(tab, x=0, y=0, view=5)
    add_bracket(tab)
    assert "No LED is in view" in move(tab, view=90, led1=False, led2=False, led3=False, led4=False)


@pytest.mark.parametrize("kind", [room_tab, link_tab])
def test_no_setting_raises(kind):
    tab, rng = kind("nat"), np.random.default_rng(0)

    def choices(control):
        if hasattr(control, "min"):
            return [control.min, control.max, control.value, max(control.min, 0)]
        return getattr(control, "options", [True, True, False])

    options = {name: choices(control) for name, control in tab.controls.items()}
    for _ in range(15):
        text = move(tab, **{name: each[rng.integers(len(each))] for name, each in options.items()})
        assert "nan" not in text


def test_the_explorer_has_both_tabs():
    assert list(explorer().titles) == ["Room", "Outdoor link"]


def test_a_narrower_view_makes_the_rate_jump_where_the_notebook_says():
    detectors = np.array([0.6, 0.6, 0.75]) + np.outer([0.1, -0.1], [3**0.5 / 2, 0.5, 0])
    wide, narrow = (owc.los_channel(paper.LEDS_M, detectors, field_of_view_deg=a) for a in (60, 45))
    assert (narrow > 0).sum(axis=0).tolist() == [2, 2, 2, 1]
    assert owc.capacity_bounds(narrow, 70).lower > owc.capacity_bounds(wide, 70).lower + 0.5


def test_the_read_out_gives_the_maps_own_value():
    tab = room_tab("nat")
    text = move(tab, x=-1.9, y=-1.9, snr=62)
    assert f"here {tab.axes[0].images[0].get_array()[0, 0]:.3f}." in text
