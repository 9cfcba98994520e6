"""The monitor node's decisions: at each step, track a plan or brake, and whether to replan."""

from __future__ import annotations

from collections import deque

from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.faults import Fault, Report
from rrrt_ros.navigation.messages import Guidance, Mission, Phase
from rrrt_ros.navigation.monitor import Monitor, Verdict
from rrrt_ros.navigation.stopping import can_stop_blind
from rrrt_ros.planning.problem import Problem
from rrrt_ros.time_grid import TimeGrid

_ACTIVE = (Phase.PLANNING, Phase.REPLANNING, Phase.PLANNED, Phase.HALTED, Phase.FAILED)
_REASONS = {
    Verdict.OUTGROWN: "the covariance outgrew the planned one",
    Verdict.LEFT_BALL: "the estimate left the ball",
    Verdict.ENDED: "the plan ended short of the goal",
}
_OUTGROWN = (
    "the covariance has outgrown the planned one (if this lasts, the scenario promises too much: "
    "lower a sensor's rate or raise its noise)"
)


class Supervisor:
    """Algorithm 2 on a robot whose sensors and nodes can fail.

    A plan that has lost its guarantee is tracked for at most `node_timeout` seconds more, while
    the next is made. The same time without a word from a node stops the robot.
    """

    def __init__(
        self, problem: Problem, node_timeout: float, sensor_names: list[str], report: Report
    ) -> None:
        self._problem, self._monitor, self._tracker = problem, Monitor(problem), problem.tracker
        self._grid = TimeGrid(problem.system.dt)
        self._patience = self._grid.steps_in(node_timeout)
        self._names, self._report = sensor_names, report
        self._mission = Mission(0, Phase.IDLE)
        self._timed: deque[Mission] = deque(maxlen=8)  # in effect or about to be, oldest first
        self._estimate: Estimate | None = None
        self._unheard = {"planner": 0}  # steps since each node answered
        self._tracking = 0
        self._uncovered = 0  # steps for which the tracked plan has had no guarantee
        self._since_outgrown = self._patience + 1
        self._missed: set[int] = set()  # the silent sensors for which the robot stands
        self._reached = False
        self._fault = ""
        self.waiting = False  # set by the node while its replan call is in flight

    @property
    def status(self) -> str:
        """What the `status` topic says."""
        phase = self._mission.phase
        if phase is Phase.IDLE:
            return "idle"
        if phase is Phase.REACHED or self._reached:
            return "reached"
        if self._fault or phase is Phase.FAILED:
            return f"failed: {self._fault or self._mission.reason}"
        if phase is Phase.PLANNING or self._estimate is None or not self._estimate.located:
            return "planning"
        return "following" if phase is Phase.PLANNED and not self.waiting else "replanning"

    @property
    def guidance(self) -> Guidance | None:
        """The orders for the newest estimate's step."""
        if self._estimate is None:
            return None
        mission = self._mission
        reached = self._reached or mission.phase is Phase.REACHED
        return Guidance(
            self._estimate,
            self._tracking,
            mission.number,
            mission.goal,
            reached,
            halted=bool(self._fault),
            waiting=self.waiting,
        )

    def add_mission(self, mission: Mission) -> None:
        """Take the planner's newest word. One without a plan withdraws all plans."""
        self._mission, self._reached = mission, False
        if mission.plan is None:
            self._timed.clear()
        else:
            self._timed.append(mission)

    def hear(self, node: str) -> None:
        """Note a sign of life. The controller is watched from its first on."""
        self._unheard[node] = 0

    def misses(self, node: str) -> bool:
        """Whether a node has been silent for too long."""
        return self._unheard[node] > self._patience

    def check_estimator(self, now: float) -> None:
        """Fail if estimates have ceased, in which case the controller brakes by itself."""
        last = self._estimate
        if last is not None and self._grid.step_at(now) - last.step > self._patience:
            self._fault, self._tracking = "the estimator is silent", 0
            self._report(Fault.SILENT_NODE, self._fault)

    def is_news(self, estimate: Estimate) -> bool:
        """Not a step already judged, nor the first guess of an estimator that was restarted."""
        last = self._estimate
        return last is None or (
            estimate.step != last.step and (estimate.informed or not last.informed)
        )

    def judge(self, estimate: Estimate) -> str:
        """Decide the estimate's step. Returns why to call for a new plan, or "" not to."""
        self._estimate = estimate
        self._since_outgrown += 1
        self._fault = self._silent_node() or self._silent_sensor(estimate)
        tracked, self._tracking = self._tracking, 0
        active = self._mission.phase in _ACTIVE and not self._reached
        if self._fault or not active or not estimate.located:
            return ""
        if self._mission.phase is Phase.FAILED:
            self._reached = bool(self._monitor.reached(estimate.belief, self._mission.goal))
        if self._mission.phase is not Phase.PLANNED:
            return ""
        reason = self._check_plan(estimate, tracked)
        return "" if self.waiting else reason

    def _check_plan(self, estimate: Estimate, tracked: int) -> str:
        if self._mission.epoch != estimate.epoch:
            return "the estimate jumped"
        begun = [m for m in self._timed if m.start <= estimate.step and m.epoch == estimate.epoch]
        if not begun:
            return ""
        mission = begun[-1]
        assert mission.plan is not None
        plan, step = mission.plan, estimate.step - mission.start
        verdict = self._monitor.check(plan, step, estimate.belief, mission.goal)
        if verdict is Verdict.REACHED:
            # The test can pass at speed. The plan's end is certified, and braking is not.
            if step >= plan.steps or not self._monitor.in_ball(plan, step, estimate.belief):
                self._reached = mission is self._mission
                return ""
            verdict = Verdict.HOLDS
        if verdict is Verdict.OUTGROWN:
            self._since_outgrown = 0
            self._report(Fault.OUTGROWN, _OUTGROWN)
        covered = verdict is Verdict.HOLDS
        self._uncovered = 0 if covered else 1 + self._uncovered * (tracked == mission.number)
        on_it = tracked == mission.number or step == 0
        tolerable = covered or (on_it and self._uncovered <= self._patience)
        if tolerable and self._may_go_on(mission, estimate):
            self._tracking = mission.number
        return "" if covered or mission is not self._mission else _REASONS[verdict]

    def _may_go_on(self, mission: Mission, estimate: Estimate) -> bool:
        """After a missed reading that the plan relied on, only if the robot could still stop."""
        if not estimate.overdue or self._since_outgrown > self._patience:
            return True
        assert mission.plan is not None and mission.room is not None  # noqa: PT018
        u = self._tracker.input(mission.plan, estimate.step - mission.start, estimate.belief.mean)
        path = self._problem.system.positions(mission.plan.states)
        return can_stop_blind(self._problem, estimate.belief, u, path, mission.room)

    def _silent_node(self) -> str:
        self._unheard = {node: steps + 1 for node, steps in self._unheard.items()}
        silent = filter(self.misses, self._unheard)
        reason = " and ".join(f"the {node} is silent" for node in silent)
        if reason:
            self._report(Fault.SILENT_NODE, reason)
        return reason

    def _silent_sensor(self, estimate: Estimate) -> str:
        """A silent sensor stops the robot if the plan relied on it, until it speaks again."""
        silent = set(estimate.silent)
        relied_on = estimate.blind or self._since_outgrown <= self._patience
        self._missed = silent if relied_on or (self._missed and self._missed <= silent) else set()
        names = ", ".join(self._names[index] for index in sorted(self._missed))
        return names and f"sensor silent: no usable readings on {names}"
