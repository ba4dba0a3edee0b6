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
        ({"field_of_view_deg": [60, 0]}, r"field_of_view_deg\[1\] is 0"),
        ({"half_power_angle_deg": [60, 60, 90, 60]}, r"half_power_angle_deg\[2\] is 90"),
        ({"half_power_angle_deg": [60, 30]}, r"leds has \(4,\).*half_power_angle_deg has \(2,\)"),
        ({"detector_normals": np.eye(3)}, r"detectors has \(2,\) and detector_normals has \(3,\)"),
        ({"blockers": [(0, 0, 1)]}, "x_m, y_m, radius_m, height_m"),
        ({"blockers": [(0, 0, 1, 1), (0, 0, -1, 1)]}, r"blockers\[1\] has a negative size"),
        ({"blockers": np.ones((3, 1, 4)), "detectors": np.zeros((2, 1, 3))}, "stacks differ"),
    ],
)
def test_impossible_geometry_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        owc.los_channel(**{"leds": paper.LEDS_M, "detectors": paper.DETECTORS_M} | options)


FACING = [[1, 0, 2], [0, 1, 2], [-1, 0, 2]]


@pytest.mark.filterwarnings("ignore:Patches of")
@pytest.mark.parametrize("model", [owc.los_channel, owc.room_channel])
def test_each_device_may_have_its_own_normal_and_angle(model):
    beams, views, place = [20, 45, 60, 70], [30, 60, 85], [0.3, 0.7, 0.8]
    options = {"concentrator_index": 1.5}
    if model is owc.room_channel:
        options |= {"size_m": [4, 4, 3], "reflections": 1}

    def gains(leds, beam, facing, view):
        angles = {"half_power_angle_deg": beam, "field_of_view_deg": view}
        return model(leds, place, detector_normals=facing, **angles, **options)

    together = gains(paper.LEDS_M, beams, FACING, views)
    assert together.shape == (3, 4)
    for row, column in (0, 0), (1, 0), (1, 2), (2, 3):
        alone = gains(paper.LEDS_M[column], beams[column], FACING[row], views[row])
        assert together[row, column] == pytest.approx(alone.item(), rel=1e-12, abs=0)


def test_places_normals_angles_and_blockers_stack():
    rng = np.random.default_rng(0)
    places, views = rng.uniform(0, 1, (5, 1, 3)), rng.uniform(40, 90, (2, 1, 3))
    people = rng.uniform([0, 0, 0.1, 1], [1, 1, 0.3, 2], (5, 2, 4))

    def gains(place, view, blockers):
        optics = {"detector_normals": FACING, "field_of_view_deg": view}
        return owc.los_channel(paper.LEDS_M, place, blockers=blockers, **optics)

    stack = gains(places, views, people)
    assert stack.shape == (2, 5, 3, 4)
    assert 0 < stack.sum() < gains(places, views, []).sum()
    for view, pose in np.ndindex(2, 5):
        assert_allclose(stack[view, pose], gains(places[pose, 0], views[view, 0], people[pose]))


def is_lit(led, detector, blockers):
    """For a pair that face each other."""
    ray = np.subtract(led, detector)
    facing = {"led_normals": -ray, "detector_normals": ray}
    return owc.los_channel(led, detector, blockers=blockers, **facing)[..., 0, 0] > 0


def test_shadows_agree_with_walking_along_each_ray():
    rng = np.random.default_rng(1)
    leds, detectors = rng.uniform([-1, -1, -0.5], [1, 1, 2.5], (2, 1500, 1, 3))
    leds[:200, :, 2], leds[200:400, :, :2] = detectors[:200, :, 2], detectors[200:400, :, :2]
    keep = np.linalg.norm(leds - detectors, axis=-1)[:, 0] > 0.05
    leds, detectors = leds[keep], detectors[keep]
    people = rng.uniform([-1, -1, 0.1, 0.2], [1, 1, 0.6, 2], (len(leds), 1, 4))
    walk = detectors + np.linspace(0, 1, 2001)[:, None] * (leds - detectors)
    inside_wall = people[..., 2] - np.linalg.norm(walk[..., :2] - people[..., :2], axis=-1)
    depth = np.min([inside_wall, walk[..., 2], people[..., 3] - walk[..., 2]], axis=0).max(axis=1)
    lit = is_lit(leds, detectors, people)
    assert (depth > 0).sum() > 100
    assert not lit[depth > 0].any()
    assert lit[depth < -2e-3].all()  # A step of the walk is shorter than this.


@pytest.mark.parametrize(
    ("led", "detector", "lit"),
    [
        ([0, 0, 3], [0, 0, 1.8], True),  # On top of it.
        ([0, 0, 3], [0, 0, 1.79], False),
        ([2, 0, 3], [0.2, 0, 1], True),  # Worn on its side.
        ([-2, 0, 3], [0.2, 0, 1], False),
        ([1, 0, 0], [-1, 0, 0], False),  # Along the floor.
        ([1, 0, 1], [2, 0, 1], True),  # The line meets it, but beyond the LED.
        ([1, 0, 3], [-1, 0, 1.001], True),  # Over the rim.
        ([1, 0, 3], [-1, 0, 0.999], False),
    ],
)
def test_the_edges_of_a_shadow(led, detector, lit):
    assert is_lit(led, detector, (0, 0, 0.2, 1.8)) == lit
