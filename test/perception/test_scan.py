"""Every convention of real lasers gives the same plain scan."""

import math

import numpy as np
import pytest

from rrrt_ros import InputError, ScanSensor
from rrrt_ros.estimation.frames import Transform
from rrrt_ros.perception.scan import ScanReader
from rrrt_ros.world.disc import Disc
from rrrt_ros.world.polygon_footprint import PolygonFootprint

INF, NAN = math.inf, math.nan


def read(ranges, angles=None, body=Disc(0.2), limits=(), **laser):  # noqa: B008
    angles = 0.01 * np.arange(len(ranges)) if angles is None else angles
    return ScanReader(ScanSensor(max_range=5, **laser), body).read(ranges, angles, *limits)


def test_rep_117():
    scan = read([1, INF, NAN, -INF, -1], limits=(0.3, 10))
    assert scan.ranges.tolist() == [1, 5, 0, 0, 0]
    assert scan.hits.tolist() == [True, False, False, False, False]
    assert scan.too_close.tolist() == [False, False, False, True, False]


def test_ranges_beyond_the_limits():
    scan = read([0.25, 3.9, 4, 81.8], limits=(0.3, 4))
    assert scan.ranges.tolist() == [0, 3.9, 4, 4]
    assert scan.hits.tolist() == [False, True, False, False]
    assert scan.too_close.tolist() == [True, False, False, False]


def test_too_close_within_the_body_is_the_body():
    assert not read([-INF, 0.05], limits=(0.1,)).too_close.any()


def test_zeros_are_no_return_but_a_dropout_says_nothing():
    assert read([1, 0, 0, 0, 1, 0, 1]).ranges.tolist() == [1, 5, 5, 5, 1, 0, 1]


@pytest.mark.parametrize("value", [0, NAN, -INF, 0.1])
def test_a_covered_laser_says_nothing(value):
    assert not read([value] * 50).valid.any()


def test_a_laser_that_hangs_upside_down_sweeps_the_other_way():
    rolled = Transform(np.diag([1.0, -1.0, -1.0]), np.zeros(3))
    mount = Transform.planar(np.array([0.1, 0.0, math.pi / 2])) @ rolled
    scan = ScanReader(ScanSensor(), Disc(0.2)).read([1, 2], [0, math.pi / 2], mount=mount)
    assert scan.points == pytest.approx(np.array([[2.1, 0], [0.1, 1]]))
    assert scan.mount == pytest.approx([0.1, 0, math.pi / 2])


def test_a_clockwise_scan_is_put_in_order():
    scan = read([1, 2, 3], [0.5, 0, -0.5])
    assert scan.angles.tolist() == [-0.5, 0, 0.5]
    assert scan.ranges.tolist() == [3, 2, 1]


def test_a_turned_laser_off_centre():
    scan = read([1, 2], [0, math.pi / 2], pose=[0.1, -0.05, math.pi / 2])
    assert scan.points == pytest.approx(np.array([[0.1, 0.95], [-1.9, -0.05]]))


def test_hits_on_a_polygon_body_say_nothing():
    body = PolygonFootprint([[0.5, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.5, -0.2]])
    scan = read([0.4, 0.4, 0.6], [0, math.pi / 2, 0.01], body)
    assert scan.ranges.tolist() == [0, 0.6, 0.4]


@pytest.mark.parametrize(("ranges", "angles"), [([1, 2], [0]), ([1], [NAN]), ([[1]], [[0]])])
def test_malformed_scans_are_refused(ranges, angles):
    with pytest.raises(InputError, match="angles must be"):
        read(ranges, angles)


def test_a_field_of_view_in_degrees_is_refused():
    with pytest.raises(InputError, match=r"write 4\.712"):
        ScanSensor(field_of_view=270)
