"""The filter, and the table that stands in for it, against reference values and each other."""

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation import kalman
from rrrt_ros.estimation.riccati import CovarianceTable, deviations

PAPER = rr.double_integrator(0.5, 10, 4, np.kron(np.eye(2), [[0.5, 0.1], [0.1, 0.5]]))
FIX = rr.position_sensor(PAPER, 0.4)
REFERENCE = {  # from filterpy: the position, cross and velocity terms of one axis
    1: (0.222222, 0.044444, 0.488889),
    2: (0.275862, 0.120690, 0.871552),
    3: (0.294350, 0.173388, 1.086993),
    10: (0.307513, 0.215024, 1.230039),
    200: (0.307518, 0.215037, 1.230074),
}


def run_filter(system, sensors, covariance, steps, phase=0):
    belief = rr.Belief(np.zeros(system.state_size), covariance)
    covariances = [covariance]
    for step in range(1, steps + 1):
        belief = kalman.predict(system, belief, np.zeros(system.input_size))
        for sensor in sensors:
            if (step + phase) % sensor.period(system.dt) == 0:
                belief = kalman.update(belief, sensor, sensor.bias)
        covariances.append(belief.covariance)
    return np.array(covariances)


def table_of(system, sensors):
    information = np.array([sensor.most_information() for sensor in sensors]).reshape(-1, 4, 4)
    periods = np.array([sensor.period(system.dt) for sensor in sensors], int)
    return CovarianceTable(system.A, system.process_noise, information, periods)


def test_the_covariance_has_the_reference_values():
    stepwise = run_filter(PAPER, [FIX], np.zeros((4, 4)), 200)
    tabled = table_of(PAPER, [FIX]).covariances(np.zeros((4, 4)), 201)[:, 0]
    for step, (position, cross, velocity) in REFERENCE.items():
        expected = np.kron(np.eye(2), [[position, cross], [cross, velocity]])
        assert stepwise[step] == pytest.approx(expected, abs=1e-6)
        assert tabled[step] == pytest.approx(expected, abs=1e-6)
    assert np.linalg.norm(PAPER.A, 2) == pytest.approx(1.280776, abs=1e-6)


@pytest.mark.parametrize(
    "sensors",
    [
        [],
        [rr.velocity_sensor(PAPER, 0.1)],
        [rr.LinearSensor([[1, 0, 1, 0]], 0.2), FIX],
        [rr.position_sensor(PAPER, 0.4, rate=0.5), rr.velocity_sensor(PAPER, 0.1)],
    ],
)
def test_the_table_is_the_filter_from_any_start_and_in_every_phase(sensors):
    root = np.random.default_rng(0).normal(size=(4, 3))
    table = table_of(PAPER, sensors)
    table.covariances(np.eye(4), 7)  # so that it has to be extended
    tabled = table.covariances(root @ root.T, 121)
    for phase in range(tabled.shape[1]):
        stepwise = run_filter(PAPER, sensors, root @ root.T, 120, phase)
        assert tabled[:, phase] == pytest.approx(stepwise, rel=1e-8, abs=1e-9)


def test_deviations_follow_their_recursion():
    rng = np.random.default_rng(0)
    loop, jumps = 0.4 * rng.normal(size=(3, 3)), rng.normal(size=(37, 2, 3, 3))
    found = deviations(loop, np.eye(3), jumps)
    assert (found[0] == np.eye(3)).all()
    assert found[1:] == pytest.approx(loop @ found[:-1] @ loop.T + jumps)


def test_known_biases_leave_the_estimate_unbiased():
    boat = rr.LinearSystem(np.eye(2), np.eye(2), 1, 0.04, (0, 1), [[-2, 2]] * 2, [0.1, -0.3])
    receiver, rng = rr.LinearSensor(np.eye(2), 0.25, bias=[0.4, 0]), np.random.default_rng(0)
    truth = np.zeros((4000, 2))
    belief = rr.Belief(truth, np.zeros((2, 2)))
    for _ in range(20):
        truth = truth + rng.normal([0.1, -0.3], 0.2, truth.shape)
        belief = kalman.predict(boat, belief, np.zeros(2))
        belief = kalman.update(belief, receiver, truth + rng.normal([0.4, 0], 0.5, truth.shape))
    assert (belief.mean - truth).mean(axis=0) == pytest.approx([0, 0], abs=0.02)
    assert np.cov((belief.mean - truth).T) == pytest.approx(belief.covariance, abs=0.008)


def test_a_range_informs_along_its_ray_only_and_only_those_who_hear_it():
    beacon = rr.RangeSensor(PAPER, (5, 0), 1.0, max_range=6)
    belief = rr.Belief(PAPER.at_rest([[0, 0], [-5, 0]]), np.eye(4))
    after = kalman.update(
        belief, beacon, np.array([[4.0], [np.nan]]), where=beacon.sees(belief.mean)
    )
    assert after.mean == pytest.approx(PAPER.at_rest([[0.5, 0], [-5, 0]]))
    assert after.covariance == pytest.approx(np.array([np.diag([0.5, 1, 1, 1]), np.eye(4)]))


@pytest.mark.parametrize(("rate", "period"), [(None, 1), (50, 1), (5, 1), (4.9, 2), (1, 5)])
def test_planning_never_counts_on_more_readings_than_the_rate_gives(rate, period):
    assert rr.position_sensor(PAPER, 1, rate=rate).period(0.2) == period
