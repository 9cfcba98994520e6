"""Any controllable linear system is steered exactly, within its limits, and planned for."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.planning.linear.motion import LinearMotion
from rrrt_ros.planning.linear.steering import LinearSteering

FREE, UNIT = [-np.inf, np.inf], [-1, 1]


def planar(A, B, **options):
    """The same dynamics on both axes."""
    both = np.kron(np.eye(2), A), np.kron(np.eye(2), B)
    return rr.LinearSystem(*both, 0.2, 1e-5, (0, len(A)), [[-2, 3]] * 2, **options)


SYSTEMS = {
    "velocity, with a current": planar([[1]], [[0.2]], process_bias=[0.05, -0.1]),
    "double integrator, with wind": rr.double_integrator(0.2, 2, 1, 1e-5, [0, 0.05, 0, 0]),
    "no speed limit": planar([[1, 0.2], [0, 1]], [[0], [0.2]]),
    "damped": planar([[1, 0.18], [0, 0.8]], [[0.02], [0.18]]),
    "unstable": planar([[1, 0.2], [0, 1.05]], [[0.02], [0.2]]),
    "jerk": planar(
        [[1, 0.2, 0.02], [0, 1, 0.2], [0, 0, 1]],
        [[0.2**3 / 6], [0.02], [0.2]],
        state_bounds=[FREE, UNIT, UNIT] * 2,
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_moves_land_exactly_and_leave_the_reserve(name):
    system, rng = SYSTEMS[name], np.random.default_rng(0)
    motion = LinearMotion(system, reserve=0.5, span=10)
    sources, targets = motion.states(
        rng.uniform(0, 2, (2, 200, 2)), rng.uniform(-0.5, 0.5, (2, 200, 2))
    )
    joined, moves = LinearSteering(motion, motion.limits, 30, rr.Cost()).connect(sources, targets)
    assert len(joined) > 150
    assert moves.states[:, 0] == pytest.approx(sources[joined])
    assert (moves.states[np.arange(len(joined)), moves.steps] == targets[joined]).all()
    during = np.arange(30) < moves.steps[:, None]
    errors = moves.states[:, 1:] - system.step(moves.states[:, :-1], moves.inputs)
    assert np.abs(errors[during]).max() < 1e-9
    doubled = motion.hold + (2 - 1e-8) * (moves.inputs - motion.hold)
    assert (system.clip(doubled) == doubled).all()


@pytest.mark.parametrize("name", SYSTEMS)
def test_it_gets_out_of_the_bug_trap(scenario, assert_sound, name):
    system = SYSTEMS[name]
    problem = replace(
        scenario("bugtrap"),
        system=system,
        sensors=[rr.position_sensor(system, 0.0009)],
        start=rr.Belief(system.at_rest([3.8, 3.0]), 1e-5),
    )
    plan = rr.Planner(problem).plan(first=True)
    assert_sound(problem, plan)
    if system.state_bounds is not None:
        assert (np.abs(plan.states) <= system.state_bounds[:, 1] + 1e-8).all()


def test_a_move_whose_speed_peaks_between_the_probes_takes_longer():
    system, rng = rr.double_integrator(0.2, 1.5, 1.0, 1e-5), np.random.default_rng(0)
    motion = LinearMotion(system, reserve=0.3, span=10)
    steering = LinearSteering(motion, motion.limits, 20, rr.Cost())
    turns, bends = rng.uniform(-0.8, 0.8, 300), rng.uniform(0.3, 0.7, 300)
    offsets = rng.uniform(1.5, 1.6, (300, 1)) * np.c_[np.cos(bends * turns), np.sin(bends * turns)]
    sources = motion.states(0 * offsets, np.tile([0.985, 0], (300, 1)))
    targets = motion.states(offsets, 0.985 * np.c_[np.cos(turns), np.sin(turns)])
    joined, moves = steering.connect(sources, targets)
    assert len(joined) == 300
    assert np.hypot(moves.states[..., 1], moves.states[..., 3]).max() <= 1 + 1e-8
    assert np.allclose(steering.replay(sources, targets, moves.steps).states, moves.states)
