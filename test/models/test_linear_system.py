"""Systems check their arguments, brake, and get a gain that stabilises them."""

import numpy as np
import pytest

import rrrt_ros as rr
from rrrt_ros.estimation.riccati import estimate_noise
from rrrt_ros.models.linear.feedback import feedback_gain

BOAT = {
    "A": np.eye(2),
    "B": np.eye(2),
    "dt": 1,
    "process_noise": 0.04,
    "position": (0, 1),
    "input_bounds": [[-2, 2]] * 2,
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"B": [[1, 2], [1, 2]]}, "not controllable: the inputs steer only 1 of its 2"),
        ({"B": [[0, 0], [0, 0]]}, "not controllable"),
        ({"A": [[1, 0, 0], [0, 1, 0]]}, "A must be a 2 x 2 matrix"),
        ({"dt": 0}, "dt must be above 0"),
        ({"position": (1, 1)}, "position must be two different state indices"),
        ({"input_bounds": [[1, -1]] * 2}, "low below high"),
        ({"process_noise": [[1, 2], [2, 1]]}, "positive semidefinite"),
        ({"process_noise": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"process_bias": [0, np.nan]}, "process_bias must be finite"),
    ],
)
def test_a_bad_system_is_refused(change, message):
    with pytest.raises(rr.InputError, match=message):
        rr.LinearSystem(**BOAT | change)


def test_braking_stops_in_a_straight_line_as_soon_as_the_limits_allow():
    system = rr.double_integrator(0.2, 1.5, 1.0, 0)
    state = np.array([0, 1.0, 0, -0.5])
    for _ in range(4):  # 1 m/s at 0.3 m/s a step
        applied = system.braking_input(state)
        assert np.abs(applied).max() <= 1.5
        state = system.step(state, applied)
    assert state[[1, 3]] == pytest.approx([0, 0], abs=1e-12)
    assert state[0] == pytest.approx(-2 * state[2])


def test_braking_holds_a_batch_against_a_drift():
    boat = rr.LinearSystem(**BOAT, process_bias=[0, -0.3])
    assert boat.braking_input(np.ones((3, 2))) == pytest.approx(np.tile([0, 0.3], (3, 1)))


def test_given_weights_give_the_textbook_gain():
    gain = feedback_gain(rr.LinearSystem(**BOAT), np.eye(4), rr.Control(state_weight=1))
    assert gain == pytest.approx((np.sqrt(5) - 1) / 2 * np.eye(2))


def test_the_default_gain_stabilises_and_softens_as_the_noise_grows():
    gains = []
    for noise in 1e-4, 1e-2:
        system = rr.double_integrator(0.2, 1.5, 1.0, noise)
        jumps = estimate_noise(system, [rr.position_sensor(system, 0.01)])
        gains.append(feedback_gain(system, jumps, rr.Control()))
        assert 0.5 <= np.abs(np.linalg.eigvals(system.A - system.B @ gains[-1])).max() < 1
    assert gains[1][0, 0] < gains[0][0, 0]


def test_open_loop_has_no_gain():
    assert not feedback_gain(rr.LinearSystem(**BOAT), np.eye(4), rr.Control("none")).any()
