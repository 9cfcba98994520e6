"""A linear robot's errors and collisions, against the simulator with its filter and tracker."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rrrt_ros as rr
from rrrt_ros.planning.linear.closed_loop import LinearClosedLoop
from rrrt_ros.planning.start import Start
from rrrt_ros.risk.trip.choice import choose_events
from rrrt_ros.risk.trip.sweep import Body
from rrrt_ros.simulation.linear import LinearRobot

RUNS = 1500
STEPS = 16


class BatchRobot(LinearRobot):
    """Many robots whose noise comes from one generator, which is much quicker to draw."""

    def _noise(self, root):
        return self._rngs[0].standard_normal((RUNS, len(root))) @ root.T


def random_covariance(rng, least, most):
    turn = stats.ortho_group.rvs(2, random_state=rng)
    return turn @ np.diag(rng.uniform(least, most, 2) ** 2) @ turn.T


def random_problem(rng, sensing):
    """A double integrator with uneven noise, and motors too strong to saturate."""
    system = rr.double_integrator(
        0.25, 1e3, 10.0, np.kron(random_covariance(rng, 0.005, 0.03), np.diag([1, 4]))
    )
    fixes = random_covariance(rng, 0.02, 0.15)
    sensors = {
        "fixes": [rr.position_sensor(system, fixes)],
        "slow": [rr.position_sensor(system, fixes, rate=1), rr.velocity_sensor(system, 0.01)],
        "two slow": [
            rr.position_sensor(system, fixes, rate=2),
            rr.velocity_sensor(system, 0.001, rate=4 / 3),
        ],
        "beacons": [rr.RangeSensor(system, at, 0.003) for at in ([0, 15], [-15, 2])],
    }[sensing]
    spread = np.kron(random_covariance(rng, 0.0, 0.08), np.diag([1, 0.1]))
    return rr.Problem(
        system=system,
        sensors=sensors,
        start=rr.Belief([0.0, rng.uniform(0, 1.5), 0.0, 0.0], spread),
        goal=rr.Goal([0, 0], 1),
        world=rr.World(),
        measure=rr.CVaR(0.9),
        epsilon=0.1,
        robot_radius=rng.choice([0.0, 0.2]),
        control=rr.Control(state_weight=10 ** rng.uniform(0, 2)),
    )


def random_plan(rng, problem):
    inputs, states = rng.normal(0, 0.8, (STEPS, 2)), [problem.start.mean]
    for u in inputs:
        states.append(problem.system.step(states[-1], u))
    return rr.Plan(0.25, np.array(states), inputs, np.zeros((0, 4, 4)), np.zeros(0), 0.0)


def random_world(rng, kind, path, gap):
    """Things of one `kind`, none nearer to the path than `gap`."""
    if kind == "map":
        y, x = np.mgrid[:100, :100] * 0.1 + 0.05
        yaw = rng.uniform(0, 6)
        centers = (x + 1j * y - 5 - 5j) * np.exp(1j * yaw) + path.mean(axis=0) @ [1, 1j]
        clear = np.abs(centers[..., None] - path @ [1, 1j]).min(axis=-1) > gap + 0.07
        corner = centers[0, 0] - (0.05 + 0.05j) * np.exp(1j * yaw)
        cells = 100 * (clear & (rng.random(clear.shape) < rng.choice([0.05, 1])))
        grid = rr.OccupancyMap(cells, 0.1, (corner.real, corner.imag, yaw))
        return rr.World(map=grid, allow_unknown=True)
    if kind == "limits":
        center = path.mean(axis=0)
        around = rr.Circle(center, np.hypot(*(path - center).T).max() + gap)
        steep = rr.Constraint(lambda p: 2 * (p[:, 1] - path[:, 1].min() + 2 * gap), lipschitz=2)
        bounds = [[path[:, 0].min() - 1.2 * gap, np.inf], [-np.inf, path[:, 1].max() + gap]]
        return rr.World(bounds, keep_in=[around], constraints=[steep])
    make = {
        "circles": lambda at: rr.Circle(at, rng.uniform(0.02, 0.6)),
        "boxes": lambda at: rr.Box(at, rng.uniform(0.01, 1.5, 2), rng.uniform(0, 3)),
        "polygons": lambda at: rr.Polygon(at + rng.normal(0, 0.3, (5, 2))),
    }[kind]
    shapes = map(make, rng.choice(path, 40) + rng.normal(0, 1, (40, 2)))
    clear = [shape for shape in shapes if shape.distance(path).min() > gap]
    return rr.World(obstacles=sorted(clear, key=lambda shape: shape.distance(path).min())[:6])


def drive(problem, plan, phase, deviation=None):
    """Who collides, (RUNS,), and the true states and the inputs at each step."""
    rng = np.random.default_rng(0)
    robot, shift = BatchRobot(problem, rng), np.zeros((RUNS, 4))
    if deviation is not None:
        shift = rng.multivariate_normal(np.zeros(4), deviation, RUNS)
    robot.state += shift
    belief = rr.Belief(problem.start.mean + shift, problem.start.covariance)
    hit, states, inputs = np.zeros(RUNS, bool), [robot.state], []
    for step in range(plan.steps):
        inputs.append(problem.tracker.input(plan, step, belief.mean))
        hit |= robot.step(inputs[-1])
        readings = robot.readings(step + 1 + phase)
        belief = problem.filter.predict(belief, inputs[-1], readings, np.zeros(RUNS, bool))
        belief = problem.filter.correct(belief, readings)
        states.append(robot.state)
    return hit, np.array(states), np.array(inputs)


@pytest.mark.parametrize("kind", ["circles", "boxes", "polygons", "map", "limits"])
@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["fixes", "slow", "two slow", "beacons"]))
def test_the_bound_holds_against_monte_carlo(kind, seed, sensing):
    rng = np.random.default_rng([seed, len(kind)])
    problem = random_problem(rng, sensing)
    plan, loop = random_plan(rng, problem), LinearClosedLoop(problem)
    poses, errors = (
        loop.poses(plan.states, plan.inputs),
        loop.errors(Start(problem.start), plan.states, plan.inputs),
    )
    gap = problem.robot_radius + rng.uniform(1.0, 2.0) * errors.sigmas[0].max()
    problem = replace(problem, world=random_world(rng, kind, poses.reshape(-1, 2), gap))
    body = Body(np.zeros((1, 2)), problem.robot_radius)
    bound = choose_events(problem.world, body, poses, errors).bound(errors)
    hit, _, _ = drive(problem, plan, phase=rng.integers(12))
    assert hit.sum() <= stats.binom.ppf(0.9999, RUNS, bound)


@pytest.mark.parametrize(
    ("sensing", "phase"), [("fixes", 0), ("slow", 0), ("slow", 3), ("two slow", 5), ("beacons", 0)]
)
def test_the_gaussian_is_that_of_the_simulated_control_points(sensing, phase):
    rng = np.random.default_rng(3)
    problem, deviation = random_problem(rng, sensing), np.diag([0.01, 0.002, 0.0, 0.004])
    plan, loop = random_plan(rng, problem), LinearClosedLoop(problem)
    start = rr.Belief(problem.start.mean + np.array([0.3, 0, -0.1, 0.2]), problem.start.covariance)
    errors = loop.errors(Start(start, deviation), plan.states, plan.inputs)
    _, states, inputs = drive(replace(problem, start=start), plan, phase, deviation)
    true = np.array([loop.poses(states[:, run], inputs[:, run]) for run in range(RUNS)])
    residuals = (true - loop.poses(plan.states, plan.inputs) - errors.mean).reshape(RUNS, STEPS, 6)
    root = np.linalg.cholesky(errors.covariance[phase])
    white = np.linalg.solve(root, residuals.transpose(1, 2, 0))
    assert np.abs(white.mean(axis=-1)).max() < 0.11
    assert np.abs(white @ white.swapaxes(1, 2) / RUNS - np.eye(6)).max() < 0.14


@pytest.mark.parametrize("covariance", ["unconditional", "ignored"])
def test_the_errors_do_not_depend_on_what_the_planner_assumes(hall, hop, covariance):
    baseline = replace(hall, settings=rr.Settings(covariance=covariance))
    ours, its = (
        LinearClosedLoop(p).errors(Start(hall.start), hop.states, hop.inputs)
        for p in (hall, baseline)
    )
    assert np.array_equal(ours.covariance, its.covariance)


def test_a_beacon_counts_only_well_within_its_range(hall, hop):
    def sigma(max_range):
        beacon = rr.RangeSensor(hall.system, [-4.0, 3.0], 1e-4, max_range)
        problem = replace(hall, sensors=[beacon], control=rr.Control(state_weight=100.0))
        return (
            LinearClosedLoop(problem)
            .errors(Start(hall.start), hop.states, hop.inputs)
            .blocks[0, -1, 2, 0, 0]
            ** 0.5
        )

    assert sigma(5.05) == sigma(1.0) > 2 * sigma(7.0)


def test_the_chance_of_missing_a_beacon_that_is_counted_on_is_charged(hall, hop):
    beacon = rr.RangeSensor(hall.system, [6.0, 3.0], 1e-4, max_range=5.0 + 3.3 * 0.3)
    vague = rr.Belief(hall.start.mean, np.diag([0.09, 0, 0.09, 0]))
    loop = LinearClosedLoop(replace(hall, sensors=[beacon]))
    errors = loop.errors(Start(vague), hop.states, hop.inputs)
    poses, body = loop.poses(hop.states, hop.inputs), Body(np.zeros((1, 2)), 0.0)
    events = choose_events(rr.World(), body, poses, errors)
    assert stats.norm.sf(3.35) < events.bound(errors) < 5 * stats.norm.sf(3.3)
    assert events.bound(errors.from_step(5), 5) == pytest.approx(events.bound(errors))
    assert events.allowance(errors, 0) == 0


def test_a_longer_path_from_the_same_start_begins_with_the_same_errors(hall, hop):
    loop, start = LinearClosedLoop(hall), Start(hall.start)
    short, long = (loop.errors(start, hop.states[: n + 1], hop.inputs[:n]) for n in (2, 10))
    assert long.covariance.shape == (1, hop.steps, 6, 6)
    assert long.covariance[:, :2] == pytest.approx(short.covariance)
