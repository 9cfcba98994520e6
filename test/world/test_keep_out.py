"""Keep-outs, and a world that holds a snapshot of the obstacle layer."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from PIL import Image

import rrrt_ros as rr
from rrrt_ros.scenario.shipped import shipped_scenarios
from rrrt_ros.world.boundary import boundary_of
from rrrt_ros.world.seen import SeenObstacles


def test_a_mask_forbids_its_occupied_cells_and_nothing_else():
    world = rr.World(keep_out=rr.OccupancyMap([[100, 0, -1, 60]], 1.0))
    points = [[0.5, 0.5], [2.0, 0.0], [3.0, 1.0], [4.0, 0.0], [-2.0, 0.0]]
    assert world.distance(points) == pytest.approx([0, 1, 2, 3, 2])
    assert len(boundary_of(world).capsules.start) == 4
    assert world.visible.distance([0.5, 0.5]) > 1e6


@pytest.mark.parametrize(
    "keep_out", ["mask.yaml", [{"type": "box", "center": [1, 1], "size": [2, 2]}]]
)
def test_the_file_takes_a_mask_or_shapes(tmp_path, keep_out):
    Image.fromarray(np.array([[0, 255]], np.uint8)).save(tmp_path / "mask.pgm")
    mask = {"image": "mask.pgm", "resolution": 2, "origin": [0, 0, 0], "negate": 0}
    limits = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (tmp_path / "mask.yaml").write_text(yaml.safe_dump(mask | limits))
    content = yaml.safe_load(shipped_scenarios()["clutter"].read_text())
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(content | {"world": {"keep_out": keep_out}}))
    assert rr.load_scenario(tmp_path / "s.yaml").world.distance([4, 2]) == pytest.approx(2)


def test_a_plan_goes_round_a_keep_out_as_round_an_obstacle(hall):
    world = rr.World(hall.world.bounds, keep_out=hall.world.obstacles)
    plan = rr.Planner(replace(hall, world=world)).plan(first=True)
    assert hall.world.distance(hall.system.positions(plan.states)).min() > hall.clearance + 0.3
    assert plan.collision_bound > 0


def test_a_snapshot_adds_its_points_and_grows_only_what_a_laser_cannot_see():
    known = rr.World(obstacles=[rr.Circle([0, 5], 1)], keep_out=[rr.Circle([5, 0], 1)])
    world = known.with_seen(SeenObstacles(np.array([[-5.0, 0]]), radius=0.1, pose_error=0.5))
    assert world.distance([[0, 3], [3, 0], [-3, 0]]) == pytest.approx([1, 0.5, 1.9])
    assert sorted(boundary_of(world).capsules.radius) == pytest.approx([0.1, 1, 1.5])
    later = world.with_seen(SeenObstacles())
    assert later.distance([[3, 0], [-3, 0]]) == pytest.approx([1, np.hypot(3, 5) - 1])
    assert later.known is known
    assert later.fields[0] is world.fields[0]


def test_a_keep_out_of_the_wrong_type_is_refused():
    with pytest.raises(rr.InputError, match="keep_out must be"):
        rr.World(keep_out=["kitchen"])
