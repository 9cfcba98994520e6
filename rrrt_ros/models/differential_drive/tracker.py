"""Following a plan with a differential drive, on a clock that slips."""

from __future__ import annotations

import numpy as np

from rrrt_ros.arrays import Array, Indices
from rrrt_ros.models.differential_drive.poses import YAW, X, Y
from rrrt_ros.models.differential_drive.stopping import stop_along
from rrrt_ros.models.differential_drive.system import (
    POSE,
    SPEED,
    TURN_RATE,
    VELOCITY,
    DifferentialDrive,
)
from rrrt_ros.models.tracker import Clock, Stop, Tracker, Trajectory

_STIFFNESS = 0.85  # the gain on the yaw times the loop's whole lag: stable even if all is delay
_LATERAL_SHARE = 0.4  # the squared frequency of the lateral loop, over that gain squared
_STEEPEST = 2.0  # rad per metre off the path, at which a slow robot heads back to it
_SLOW = 0.2  # m/s below which the slip fades out
_SLOW_PER_ERROR = 3.0  # m/s more for a command error of 1, or its noise would saturate the slip
_TURN_LEVER = 0.3  # m: what a radian counts for, when a pose is projected onto the plan
_MOST_SLIP = 0.5  # steps in a step, so that a robot that is stuck does leave its ball
_AT_REST = np.zeros((2, 2))  # the inputs after a plan's end


class DifferentialDriveTracker(Tracker):
    """u = ū - K (estimate - nominal), with K scheduled on the nominal's speed.

    In the nominal's frame, the error along the track corrects v, and the lateral error and that of
    the yaw correct ω (Kanayama's law). The plan's inputs already lead its velocities by the lag,
    and the gains fall as the lag grows. Only the pose is fed back: a velocity from odometry is as
    noisy as the command error that it would correct.

    A robot that is late is not off the path, and at top speed it cannot catch up. So the plan's
    clock slips towards the nominal pose that is nearest to the estimate.

    Args:
        system: The robot.
        feedback: Without it, the plan's inputs are sent as they are, and on time.
    """

    def __init__(self, system: DifferentialDrive, feedback: bool = True) -> None:
        self.system = system
        self.gain = feedback * _STIFFNESS / (system.lag + 1.5 * system.dt)  # 1/s
        self._slow = _SLOW + _SLOW_PER_ERROR * system.command_error

    def input(self, plan: Trajectory | None, step: Clock, estimate: Array) -> Array:
        """The last pose is held if the plan ends within one step of rest."""
        if plan is None:
            return self.system.braking_input(estimate)
        return self.follow(plan, step, self.nominal(plan, step), estimate)

    def follow(self, plan: Trajectory, step: Clock, nominal: Array, estimate: Array) -> Array:
        """`input`, for a caller that already has the `nominal` at that step."""
        system, steps = self.system, len(plan.inputs)
        inputs, (index, share) = np.concatenate([plan.inputs, _AT_REST]), _split(step, steps)
        planned = inputs[index] + share[..., None] * (inputs[index + 1] - inputs[index])
        error = system.difference(estimate, nominal)[..., POSE, None]
        holds = (np.abs(plan.states[-1, VELOCITY]) <= system.max_change).all()
        tracking = np.asarray((step >= 0) & (holds | (step < steps)))
        return system.clip(planned - (self.gains(nominal) @ error)[..., 0]) * tracking[..., None]

    def advance(self, plan: Trajectory, step: Clock, estimate: Array) -> Clock:
        """One step on, plus the slip. The clock slips only between the plan's ends."""
        clock = step + 1.0
        nominal = self.nominal(plan, clock)
        error = self.system.difference(estimate, nominal)[..., POSE]
        slip = (self.slip_gains(nominal) * error).sum(axis=-1).clip(-_MOST_SLIP, _MOST_SLIP)
        return clock + slip * ((clock >= 1) & (clock < len(plan.inputs)))

    def nominal(self, plan: Trajectory, step: Clock) -> Array:
        """Between two steps, the state on the curve that joins them."""
        index, share = _split(step, last := len(plan.inputs))
        before, after = plan.states[index], plan.states[np.minimum(index + 1, last)]
        return self.system.part_way(before, after[..., VELOCITY], share)

    def stop_along(self, plan: Trajectory, step: float, estimate: Array) -> Stop | None:
        """None at a crawl, where the path no longer matters."""
        states, inputs, _ = stop_along(self.system, plan, step, estimate[SPEED])
        return Stop(states, inputs) if len(inputs) else None

    def gains(self, nominal: Array) -> Array:
        """K, (..., 2, 3), from the error in (x, y, yaw) to (v, ω), at (..., 5) nominal states."""
        cos, sin, speed = np.cos(nominal[..., YAW]), np.sin(nominal[..., YAW]), nominal[..., SPEED]
        rate = _LATERAL_SHARE * self.gain
        lateral = rate * speed / (speed**2 + (rate / (2 * _STEEPEST)) ** 2 + 1e-12)
        gains = np.zeros((*speed.shape, 2, 3))
        gains[..., 0, X], gains[..., 0, Y] = cos, sin
        gains[..., 1, X], gains[..., 1, Y], gains[..., 1, YAW] = -sin * lateral, cos * lateral, 1
        return self.gain * gains

    def slip_gains(self, nominal: Array) -> Array:
        """The steps, (..., 3), by which the clock slips for a unit error in x, y and yaw.

        This is the projection onto the nominal's motion, regularised so that it vanishes at rest.
        """
        speed, turning = nominal[..., SPEED], _TURN_LEVER * nominal[..., TURN_RATE]
        yaw, scale = nominal[..., YAW], (speed**2 + turning**2 + self._slow**2) * self.system.dt
        motion = np.empty((*speed.shape, 3))
        motion[..., X], motion[..., Y] = speed * np.cos(yaw), speed * np.sin(yaw)
        motion[..., YAW] = _TURN_LEVER * turning
        return bool(self.gain) * motion / scale[..., None]


def _split(clock: Clock, last: int) -> tuple[Indices, Array]:
    """The whole steps of a clock that stops at 0 and at `last`, and the share of the next."""
    held = np.minimum(np.maximum(clock, 0.0), last)
    index = held.astype(np.intp)
    return index, held - index
