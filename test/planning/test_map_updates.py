"""What is updated for a new version of a map equals a rebuild, or is more cautious."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import rrrt_ros as rr
from rrrt_ros.arrays import as_points
from rrrt_ros.perception.correlation import Correlator
from rrrt_ros.perception.walls import walls_of
from rrrt_ros.planning.guide.lattice import Lattice
from rrrt_ros.world import blocks
from rrrt_ros.world.boundary import boundary_of
from rrrt_ros.world.occupancy import to_cells, to_world

SIDE, CELL = 600, 0.05


def floor(yaw=0.0):
    """A hall of 30 m with unknown corners, a few pillars, and a wall across it at x = 15 m."""
    cells = np.zeros((SIDE, SIDE), np.int8)
    cells[:60, -90:] = cells[-40:, :50] = -1
    cells[100:400:100, 60:250:60] = cells[:, 300:302] = 100
    return rr.OccupancyMap(cells, CELL, (0, 0, yaw))


def edited(grid, *boxes):
    """A revision with the cells of each (rows, columns, value) set."""
    cells = grid.cells.copy()
    for rows, columns, value in boxes:
        cells[slice(*rows), slice(*columns)] = value
    return grid.revised(rr.OccupancyMap(cells, grid.resolution, grid.origin))


def versions(seed):
    """A map that is edited, anywhere and at its edges, and that grows, shrinks and shifts."""
    rng, grid = np.random.default_rng(seed), floor(yaw=0.4)
    yield grid
    for number in range(8):
        if number % 3 == 1:
            moves = 2 * rng.integers(-8, 8, (2, 2)) * [1, number % 2]
            block = blocks.whole(grid.cells.shape) + moves
            grid = grid.revised(blocks.cropped(grid, block))
        if number == 5:
            grid = grid.revised(rr.OccupancyMap(grid.cells, CELL, grid.origin - (0.013, 0, 0)))
        blocked = np.argwhere(grid.cells > 0)
        edge = rng.integers(grid.cells.shape[0]), grid.cells.shape[1] - 2
        places = [rng.integers(grid.cells.shape), blocked[rng.integers(12)], edge]
        values = rng.choice([100, -1]), 0, rng.choice([100, 0])
        boxes = [((r, r + 3), (c, c + 2), v) for (r, c), v in zip(places, values, strict=True)]
        lone = ((400, 401), (450, 451), 100 * (number % 2))
        yield (grid := edited(grid, *boxes, lone))


def rebuilt(grid):
    return rr.OccupancyMap(grid.cells, grid.resolution, grid.origin)


def anywhere(grid, count=40_000):
    return to_world(grid, np.random.default_rng(0).uniform(-10, SIDE + 20, (count, 2)))


def true_distances(grid, points, allow_unknown):
    blocked = np.pad(grid.cells, 1, constant_values=-1)
    blocked = blocked > 0 if allow_unknown else blocked != 0
    centres = np.argwhere(blocked & ~ndimage.binary_erosion(blocked)) - 0.5
    gaps = (np.maximum(np.abs(centres - cell) - 0.5, 0) for cell in to_cells(grid, points))
    return CELL * np.array([np.hypot(*gap.T).min() for gap in gaps])


@pytest.mark.parametrize("allow_unknown", [False, True])
def test_distances_are_equal_nearby_and_never_larger(allow_unknown):
    updates = 0
    for grid in versions(allow_unknown):
        world, fresh = (rr.World(map=g, allow_unknown=allow_unknown) for g in (grid, rebuilt(grid)))
        found, exact = world.distance(points := anywhere(grid)), fresh.distance(points)
        assert found[exact < 2.3] == pytest.approx(exact[exact < 2.3])
        larger = found > exact + 1e-9  # both are lower bounds, and either may be the tighter
        assert (found[larger] <= true_distances(grid, points[larger], allow_unknown) + 1e-9).all()
        assert (found >= exact - 0.65).all()
        updates += not np.allclose(found, exact)
        sides, expected = (np.unique(boundary_of(w).table, axis=0) for w in (world, fresh))
        assert np.array_equal(sides, expected)
    assert updates >= 6


@pytest.mark.parametrize("shapes", [(), (rr.Circle((5, 20), 1.0),)])
def test_the_matchers_walls_are_the_same(shapes):
    def surface(walls):
        rows = np.c_[walls.centres, walls.normals**2, walls.facing][walls.present]
        return rows[np.argsort(rows[:, 0].round(6))]

    for grid in versions(2 + len(shapes)):
        walls, fresh = (walls_of(rr.World(obstacles=shapes, map=g)) for g in (grid, rebuilt(grid)))
        np.testing.assert_allclose(surface(walls), surface(fresh), atol=1e-5)
        points = as_points(to_world(grid, np.argwhere(grid.cells[::3, ::3] < 101) * 3 + 0.5))
        found, exact = (np.abs(points - w.centres[w.nearest(points)]) for w in (walls, fresh))
        np.testing.assert_allclose(np.minimum(found, 1.5), np.minimum(exact, 1.5), atol=1e-9)
        origins, rays = points[found > 0.2][::400, None], np.exp(1j * np.arange(0.1, 6, 0.3))
        ranges, expected = (w.cast(origins, rays, 12.0) for w in (walls, fresh))
        assert np.isclose(ranges, expected).mean() > 0.995  # not behind unknown cells
        scores, expected = (Correlator(w)._scores.astype(int) for w in (walls, fresh))
        assert (np.abs(scores - expected) > 1).mean() < 1e-3  # a tie between two nearest cells
    assert not walls.present.all()


def test_scans_are_predicted_again_only_in_range_of_a_change(scenario, monkeypatch):
    robot, grid = scenario("turtlebot"), floor()
    robot = replace(robot, laser=replace(robot.laser, max_range=4.0))
    poses = np.array([[13.0, 10, 0], [13, 25, 0]])
    before = replace(robot, world=rr.World(map=grid)).scan_information.information(poses)
    grid = edited(grid, ((220, 222), (220, 300), 100))
    fresh = replace(robot, world=rr.World(map=rebuilt(grid))).scan_information.information(poses)
    updated = replace(robot, world=rr.World(map=grid)).scan_information
    cast, origins = updated._walls.cast, []
    monkeypatch.setattr(updated._walls, "cast", lambda *a: origins.extend(a[0]) or cast(*a))
    assert updated.information(poses) == pytest.approx(fresh)
    assert len(origins) == 1
    assert fresh[0] != pytest.approx(before[0])


@pytest.fixture(params=["linear", "differential drive with a laser"])
def robot(request, hall, scenario):
    robot = hall if request.param == "linear" else scenario("turtlebot")
    start = rr.Belief(robot.system.at_rest([13.0, 10.0]), 1e-4)
    goal = rr.Goal((17.0, 10.0), 0.7)
    return replace(robot, world=rr.World(map=floor()), start=start, goal=goal)


def test_a_planner_follows_a_door_that_opens_and_closes(robot):
    planner, grid = rr.Planner(robot), robot.world.map
    with pytest.raises(rr.GoalUnreachable):
        planner.plan(first=True)
    grid = edited(grid, ((220, 270), (300, 302), 0))
    planner.set_world(rr.World(map=grid))
    plan = planner.plan(first=True)
    fresh = rr.Planner(replace(robot, world=rr.World(map=rebuilt(grid))))
    assert fresh.holds(plan)
    assert plan.cost == pytest.approx(fresh.plan(first=True).cost, rel=0.01)
    planner.set_world(rr.World(map=edited(grid, ((220, 270), (300, 302), 100))))
    assert not planner.holds(plan)


def test_a_planner_reaches_into_what_a_map_has_gained(robot):
    planner, grid = rr.Planner(robot), robot.world.map
    for columns in 40, 10, 300:  # the second fits into what was set aside after the first
        wider = blocks.whole(grid.cells.shape) - [[0, 0], [columns, 0]]
        grid = edited(grid.revised(blocks.cropped(grid, wider)), ((150, 250), (0, columns), 0))
        planner.set_world(rr.World(map=grid))
        goal = grid.origin[0] + 1.2, 9.0
        plan = planner.plan(start=(goal[0] + 2, 9.0), goal=goal, first=True)
        assert rr.Planner(replace(robot, world=rr.World(map=rebuilt(grid)))).holds(plan)


def test_the_lattice_is_that_of_a_rebuild(hall):
    def graph(planner):
        lattice = planner._space._area.lattice
        graph = lattice.graph().copy()
        graph.data[np.isinf(graph.data)] = 0
        return graph, np.minimum(lattice.slack, 1.5)  # far from walls, an update is more cautious

    grid = edited(floor(), ((200, 300), (100, 200), -1))
    planner = rr.Planner(replace(hall, world=rr.World(map=grid)))
    for box in ((50, 54), (400, 402), 100), ((220, 280), (90, 180), 0), ((0, 3), (0, 90), 100):
        planner.set_world(world := rr.World(map=(grid := edited(grid, box))))
        found, expected = graph(planner), graph(rr.Planner(replace(hall, world=world)))
        assert abs(found[0] - expected[0]).max() < 1e-9
        assert found[1] == pytest.approx(expected[1])


def test_a_small_change_is_little_work(robot, monkeypatch):
    planner, transformed, measured = rr.Planner(robot), [], []
    transform, sample = ndimage.distance_transform_edt, Lattice._sample
    monkeypatch.setattr(
        ndimage,
        "distance_transform_edt",
        lambda mask, **options: transformed.append(mask.size) or transform(mask, **options),
    )
    monkeypatch.setattr(Lattice, "_sample", lambda *a: measured.append(len(a[1])) or sample(*a))
    planner.set_world(rr.World(map=edited(robot.world.map, ((300, 302), (450, 452), 100))))
    assert 0 < sum(transformed) < SIDE**2 / 4
    assert 0 < sum(measured) < len(planner._space._area.lattice.centres) / 4


def test_another_world_altogether_is_prepared_anew(hall):
    planner, world = rr.Planner(hall), rr.World([[0, 20], [0, 9]], [rr.Circle((5, 3), 2)])
    planner.set_world(world)
    expected = rr.Planner(replace(hall, world=world)).plan(first=True)
    assert np.array_equal(planner.plan(first=True).states, expected.states)
    with pytest.raises(rr.InputError, match="must be a World"):
        planner.set_world(floor())
