import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core import paper


def test_table_1_follows_from_the_geometry():
    assert_allclose(owc.los_channel(paper.LEDS_M, paper.DETECTORS_M), paper.H_A, atol=5e-12, rtol=0)


def test_the_channel_of_fath_and_haas():
    # The gains as the repository Chauency/MIMO-VLC transcribes them.
    square = np.array([[1, 1, 0], [1, -1, 0], [-1, -1, 0], [-1, 1, 0]]) / 2
    channel = owc.los_channel(
        0.2 * square + [0, 0, 1.75], 0.1 * square, half_power_angle_deg=15, field_of_view_deg=15
    )
    assert_allclose(channel[0], [1.0708e-4, 0.9937e-4, 0.9226e-4, 0.9937e-4], rtol=1e-4)


@pytest.mark.parametrize("angle", [10, 60, 80])
def test_a_sphere_of_detectors_collects_all_light_of_a_tilted_led(angle):
    count = 20_000
    height, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * 2.399963229728653
    sphere = np.column_stack(
        [np.sqrt(1 - height**2) * f(turn) for f in (np.cos, np.sin)] + [height]
    )
    channel = owc.los_channel(
        [0, 0, 0],
        sphere,
        half_power_angle_deg=angle,
        area_m2=4 * math.pi / count,
        led_normals=[1, 2, -3],
        detector_normals=-sphere,
    )
    assert channel.sum() == pytest.approx(1, rel=2e-3)


def test_tilt_field_of_view_and_concentrator():
    def gain(tilt_deg, **options):
        facing = [math.sin(math.radians(tilt_deg)), 0, math.cos(math.radians(tilt_deg))]
        return owc.los_channel([0, 0, 2], [0, 0, 0], detector_normals=facing, **options).item()

    straight = 1e-4 / (4 * math.pi)
    assert_allclose([gain(0), gain(60), gain(61), gain(180)], [straight, straight / 2, 0, 0])
    assert gain(0, field_of_view_deg=30, concentrator_index=1.5) == pytest.approx(9 * straight)


def test_an_angle_in_radians_gets_a_warning():
    with pytest.warns(UserWarning, match="looks like radians.*pass 60"):
        owc.los_channel(paper.LEDS_M, paper.DETECTORS_M, field_of_view_deg=math.pi / 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detectors": [[1, 1, 3]]}, r"detectors\[0\] is at the same place as leds\[0\]"),
        ({"detectors": [[0, 0]]}, r"\(x, y, z\)"),
        ({"field_of_view_deg": 120}, "at most 90"),
        ({"half_power_angle_deg": 90}, "less than 90"),
        ({"area_m2": 100}, "times the light"),
        ({"led_normals": [0, 0, 0]}, "is zero"),
        ({"concentrator_index": 0.5}, "1 or more"),
    ],
)
def test_impossible_geometry_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        owc.los_channel(**{"leds": paper.LEDS_M, "detectors": paper.DETECTORS_M} | options)
