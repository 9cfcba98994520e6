"""The paper's Algorithm 2 as a state machine. Both the nodes and `evaluate` run it."""

from __future__ import annotations

from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.navigation.messages import Guidance, Mission, State
from rrrt_ros.navigation.monitor import Verdict
from rrrt_ros.planning.plan import Plan

DEFAULT_PATIENCE = 0.5  # s: the nodes' `node_timeout`

_REASONS = {
    Verdict.OUTGROWN: "the covariance outgrew the planned one",
    Verdict.LEFT_BALL: "the estimate left the ball",
    Verdict.ENDED: "the plan ended short of the goal",
}


class Navigator:
    """Decides at each step whether to track a plan or to brake, and whether to call for a new one.

    At each step the caller has the `Monitor` check the belief against `plan_at(step)`, passes the
    verdict to `decide`, and applies the tracker's input for `tracking`. If `decide` gives a reason,
    it asks the `MissionPlanner` to replan, and passes the resulting mission to `receive`.

    A tracker may let a plan's clock slip, since a robot that is late is not off its path. The
    caller then advances `last_clock(step)` by the tracker, and checks the belief at that clock.

        from           event                            to          the robot        Algorithm 2
        with no plan   a new goal                       PLANNING    brakes           lines 2-3
        any            a plan                           FOLLOWING   tracks it        lines 3, 9
        FOLLOWING,     verdict HOLDS                    FOLLOWING   tracks           lines 5-6
          REPLANNING   OUTGROWN, LEFT_BALL or ENDED     REPLANNING  tracks, for at   lines 7-8
                                                        and calls   most `patience`
                       verdict REACHED                  REACHED     brakes           line 4

    The paper has no failures and no other events. These rows add them, and the robot brakes in all:

        any            a search fails                   FAILED
        FAILED         the mission's wait is over       FAILED, and calls
        FAILED         verdict REACHED                  REACHED
        FOLLOWING, REPLANNING, FAILED: `halt`           HALTED
        HALTED         the next `decide`                REPLANNING, and calls
        any            a new map voids the plan         REPLANNING
        FOLLOWING, REPLANNING: `withdraw`               REPLANNING, and calls
        any            the goal is cancelled            IDLE

    A robot that tracks a plan goes on with it when the goal changes, until the next takes over.
    Only the newest goal can be reached, and only once the poses before it have been passed.

    Args:
        patience: The steps for which a plan without a guarantee is still tracked while the next is
            made. It may be infinite.

    Attributes:
        state: The present state.
        mission: The newest mission.
        tracking: The mission whose plan is tracked during this step, or None to brake.
        slip: The steps by which that plan's clock is ahead of the robot's; negative if behind.
        stop: Set by the caller, from `Braking`: how to stop, or None for plain braking.
    """

    def __init__(self, patience: float) -> None:
        self.state = State.IDLE
        self.mission = Mission(0, State.IDLE)
        self.tracking: Mission | None = None
        self.slip: float = 0
        self.stop: Plan | None = None
        self._slipped_from: int | None = None  # the start of the plan that `slip` belongs to
        self._patience = patience
        self._planned: list[Mission] = []  # in effect or about to be, oldest first
        self._uncovered = 0  # steps for which the tracked plan has had no guarantee

    def receive(self, mission: Mission) -> None:
        """Take the planner's newest mission. One without a plan withdraws all plans."""
        last, self.mission = self.mission, mission
        if mission.number == last.number and self.state is not State.REACHED:  # a revision
            self._planned = [mission if other is last else other for other in self._planned]
            self.tracking = mission if self.tracking is last else self.tracking
        else:
            earlier = [other for other in self._planned[-7:] if other.epoch == mission.epoch]
            self.state = mission.state
            self._planned = [] if mission.plan is None else [*earlier, mission]

    def halt(self) -> None:
        """Brake and discard all plans. The next `decide` calls for a new one."""
        self.tracking = None
        if self.state in (State.FOLLOWING, State.REPLANNING, State.FAILED):
            self.state, self._planned = State.HALTED, []

    def withdraw(self) -> None:
        """Brake and discard all plans, because of what the laser shows."""
        self.state, self.tracking, self._planned = State.REPLANNING, None, []

    def plan_at(self, step: int) -> Mission | None:
        """The newest mission whose plan has taken effect by `step`, if there is one."""
        return next((mission for mission in reversed(self._planned) if mission.start <= step), None)

    def last_clock(self, mission: Mission, step: int) -> float:
        """The clock of the mission's plan at the step before `step`."""
        return mission.clock(step - 1, self.slip if mission.start == self._slipped_from else 0)

    def decide(self, step: int, verdict: Verdict, clock: float | None = None) -> str:
        """Set `state`, `tracking` and `slip` for this step.

        Args:
            step: The step of the robot's clock.
            verdict: The monitor's verdict on `plan_at(step)`.
            clock: That plan's clock, if it can slip.

        Returns:
            The reason to call for a new plan, or "" if there is none. It is given at every step
            until a mission answers it.
        """
        current, tracked, self.tracking = self.plan_at(step), self.tracking, None
        if verdict is Verdict.REACHED and self.mission.through is not None:
            verdict = Verdict.ENDED
        if verdict is Verdict.REACHED and (current or self.state is State.FAILED):
            self.state, self._planned = State.REACHED, []
        elif current is not None:
            self.slip = 0 if clock is None else clock - current.clock(step, 0)
            self._slipped_from = current.start
            self._uncovered *= current is tracked
            return self._follow(current, verdict, current is tracked or current.start == step)
        elif self.state is State.FAILED and step >= self.mission.start:
            return "the last search failed"
        elif self.state in (State.HALTED, State.REPLANNING):
            self.state = State.REPLANNING
            return "" if self.mission.state is State.REPLANNING else "the robot was halted"
        return ""

    def guidance(self, estimate: Estimate, waiting: bool = False) -> Guidance:
        """The decision for the estimate's step. `waiting` says that a replan call is in flight."""
        mission = self.mission
        return Guidance(
            estimate,
            tracking=self.tracking.number if self.tracking else 0,
            seen=mission.number,
            goal=mission.goal,
            state=self.state,
            waiting=waiting,
            slip=self.slip,
            stop=self.stop,
            through=mission.through,
            revision=mission.revision,
        )

    def _follow(self, current: Mission, verdict: Verdict, on_it: bool) -> str:
        """Without a guarantee, the robot may stay on a plan for a while, but may not join one."""
        covered = verdict is Verdict.HOLDS
        self._uncovered = 0 if covered else self._uncovered + 1
        if covered or (on_it and self._uncovered <= self._patience):
            self.tracking = current
        reason = "" if covered or current is not self.mission else _REASONS[verdict]
        self.state = State.REPLANNING if reason else State.FOLLOWING
        return reason
