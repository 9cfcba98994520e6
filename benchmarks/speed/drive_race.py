"""The differential drive against OMPL's control RRT and SST."""

from __future__ import annotations

import math
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from checkouts import Checkout
from peers import GIVE_UP, OURS, PEERS, build_driver
from tables import percentile, print_table, until

from rrrt_ros import Circle, DifferentialDrive, Planner, PlanningError, Scenario, load_scenario
from rrrt_ros.arrays import Array, bounding_box, norm

_IMPROVE_UNTIL = 1.0  # s, for a quarter of the seeds
_BORDER = 1.0  # m around everything, in which OMPL samples if a world has no bounds
_ROUNDING = 1e-4  # m, by which the driver's integration may differ from ours


class Run(NamedTuple):
    """One planner's result for one seed. Without a plan, all are infinite."""

    first_ms: float = math.inf
    """The CPU time to the first plan."""
    first_trip: float = math.inf
    """That plan's duration, in s."""
    best_trip: float = math.inf
    """The duration of the best plan after a second, or of the first if that came later.

    It is NaN for a seed that ends with its first plan.
    """


Race = dict[str, list[Run]]


def run(versions: list[Checkout], cases: Sequence[Path], seeds: int, folder: Path) -> None:
    """Print the tables, for scenario files whose footprint and obstacles are convex shapes."""
    for path in cases:
        _check_suitable(path)
    driver = build_driver("ompl_drive", folder)
    races = {path.stem: _race(versions, path, seeds, driver) for path in cases}
    head = "problem", "planner", "solved", "first plan (ms)", "95th percentile"
    print_table((*head, "first trip (s)", "after 1 s"), _rows(races))
    head = "÷ the better peer's", "figure", "geometric mean", "worst", "ahead on"
    print_table(head, _shares(list(races.values())))


def _check_suitable(path: Path) -> None:
    """Exit if the driver would be given an easier world than ours."""
    scenario = load_scenario(path)
    world = scenario.world
    if not isinstance(scenario.system, DifferentialDrive) or len(scenario.body.corners) < 3:
        sys.exit(f"{path}: the race needs a differential drive with a footprint")
    if world.map or world.invisible or not all(shape.convex for shape in world.obstacles):
        sys.exit(f"{path}: the race needs a world of bounds and convex obstacles only")


def _race(versions: list[Checkout], path: Path, seeds: int, driver: Path) -> Race:
    scenario = load_scenario(path)
    names = [*(f"{OURS}, {version.name}" for version in versions[:-1]), OURS]
    race: Race = {name: [] for name in (*names, *PEERS)}
    for seed in range(seeds):
        seconds = 0.0 if seed % 4 else _IMPROVE_UNTIL
        runs = [version.call(_ours, path, seed, seconds) for version in versions]
        runs += [_peer(peer, scenario, seed, seconds, driver) for peer in PEERS]
        for each, result in zip(race.values(), runs, strict=True):
            each.append(result if seconds else result._replace(best_trip=math.nan))
    return race


def _ours(path: Path, seed: int, seconds: float) -> Run:
    planner = Planner(load_scenario(path), seed)
    began = time.process_time()
    try:
        first = planner.plan(time_limit=GIVE_UP, first=True)
    except PlanningError:
        return Run()
    took = time.process_time() - began
    best = planner.improve(**until(began + seconds))
    return Run(1e3 * took, first.steps * first.dt, best.steps * best.dt)


def _peer(name: str, scenario: Scenario, seed: int, seconds: float, driver: Path) -> Run:
    command = [driver, name, *map(str, (seed, GIVE_UP, seconds))]
    problem = " ".join(map(str, _numbers(scenario)))
    if not (answer := subprocess.check_output(command, input=problem, text=True).splitlines()):
        return Run()
    plans = (np.array(line.split(), float).reshape(-1, 2) for line in answer[1:])
    return Run(1e3 * float(answer[0]), *(_checked_duration(scenario, plan) for plan in plans))


def _numbers(scenario: Scenario) -> Iterator[float]:
    """The problem as the driver reads it, with the limits that our plans keep and no margin."""
    system, goal, world = scenario.system, scenario.goal, scenario.world
    usable, start = 1 - scenario.control.reserve, scenario.start.mean[:3]
    yield from (system.dt, system.response, *(system.input_bounds.T * (1, usable)).ravel())
    yield from system.max_change * usable
    box = bounding_box(np.vstack([world.extent().T, start[:2], goal.position]))
    yield from np.ravel(box + _BORDER * np.array([-1, 1]) if world.bounds is None else world.bounds)
    yield from (*start, *goal.position, goal.yaw or 0, goal.radius, goal.yaw_tolerance or 4)
    yield from _polygon(scenario.body.corners)
    for shape in world.obstacles:
        is_disc = isinstance(shape, Circle)
        yield from (shape.radius, 1, *shape.center) if is_disc else _polygon(shape.points)


def _polygon(corners: Array) -> tuple[float, ...]:
    """A convex polygon, with its corners put in anticlockwise order."""
    x, y = (corners - corners.mean(axis=0)).T
    return 0, len(corners), *corners[np.arctan2(y, x).argsort()].ravel()


def _checked_duration(scenario: Scenario, commands: Array) -> float:
    """The duration of a peer's (H, 2) commands, once our own model has driven them to the goal."""
    system, states = scenario.system, [scenario.start.mean]
    most = system.max_change * (1 - scenario.control.reserve) / system.response
    for command in commands:
        velocity = states[-1][3:]
        states.append(system.step(states[-1], np.clip(command, velocity - most, velocity + most)))
    poses = system.poses(np.array(states))
    assert norm(poses[-1, :2] - scenario.goal.position) < scenario.goal.radius + _ROUNDING
    corners = poses[:, None, :2].view(complex)[..., 0] + np.outer(
        np.exp(1j * poses[:, 2]), scenario.body.corners @ (1, 1j)
    )
    assert scenario.world.distance(corners[..., None].view(float)).min() > -_ROUNDING
    return len(commands) * system.dt


def _medians(runs: list[Run]) -> Run:
    return Run(*(percentile(column, 50) for column in np.transpose(runs)))


def _rows(races: dict[str, Race]) -> Iterator[tuple[object, ...]]:
    for problem, race in races.items():
        for index, (planner, runs) in enumerate(race.items()):
            solved = f"{sum(each.first_ms < math.inf for each in runs)}/{len(runs)}"
            (first_ms, *trips), slow = _medians(runs), percentile([r.first_ms for r in runs], 95)
            yield "" if index else problem, planner, solved, first_ms, slow, *trips


def _shares(races: list[Race]) -> Iterator[tuple[object, ...]]:
    """Over the problems on which a peer has a median."""
    peers = np.array([[_medians(race[peer]) for peer in PEERS] for race in races]).min(axis=1)
    counted = np.isfinite(peers[:, 0])
    for name in [name for name in races[0] if name not in PEERS]:
        ours = np.array([_medians(race[name]) for race in races])
        shares = ours[counted] / peers[counted]
        for column, figure in enumerate(("time to the first plan", "its trip", "after 1 s")):
            mean = float(np.exp(np.log(shares[:, column]).mean()))
            ahead = f"{(ours < peers)[:, column].sum()}/{len(races)}"
            yield "" if column else name, figure, mean, float(shares[:, column].max()), ahead
