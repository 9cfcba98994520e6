"""Scenarios, and a check of a path that shares nothing with the search."""

from functools import cache

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation import kalman


@pytest.fixture(scope="session")
def scenario():
    """Loads a shipped scenario by name, once."""
    return cache(rr.load_scenario)


@pytest.fixture(scope="session")
def assert_sound():
    """Asserts that a plan is feasible, is no surer than the filter, and keeps its constraints."""

    def check(problem, plan, goal=True):
        system, states = problem.system, plan.states
        assert states[1:] == pytest.approx(system.step(states[:-1], plan.inputs), abs=1e-7)
        assert (system.clip(plan.inputs) == plan.inputs).all()
        assert plan.cost == pytest.approx(problem.cost.of_path(system, states, plan.inputs))
        if problem.settings.covariance != "ignored":
            _assert_no_surer_than_the_filter(problem, plan)
        _assert_clear_along_the_arcs(problem, plan)
        if goal:
            end = system.positions(states[-1]) - problem.goal.position
            offset = np.hypot(*end) + np.sqrt(plan.epsilon[-1])
            covariance = system.position_covariance(plan.covariances[-1])
            points = np.random.default_rng(0).multivariate_normal([offset, 0], covariance, 20_000)
            assert problem.measure.of_samples(np.hypot(*points.T)) <= 1.01 * problem.goal.radius

    return check


def _assert_no_surer_than_the_filter(problem, plan):
    covariance = plan.covariances[0]
    for state, claimed in zip(plan.states[1:], plan.covariances[1:], strict=True):
        belief = rr.Belief(
            state, problem.system.A @ covariance @ problem.system.A.T + problem.system.process_noise
        )
        for sensor in problem.sensors:
            if sensor.sees(state):
                belief = kalman.update(belief, sensor, sensor.expected(state))
        covariance = belief.covariance
        assert np.linalg.eigvalsh(claimed - covariance).min() >= -1e-9 * (1 + claimed.max())


def _assert_clear_along_the_arcs(problem, plan):
    system, steps = problem.system, np.arange(plan.certified_from, plan.steps)
    positions, share = system.positions(plan.states), np.linspace(0, 1, 9)[:, None, None]
    line = positions[steps] + share * (positions[steps + 1] - positions[steps])
    arc = line
    if system.velocity is not None:
        arc = line - share * (1 - share) * plan.inputs[steps] * system.dt**2 / 2
    for end in steps, steps + 1:
        covariances = system.position_covariance(plan.covariances[end])
        slack = problem.constraints.slack(np.array([line, arc]), covariances, plan.epsilon[end])
        rounding = 0 if problem.world.map is None else 0.03 * problem.world.map.resolution
        assert slack.min(initial=0) >= -rounding - 1e-9
