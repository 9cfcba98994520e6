"""A linear model's filter believes sensors that say that the robot stands, and not its commands."""

from dataclasses import replace

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.fusion import Fusion, FusionSettings
from rrrt_ros.estimation.readings import Reading

HERE = np.array([1.0, 3.0])
SIGMAS = 0.05, 0.02  # of a fix and of a velocity


def run(scenario, push, speeds, seed=0, fixes_every=1, odometry=lambda velocity: velocity):
    """The errors of the estimate, and the estimates, of a robot that has these speeds along x.

    `push(step, belief)` gives the acceleration that is commanded. None is a robot without odometry.
    """
    system, rng = scenario.system, np.random.default_rng(seed)
    sensors = [rr.position_sensor(system, SIGMAS[0] ** 2)]
    sensors += [rr.velocity_sensor(system, SIGMAS[1] ** 2)] if odometry else []
    scenario = replace(scenario, sensors=sensors)
    arguments = scenario.filter, scenario.chassis, scenario.start, FusionSettings()
    fusion = Fusion(*arguments, ["pose", "odom"], lambda *_: None)
    fusion.set_clock(0.0)
    x = HERE[0] + np.cumsum(np.r_[0, system.dt * np.convolve(speeds, [0.5, 0.5], "valid")])
    estimates = [fusion.estimate(0)]
    for step in range(1, len(speeds)):
        fusion.add_input(AppliedInput(step - 1, np.array([push(step, estimates[-1].belief), 0])))
        fusion.set_clock(time := step * system.dt)
        if step == 1 or step % fixes_every == 0:
            fix = rng.normal([x[step], HERE[1]], SIGMAS[0])
            fusion.add_reading(Reading(0, time, fix, sensors[0].noise))
        if odometry:
            velocity = rng.normal(odometry(np.array([speeds[step], 0])), SIGMAS[1])
            fusion.add_reading(Reading(1, time, velocity, sensors[1].noise))
        estimates.append(fusion.estimate(step))
    return np.abs([each.belief.mean[0] for each in estimates] - x), estimates


def towards(speed, accel=1.0):
    return lambda _step, belief: np.clip((speed - belief.mean[1]) / 0.2, -accel, accel)


@pytest.mark.parametrize("fixes_every", [1, 1000], ids=["fixes", "one fix"])
@pytest.mark.parametrize("accel", [0.1, 0.5, 1.5])
@pytest.mark.parametrize("seed", range(3))
def test_commands_do_not_move_a_robot_whose_sensors_stand(scenario, seed, accel, fixes_every):
    errors, estimates = run(scenario, towards(1.0, accel), np.zeros(50), seed, fixes_every)
    assert errors.max() < 0.2
    assert not any(each.blind for each in estimates)


def test_the_estimate_stops_with_wheels_that_jam_and_goes_on_once_they_are_free(scenario):
    speeds = np.r_[
        np.linspace(0, 0.8, 5), [0.8] * 10, [0] * 25, np.linspace(0.2, 0.8, 4), [0.8] * 9
    ]
    errors, estimates = run(scenario, towards(0.8), speeds)
    assert errors.max() < 0.3
    assert max(errors[20:40].max(), errors[-5:].max()) < 0.1
    assert estimates[-1].belief.mean[1] == pytest.approx(0.8, abs=0.1)


def test_odometry_that_is_stuck_at_zero_while_the_fixes_move_is_never_trusted(scenario):
    speeds = np.r_[np.linspace(0, 0.8, 5), [0.8] * 40]
    ramp = lambda step, _belief: 1.0 * (step < 5)  # noqa: E731
    errors, estimates = run(scenario, ramp, speeds, odometry=np.zeros_like)
    trusted = np.array([not (each.disputed or each.silent) for each in estimates])
    assert (errors[trusted] < 0.3).all()
    assert estimates[-1].belief.mean[0] > HERE[0] + 5


@pytest.mark.parametrize("seed", range(3))
def test_with_fixes_alone_an_estimate_that_has_run_ahead_is_disputed_and_returns(scenario, seed):
    errors, estimates = run(scenario, towards(1.0), np.zeros(50), seed, odometry=None)
    assert all(each.disputed for each, error in zip(estimates, errors, strict=True) if error > 0.45)
    assert errors[15:].min() < 0.1
