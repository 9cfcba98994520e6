"""How soon the planner answers: replans, refusals, time limits, and one risk check."""

from __future__ import annotations

import timeit
from contextlib import suppress
from dataclasses import replace

import numpy as np
from problems import Arena
from tables import percentile, print_table, seconds

from rrrt_ros import Belief, Box, GoalUnreachable, Plan, Planner, PlanningError, Scenario
from rrrt_ros.arrays import rotation, square_root

_LIMITS = (0.02, 0.1, 1.0)  # seconds


def run(arenas: list[Arena], seeds: int) -> None:
    """Print the tables."""
    head = "problem", "replan (ms)", "95th percentile", "dt / 4", "unreachable (ms)"
    overruns = (f"worst overrun of {limit:g} s (ms)" for limit in _LIMITS)
    print_table((*head, *overruns), (_row(arena, seeds) for arena in arenas))
    head = "the paper's sampled check (µs)", "ours, alone", "ours, in a batch of 10,000"
    print_table(head, [_one_check(arenas[0])])


def displaced(scenario: Scenario, plan: Plan, rng: np.random.Generator) -> Belief:
    """An estimate just outside the ball, at a random step of the plan."""
    step = rng.integers(1, plan.steps)
    shift = 1.1 * np.sqrt(plan.epsilon[step]) * rotation(rng.uniform(0, 2 * np.pi))[:, 0]
    return Belief(plan.states[step] + scenario.system.at_rest(shift), plan.covariances[step])


def _row(arena: Arena, seeds: int) -> tuple[object, ...]:
    scenario, rng = arena.scenario, np.random.default_rng(0)
    planner = Planner(scenario)
    plan = planner.plan()
    replans = [
        seconds(planner.replan, displaced(scenario, plan, rng), plan) for _ in range(10 * seeds)
    ]
    times = [1e3 * percentile(replans, share) for share in (50, 95)]
    overruns = [1e3 * max(_overrun(planner, limit) for _ in range(10)) for limit in _LIMITS]
    return arena.name, *times, 250 * scenario.system.dt, 1e3 * _refusal(scenario), *overruns


def _overrun(planner: Planner, limit: float) -> float:
    def attempt() -> None:
        with suppress(PlanningError):
            planner.plan(time_limit=limit)

    return seconds(attempt) - limit


def _refusal(scenario: Scenario) -> float:
    """The median time to refuse the goal, once a thin wall cuts the world half way to it."""
    start, goal = scenario.system.positions(scenario.start.mean), scenario.goal.position
    wall = Box((start + goal) / 2, (0.01, 1000), np.arctan2(*(goal - start)[::-1]))
    world = replace(scenario.world, obstacles=[*scenario.world.obstacles, wall])
    planner = Planner(replace(scenario, world=world))

    def refuse() -> None:
        with suppress(GoalUnreachable):
            planner.plan()
            raise AssertionError("a plan led through the wall")

    return percentile([seconds(refuse) for _ in range(9)], 50)


def _one_check(arena: Arena) -> tuple[float, ...]:
    """One state against every obstacle. The sampled check is vectorised too, to be fair to it."""
    scenario, rng = arena.scenario, np.random.default_rng(0)
    covariance, ball = arena.spread.sigma**2 * np.eye(2), float(arena.spread.ball)
    root, positions = square_root(covariance), rng.uniform(-10, 10, (10_000, 2))

    def sampled() -> bool:
        turns = np.exp(2j * np.pi * rng.random(10)) * np.sqrt(rng.random(10))
        means = positions[0] + ball * np.c_[turns.real, turns.imag]
        points = means[:, None] + rng.normal(size=(10, 500, 2)) @ root.T
        losses = np.array([-shape.distance(points) for shape in scenario.world.obstacles])
        return bool(scenario.measure.of_samples(losses).max() <= -scenario.clearance)

    def closed_form(count: int) -> object:
        return scenario.constraints.slack(positions[:count], covariance, ball**2) >= 0

    checks = (sampled, 1), (lambda: closed_form(1), 1), (lambda: closed_form(10_000), 10_000)
    return tuple(1e6 * min(timeit.repeat(check, number=1, repeat=50)) / n for check, n in checks)
