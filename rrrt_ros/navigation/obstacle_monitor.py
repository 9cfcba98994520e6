"""The laser's part of Algorithm 2. Both the monitor node and `evaluate` run it."""

from __future__ import annotations

import math

import numpy as np

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.differential_drive.sensors import find_odometry
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.models.differential_drive.poses import YAW, compose
from rrrt_ros.models.differential_drive.stopping import stopping_clock
from rrrt_ros.models.differential_drive.system import POSE, SPEED, VELOCITY, DifferentialDrive
from rrrt_ros.navigation.giving_way import must_give_way
from rrrt_ros.navigation.messages import Mission, Sight
from rrrt_ros.navigation.navigator import Navigator
from rrrt_ros.navigation.plan_check import Outline, PlanCheck, gaps, steps_within
from rrrt_ros.navigation.second_look import SecondLook
from rrrt_ros.perception.scan import Scan
from rrrt_ros.perception.surroundings import Surroundings
from rrrt_ros.planning.plan import Plan
from rrrt_ros.planning.problem import Problem
from rrrt_ros.planning.relative import pose_error
from rrrt_ros.world.world import World

IN_THE_WAY = "an obstacle is in the way"
GIVE_WAY = "something is about to cross the way"
UNSEEN = "the robot could not stop in space that it has seen free"
TOO_NEAR = "the plan passes too near to an obstacle"
CLEARED = "a shorter way has opened again"

_WARNING_TIME = 1.0  # s beyond a stop, in which a certain collision makes the robot brake at once
_NOTICE = 1.5  # s beyond a stop, before which a gap that is merely too small can wait
_LEAST_PERIOD = 0.75  # s between replans for what is further ahead
_LAST_SHARE = 0.4  # of the gap that a plan needs: with less, the robot does not drive on
_REVERSING_ROOM = np.array([[-0.2, 0, 0], [-0.4, 0, 0]])  # poses behind the robot
_CREEPING = 0.1  # m/s


class ObstacleMonitor:
    """Rechecks the tracked plan at each scan, and keeps the robot able to stop.

    If the plan no longer holds, it gives the reason to call for a new one, and the robot drives on.
    If the next stop would touch an obstacle, meet something that moves or leave the space seen
    free, it also withdraws the plan. The robot then brakes along that plan's path, which is what
    was checked a step earlier.

    Args:
        problem: The robot, which has a laser.
        navigator: Whose decisions to review.

    Attributes:
        surroundings: What the scans have shown.
    """

    def __init__(self, problem: Problem, navigator: Navigator) -> None:
        assert isinstance(problem.system, DifferentialDrive) and problem.laser  # noqa: PT018
        self._problem, self._system, self._navigator = problem, problem.system, navigator
        self._known, self._outline = problem.world, Outline(problem.body)
        self.surroundings = Surroundings(problem.system, problem.laser, problem.body, self._known)
        self._world: World | None = None  # with the newest scan, once it has been needed
        self._check: PlanCheck | None = None
        self._checked: tuple[World, Plan, float, float] | None = None
        self._may_reverse = False
        self._epoch: int | None = None
        self._second_look = SecondLook(problem)
        self.set_problem(problem)

    def set_problem(self, problem: Problem) -> None:
        """Go on with the same robot on a new map, whose walls explain the hits from now on."""
        self._problem, self._known = problem, problem.world
        self.surroundings.layer.world, self._world = self._known, None
        drifts = len(problem.sensors) == 1 and not problem.matches_scans
        self.surroundings.odometry = find_odometry(problem.sensors)[1] if drifts else None

    def on_scan(self, scan: Scan, pose: Array, time: float, estimate: Estimate) -> None:
        """Add a scan of `time` in s, at the (3,) `pose` in the frame of the newest `estimate`."""
        self._follow_jump(estimate)
        variance = estimate.belief.covariance[YAW, YAW] if self._problem.matches_scans else 0.0
        self.surroundings.add(scan, pose, math.sqrt(max(variance, 0.0)), time)
        self._world = None

    def sight(self, estimate: Estimate) -> Sight | None:
        """What the planner needs to know; None before the first scan."""
        if not self.surroundings.has_scan:
            return None
        seen = self.world_at(estimate).seen
        assert seen is not None
        return Sight(seen, self._may_reverse, estimate.epoch, self._second_look.cleared)

    def on_step(self, estimate: Estimate) -> str:
        """Like `review`, for a step that the navigator has just decided."""
        self._follow_jump(estimate)
        if (seconds := self._second_look.forgets(self._navigator.state)) is not None:
            self.surroundings.forget_out_of_sight(estimate.belief.mean[:YAW], seconds)
            self._world = None
        return self.review(estimate)

    def review(self, estimate: Estimate) -> str:
        """Check the decision for the estimate's step against the newest scan, and amend it.

        Returns:
            The reason to call for a new plan, or "" if there is none.
        """
        navigator, pose, reason = self._navigator, estimate.belief.mean[POSE], ""
        behind = self._outline.at(compose(pose, _REVERSING_ROOM))
        could_reverse = self._may_reverse
        self._may_reverse = bool(self.surroundings.free.contains(behind).all())
        if (mission := navigator.tracking) is not None:
            assert mission.plan is not None
            clock = min(max(mission.clock(estimate.step, navigator.slip), 0), mission.plan.steps)
            reason, must_stop = self._objection(mission, clock, estimate)
            self._second_look.follow(mission.plan, int(clock), self.world_at(estimate))
            reason = reason or (CLEARED if self._second_look.cleared else "")
            if could_reverse > self._may_reverse and estimate.belief.mean[SPEED] < -_CREEPING:
                reason = reason or UNSEEN
            if must_stop:
                navigator.withdraw()
            elif mission is not navigator.mission:
                reason = ""  # a newer plan is about to take over
        return reason

    def _objection(self, mission: Mission, clock: float, estimate: Estimate) -> tuple[str, bool]:
        """What is wrong with the plan, if anything, and whether the robot has to brake for it."""
        plan, mean, world = mission.plan, estimate.belief.mean, self.world_at(estimate)
        assert plan is not None
        if self._check is None or self._check.plan is not plan:
            self._check = PlanCheck(self._problem, plan, mission.gaps)
        if clock >= plan.steps:
            return "", False
        end = stopping_clock(self._system, plan, clock, mean[VELOCITY])
        clocks = np.linspace(clock, end, max(math.ceil(end - clock), 1) + 1)
        poses = self._problem.tracker.nominal(plan, clocks)[:, POSE]
        poses += mean[POSE] - poses[0]  # the robot may keep its present offset
        least = _LAST_SHARE * self._check.needed[clocks[:-1].astype(int)]
        found = gaps(self._problem, world, np.vstack([poses[:1], poses]), np.r_[least[0], least])
        if (found[1:] < np.minimum(least, found[0] - 0.1 * abs(found[0]))).any():
            return IN_THE_WAY, True
        if must_give_way(self._problem, self.surroundings.movers, plan, clock, mean):
            return GIVE_WAY, True
        if len(unseen := self._unseen(poses)):
            ahead = plan.states[int(clock) : math.ceil(end + _WARNING_TIME / plan.dt), POSE]
            self._avoid(unseen, ahead, mean, self._check.ample[int(clock)])
            return UNSEEN, True
        too_near, collision = self._first_shortfalls(self._check, world, int(clock), mean[:YAW])
        if collision <= end + _WARNING_TIME / plan.dt:
            return IN_THE_WAY, True
        pressing = too_near <= end + _NOTICE / plan.dt
        pressing |= collision < math.inf and clock * plan.dt >= _LEAST_PERIOD
        return TOO_NEAR if pressing else "", False

    def _unseen(self, poses: Array) -> Array:
        """The (N, 2) points of the outline that leave the space seen free, along (T, 3) poses.

        The first pose is the robot's own, and where it stands is free whether it was seen or not.
        """
        free, points = self.surroundings.free, self._outline.at(poses[1:])
        if len(points := points[~free.contains(points)]):
            free.add_points(self._outline.covered(poses[0]))
        return points[~free.contains(points)]

    def _avoid(self, unseen: Array, ahead: Array, state: Array, standoff: float) -> None:
        """Keep the next plan out of the unseen space that driving on would not show.

        That is the part of the stop's `unseen` points which the laser does not face. Once the robot
        has all but stopped, it is all that the (T, 3) poses `ahead` would enter.
        """
        if abs(state[SPEED]) < _CREEPING:
            points = np.concatenate([unseen, self._outline.at(ahead)])
        else:
            points = unseen[self.surroundings.is_beside_view(unseen)]
        self.surroundings.avoid_until_seen(points, state[POSE], standoff)
        self._world = None

    def _first_shortfalls(
        self, check: PlanCheck, world: World, first: int, position: Array
    ) -> tuple[float, float]:
        """The first step that lacks its gap and the first that collides, once for each scan."""
        if self._checked is None or self._checked[:2] != (world, check.plan):
            last = steps_within(check.plan, first, position, self.surroundings.reach)
            steps = (np.flatnonzero(each) for each in check.shortfalls(world, first, last))
            too_near, collision = (first + each[0] if len(each) else math.inf for each in steps)
            self._checked = world, check.plan, too_near, collision
        return self._checked[2:]

    def world_at(self, estimate: Estimate) -> World:
        """The world with what the scans have shown."""
        if self._world is None:
            error = pose_error(self._problem, estimate.belief) if self._known.invisible else 0.0
            self._world = self._known.with_seen(self.surroundings.snapshot(error))
        return self._world

    def _follow_jump(self, estimate: Estimate) -> None:
        """What was placed from an estimate that has jumped since is in the wrong place."""
        if estimate.epoch != self._epoch:
            self.surroundings.clear()
            self._epoch, self._world = estimate.epoch, None
