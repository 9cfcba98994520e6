"""Whether a nonlinear differential drive keeps a bound that rests on linearising it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from study import Study, asking_for, show_table

import rrrt_ros as rr
from rrrt_ros.arrays import Array, Mask
from rrrt_ros.estimation.differential_drive.closed_loop import LinearisedLoop
from rrrt_ros.evaluation.consistency import nees, nis
from rrrt_ros.models.differential_drive.poses import between
from rrrt_ros.simulation.robots import make_robot

_PROBABILITIES = (0.2, 0.05, 0.01)
_ITERATIONS = 500
_DELAY = 1 / 3  # of the lag, on the robot that differs from its model
_STEADY = 0.5  # of odometry's variance after one metre, likewise
_TRIPS = (
    "parts",
    "asked %",
    "bound %",
    "collided %",
    "reached %",
    "replans",
    "plan s",
    "NEES",
    "NIS",
)
_COSTS = ("parts", "robot", "bound %", "collided %", "sigma, median", "sigma, worst", "beyond 99 %")


def run(study: Study) -> None:
    """Drive through the gap with replanning, and then hold one plan against its forecast."""
    runs, trips, costs = study.runs(2000), [], []
    for parts, scenario in scenarios().items():
        for probability in _PROBABILITIES:
            problem = asking_for(scenario, probability)
            try:
                plan = rr.Planner(problem).plan(iterations=_ITERATIONS)
            except rr.PlanningError as error:
                trips.append([parts, f"{100 * probability:g}", str(error), *[""] * 6])
                continue
            trips.append([parts, *_trips(problem, plan, runs)])
            if probability == _PROBABILITIES[0]:
                costs.append([parts, "as modelled", *_cost(problem, plan, runs, 0.0, 0.0)])
                costs.append([parts, "late, biased", *_cost(problem, plan, runs, _DELAY, _STEADY)])
    show_table(f"a differential drive in a gap, {runs} runs with replanning", _TRIPS, trips)
    show_table("the first plan alone: measured errors over forecast ones", _COSTS, costs)


def scenarios() -> dict[str, rr.Scenario]:
    """The robot with good parts in a gap of 0.6 m, and with cheap ones in a gap of 0.75 m."""
    good = rr.load_scenario(Path(__file__).resolve().parents[1] / "gap.yaml")
    system = replace(good.system, lag=0.3, command_error=0.15)
    sensors = [rr.OdometrySensor(system, 0.08), good.sensors[1]]
    walls = [rr.Box([3.5, y], [0.6, 1.625]) for y in (0.8125, 3.1875)]
    cheap = replace(good, system=system, sensors=sensors, world=rr.World(good.world.bounds, walls))
    return {"good": good, "cheap": cheap}


def _trips(problem: rr.Problem, plan: rr.Plan, count: int) -> Sequence[str]:
    runs = rr.simulate(problem, plan, count)
    return [
        f"{100 * problem.collision_probability:g}",
        f"{100 * plan.collision_bound:.2f}",
        f"{100 * np.mean([bool(run.collisions) for run in runs]):.2f}",
        f"{100 * np.mean([run.reached for run in runs]):.1f}",
        f"{np.mean([len(run.replans) for run in runs]):.2f}",
        f"{plan.steps * plan.dt:.1f}",
        f"{nees(runs, axes=(0, 1, 2)).ratio:.2f}",
        f"{nis(problem, runs).ratio:.2f}",
    ]


def _cost(
    problem: rr.Problem, plan: rr.Plan, runs: int, delay: float, steady: float
) -> Sequence[str]:
    """Each error of x, y and yaw is divided by the sigma forecast for its place on the plan."""
    loop = LinearisedLoop(problem.tracker, problem.sensors)
    forecast = loop.along(plan.states, plan.inputs, problem.start_covariance).true
    history = zip(*_track(problem, plan, runs, delay, steady), strict=True)
    clocks, errors, collided = map(np.array, history)
    on_plan = clocks.round() <= plan.steps
    places = clocks.round().astype(int)[on_plan]
    squares = errors[on_plan] ** 2 / np.einsum("tii->ti", forecast)[places]
    ratios = np.sqrt([squares[places == place].mean(axis=0) for place in np.unique(places)])
    return [
        f"{100 * plan.collision_bound:.2f}",
        f"{100 * collided.any(axis=0).mean():.2f}",
        f"{np.median(ratios):.2f}",
        f"{ratios.max():.2f}",
        f"{100 * np.mean(squares > 2.576**2):.2f} %",
    ]


def _track(
    problem: rr.Problem, plan: rr.Plan, runs: int, delay: float, steady: float
) -> Iterator[tuple[Array, Array, Mask]]:
    """Each step's clocks, errors of the true pose, and collisions.

    The share `delay` of the robot's lag is a pure delay, of at most a step, and the share `steady`
    of its odometry's variance is a bias that lasts for the whole run.
    """
    system, tracker, kalman = problem.system, problem.tracker, problem.filter
    base = replace(problem, system=replace(system, lag=(1 - delay) * system.lag))
    robot = make_robot(base, [np.random.default_rng([1, run]) for run in range(runs)])
    bias = np.random.default_rng(0).normal(0, np.sqrt(steady) * problem.sensors[0].drift, (runs, 3))
    belief = rr.Belief(np.tile(plan.states[0], (runs, 1)), problem.start_covariance)
    clocks, u, late = np.zeros(runs), np.zeros((runs, 2)), delay * system.lag / system.dt
    for step in range(1, 2 * plan.steps):
        before, last, u = robot.state, u, tracker.input(plan, clocks, belief.mean)
        collided = robot.step(late * last + (1 - late) * u)
        readings, change = dict(robot.readings(step)), between(before[:, :3], robot.state[:, :3])
        counted, seen = readings[0]
        error = np.sqrt(1 - steady) * (counted - change) + bias[:, :1] * change * [1, 1, 0]
        error[:, 2] += bias[:, 1] * change[:, 0] + bias[:, 2] * change[:, 2]
        readings[0] = change + error, seen
        belief = kalman.correct(kalman.predict(belief, u, readings, ~seen), readings)
        clocks = tracker.advance(plan, clocks, belief.mean)
        yield clocks, (robot.state - tracker.nominal(plan, clocks))[:, :3], collided
