from itertools import combinations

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
        listed = getattr(control, "options", [True, True, False])
        return [each[1] if isinstance(each, tuple) else each for each in listed]

    options = {name: choices(control) for name, control in tab.controls.items()}
    for _ in range(15):
        text = move(tab, **{name: each[rng.integers(len(each))] for name, each in options.items()})
        assert "nan" not in text


def test_the_pyramid_has_four_faces_that_turn_with_it():
    tab = room_tab("nat")
    text = move(tab, receiver=True, slope=45, turn=45)
    facing = [[x, y, 2**0.5] for x in (1, -1) for y in (1, -1)]
    channel = owc.los_channel(paper.LEDS_M, [0.6, 0.2, 0.75], detector_normals=facing)
    bounds = owc.capacity_bounds(channel, 70)
    assert f"{bounds.lower:.3f} to {bounds.upper:.3f} nats" in text
    assert "Rank 1" in move(tab, slope=0)
    assert "Rank 4" in move(tab, slope=30, turn=30)
    assert "Rank 2" in move(tab, receiver=False)


def test_the_names_of_nearly_equal_columns_stay_apart():
    tab = room_tab("nat")
    for x, y, turn in (0, 0.05, 0), (0.05, 0, 5), (0.05, 0.05, 45), (1.9, 0.05, 0):
        move(tab, x=x, y=y, turn=turn, view=90)
        boxes = [name.get_window_extent() for name in tab.axes[1].texts if name.get_text()]
        assert len(boxes) > 1
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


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
