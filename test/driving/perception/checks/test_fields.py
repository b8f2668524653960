"""Sizes, axes and heights that are wrong throughout a list or a radar's cloud."""

from random import Random

import numpy as np
import pytest
from support.open_loop import SPEED, feed, listed

from alks_stack.core.topics import OBJECTS, RADAR
from alks_stack.core.types.objects import Detection, ObjectClass
from alks_stack.core.types.raw import PointCloud
from alks_stack.core.types.world import SensingFault as Fault


def standing(t, x, y=0.1, z=0.75):
    return Detection(x - SPEED * t, y, 0.0, 4.5, 1.8, 1.5, 0.0, 0.0, ObjectClass.CAR, z=z)


def as_list(t, cars):
    return {OBJECTS: listed(t, *cars)}


def as_radar(t, cars):
    rays = [np.array((obj.x, obj.y, obj.z - 0.5)) for obj in cars]
    rows = [(*ray, -SPEED * ray[0] / np.linalg.norm(ray)) for ray in rays]
    points = np.array(rows, [(name, "f4") for name in (*"xyz", "velocity")])
    return {OBJECTS: None, RADAR: PointCloud(t, "nose", points)}


def driven(form, cars, duration=3.0):
    mounts = {"perception.mounts": [{"frame": "nose", "z": 0.5}]}
    return feed(lambda t, *_: form(t, cars(t)), duration, yaw_rate=0.0, **mounts)


def scaled(factor, **fields):
    return lambda obj: obj._replace(length=4.5 * factor, width=1.8 * factor, **fields)


@pytest.mark.parametrize("onset", [0.0, 0.5])
@pytest.mark.parametrize(
    ("form", "change", "words"),
    [
        (as_list, scaled(100.0), "in cm or feet?"),
        (as_list, scaled(100.0, kind=ObjectClass.UNKNOWN), "in cm or feet?"),
        (as_list, scaled(3.28), "in cm or feet?"),
        (as_list, lambda obj: obj._replace(y=0.0), "leave y unset?"),
        (as_radar, lambda obj: obj._replace(y=0.0), "leave y unset?"),
    ],
    ids=["cm", "cm with no class", "feet", "y of a list", "y of a radar"],
)
def test_the_aebs_does_not_brake_for_parked_cars_in_a_wrong_list(form, change, words, onset):
    gauss = Random(0).gauss

    def cars(t):
        parked = [standing(t, gauss(x, 0.05), -3.5) for x in (50, 65, 80)]
        return [change(obj) if t >= onset else obj for obj in parked]

    fed = driven(form, cars)
    assert words in fed.worlds[-1].fault_detail
    assert not fed.braked


def test_a_wrong_field_is_remembered_while_one_object_alone_could_be_right():
    gauss = Random(0).gauss
    fed = driven(
        as_list, lambda t: [standing(t, gauss(x, 0.05), 0.0) for x in (50, 65)[: 1 + (t < 1.4)]]
    )
    assert (fed.braked, fed.worlds[-1].range_ahead) == (False, 0.0)


@pytest.mark.parametrize(
    "cars",
    [
        lambda t: [standing(t, x, 0.0)._replace(sigma_y=0.01) for x in (70, 85, 100)],
        lambda t: [standing(t, x, 0.0) for x in (70, 85, 100)],
        lambda t: [standing(t, x, 0.2 * (t < 0.5)) for x in (70, 85)],
        lambda t: [standing(t, 70)._replace(length=1.8, width=4.5)],
        lambda t: [standing(t, 70), scaled(3.0)(standing(t, 90, 9.0))],
        lambda t: [scaled(5.0, kind=ObjectClass.UNKNOWN)(standing(t, 90, 15.0))],
    ],
    ids=["ideal queue", "no sigma", "rounded y", "crosswise", "one merged box", "building"],
)
def test_odd_but_possible_fields_are_no_fault(cars):
    assert not any(world.faults for world in driven(as_list, cars).worlds)


@pytest.mark.parametrize(
    ("form", "z", "onset"),
    [
        *((as_list, z, 1.0) for z in (120.0, 9.0, -9.0)),
        (as_list, 120.0, 0.0),
        *((as_radar, z, 1.0) for z in (0.1, 4.0)),
    ],
)
def test_an_object_whose_z_goes_wrong_stays_and_that_is_a_fault(form, z, onset):
    fed = driven(form, lambda t: [standing(t, 65, z=z if t >= onset else 0.9)], 3.6)
    assert all(world.tracks for world in fed.worlds[5:])
    assert fed.first(Fault.SENSOR_IMPLAUSIBLE).stamp <= onset + 1.0
    assert "above or below the road" in fed.worlds[-1].fault_detail
    assert fed.braked


def test_once_z_is_wrong_no_range_is_claimed_beyond_what_it_drops():
    def cars(t):
        return [standing(t, x, z=0.9 if t < 1 else 9.0) for x in (60, 100)]

    assert driven(as_list, cars, 2.0).worlds[-1].range_ahead == pytest.approx(70 - 3.7)


@pytest.mark.parametrize("form", [as_list, as_radar])
@pytest.mark.parametrize("noise", [0.0, 0.015])
def test_a_gantry_that_only_seems_to_be_on_our_level_from_afar_is_no_fault(form, noise):
    gauss = Random(0).gauss

    def gantry(t):
        return [standing(t, 100, z=gauss(min(1.5 + t, 5.5), noise * (100 - SPEED * t)))]

    fed = driven(form, gantry, 6.0)
    assert not any(world.faults for world in fed.worlds)
    assert not fed.worlds[-1].tracks
