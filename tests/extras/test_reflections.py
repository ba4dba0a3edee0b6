import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core import paper


@pytest.fixture(scope="module")
def bounces():
    room = {"size_m": [5, 5, 3], "field_of_view_deg": 85}
    gains = [owc.room_channel([0, 0, 3], [-2, -1.5, 0], reflections=n, **room) for n in range(4)]
    return np.diff(np.ravel(gains), prepend=0)


def test_the_gain_agrees_with_the_vlc_rm_package(bounces):
    published = [1.2318e-6, 5.11e-7, 4.40e-7, 2.72e-7]  # 0.25 m patches, good to 2%
    assert bounces[0] / published[0] == pytest.approx(1, rel=1e-4)
    assert_allclose(bounces.cumsum(), np.cumsum(published), rtol=0.02)
    # Taken singly, its later bounces are higher than ours and than ray tracing.
    assert (abs(bounces / published - 1) < [0.02, 0.02, 0.03, 0.06]).all()


def test_each_bounce_agrees_with_ray_tracing(bounces):
    rng, count = np.random.default_rng(0), 400_000
    low, high, detector = np.array([-2.5, -2.5, 0]), np.array([2.5, 2.5, 3]), [-2, -1.5, 0]
    places, normals = np.tile([0, 0, 3.0], (count, 1)), np.tile([0, 0, -1.0], (count, 1))
    powers, traced = np.ones(count), []
    for _ in range(3):
        sphere = rng.normal(size=(count, 3))
        directions = normals + sphere / np.linalg.norm(sphere, axis=1, keepdims=True)  # Lambertian
        lengths = (np.where(directions > 0, high, low) - places) / directions
        places = places + lengths.min(axis=1, keepdims=True) * directions
        normals = -np.sign(directions) * np.eye(3)[lengths.argmin(axis=1)]
        powers = powers * np.where(normals[:, 2] > 0, 0.3, 0.8)
        rays = detector - places
        distances = np.linalg.norm(rays, axis=1)
        seen = -rays[:, 2] * (-rays[:, 2] > distances * math.cos(math.radians(85)))
        traced.append(np.mean(powers * (rays * normals).sum(axis=1) * seen / distances**4))
    assert_allclose(bounces[1:], 1e-4 / math.pi * np.array(traced), rtol=0.015)


@pytest.mark.parametrize(
    ("place", "angle"), [([0, 0, 1], 60), ([1.499, 0.3, 1], 60), ([0, 0, 2], 3)]
)
def test_a_white_room_glows_as_an_integrating_sphere(place, angle):
    # Late bounces spread the whole watt evenly over the 32 square metres.
    def gain(order):
        white = {f"{name}_reflectance": 1 for name in ("wall", "floor", "ceiling")}
        options = {
            "half_power_angle_deg": angle,
            "field_of_view_deg": 90,
            "led_normals": [1, 0, -1],
        }
        options |= {"size_m": [3, 2, 2], "reflections": order, "patch_m": 0.2}
        return owc.room_channel(place, [-1.49, 0, 0.5], **options, **white).item()

    assert (gain(31) - gain(30)) / (1e-4 / 32) == pytest.approx(1, rel=0.005)


def test_a_symmetric_room_keeps_its_symmetry_and_rank():
    gains = owc.room_channel(paper.LEDS_M, [[0.6, 0, 0.75], [0.4, 0, 0.75]], size_m=[4, 4, 3])
    assert_allclose(gains[:, ::2], gains[:, 1::2], rtol=1e-12)
    # Detectors that mirror each other in y, under LEDs on the mirror, see the very same.
    mirrored = owc.room_channel([[1, 0, 3], [-1, 0, 3]], [[0, 1, 1], [0, -1, 1]], size_m=[4, 4, 3])
    assert [owc.partition_cone(each).rank for each in (gains, mirrored)] == [2, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size_m": [4, 4, 2.5]}, r"leds\[0\] .* is outside the room"),
        ({"detectors": [[0, 0, 1], [2.5, 2.5, 1]]}, r"detectors\[1\] .* centre of the floor"),
        ({"size_m": [4, 4]}, "three lengths"),
        ({"wall_reflectance": 80}, "wall_reflectance is 80"),
        ({"reflections": -1}, "reflections"),
        ({"patch_m": 0.01}, "the limit"),
    ],
)
def test_an_impossible_room_is_refused(options, message):
    room = {"leds": paper.LEDS_M, "detectors": paper.DETECTORS_M, "size_m": paper.ROOM_SIZE_M}
    with pytest.raises(ValueError, match=message):
        owc.room_channel(**room | options)


def test_the_link_budget_adds_shot_and_thermal_noise():
    variance = 1e7 * (2 * 1.602177e-19 * 0.4 * 1e-3 + 4 * 1.380649e-23 * 300 / 100)
    snr_db = owc.link_snr_db(
        [1, 10],
        responsivity_a_per_w=0.4,
        bandwidth_hz=1e7,
        background_power_w=1e-3,
        load_ohm=100,
        temperature_k=300,
    )
    assert_allclose(10 ** (snr_db / 10), np.array([0.4, 4]) / math.sqrt(variance), rtol=1e-6)
    with pytest.raises(ValueError, match="not dBm"):
        owc.link_snr_db(-3, responsivity_a_per_w=0.4, bandwidth_hz=1e7)


def test_coarse_patches_in_a_hall_are_noticed_and_the_advice_works():
    devices = [1.3, 2, 3], [1.8, 2.2, 0.75]

    def reflected(side, **options):
        gains = owc.room_channel(*devices, size_m=[side, side, 3], wall_reflectance=0, **options)
        return (gains - owc.los_channel(*devices)).item()

    with pytest.warns(owc.ConvergenceWarning, match="too coarse.*patch_m"):
        hall = reflected(100)
    # Light from further than 8 m away is negligible, so the hall can only have more than its part.
    assert hall < 0.8 * reflected(16)
    assert reflected(16) == pytest.approx(reflected(20, patch_m=0.7), rel=0.02)


@pytest.mark.parametrize(
    ("x", "patch_m", "message"), [(5, None, "change the reflected"), (0, 50, "only 3 m")]
)
def test_symmetry_does_not_hide_coarse_patches(x, patch_m, message):
    # The four patches under the LED are lit alike. They lose 50% and 99% of the reflected light.
    with pytest.warns(owc.ConvergenceWarning, match=message):
        owc.room_channel([x, x, 3], [x, x, 0.8], size_m=[100, 100, 3], patch_m=patch_m)


@pytest.mark.parametrize("options", [{}, {"size_m": [4, 4, 3], "reflections": 2}])
def test_stacks_of_detectors_leds_and_normals_equal_their_members(options):
    model, rng = owc.room_channel if options else owc.los_channel, np.random.default_rng(0)
    detectors, normals = rng.random((2, 1, 2, 3)), rng.random((2, 1, 1, 3))
    leds = np.array([paper.LEDS_M, paper.LEDS_M * [0.5, 0.5, 1]])
    stack = model(leds, detectors, detector_normals=normals, **options)
    assert stack.shape == (2, 2, 2, 4)
    assert_allclose(
        stack[1, 0], model(leds[0], detectors[1, 0], detector_normals=normals[1, 0], **options)
    )
    with pytest.raises(ValueError, match="stacks differ"):
        model(leds, rng.random((3, 2, 3)), **options)


@pytest.mark.parametrize(
    ("led", "detector"),
    [([0, 0, 3], [2.5, 0, 0.85]), ([0, 0, 3], [-2.5, 2.5, 0.85]), ([-2.5, 0.1, 2.1], [0, 0, 0])],
)
def test_a_device_on_a_wall_gets_the_limit_from_inside(led, detector):
    def gain(shrink):
        return owc.room_channel(led * shrink, detector * shrink, size_m=[5, 5, 3]).item()

    assert gain(np.ones(3)) / gain(np.array([0.9999, 0.9999, 1])) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"size_m": [5, 5, 3], "reflections": 0}])
def test_z_downwards_warns_but_an_uplight_does_not(options):
    model = owc.room_channel if options else owc.los_channel
    with pytest.warns(UserWarning, match="z points up") as caught:
        model([0, 0, 0], [1, 0, 2.15], **options)
    assert [each.filename for each in caught] == [__file__]
    assert not model([0, 0, 0], [1, 0, 2.15], led_normals=[0, 0, 1], **options).any()


def test_an_origin_in_the_corner_warns_but_a_lamp_there_does_not():
    room = {"size_m": [5, 4, 3], "reflections": 0}
    with pytest.warns(UserWarning, match=r"leds\[0\] is in a corner.*subtract half") as caught:
        owc.room_channel([2.5, 2, 3], [0.5, 1, 0], **room)
    assert [each.filename for each in caught] == [__file__]
    assert owc.room_channel([2.5, 2, 3], [-0.5, 1, 0], **room).all()
