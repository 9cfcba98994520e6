"""The monitor node's decisions: the navigator, and the faults that override it."""

from __future__ import annotations

from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.faults import Fault, Report
from rrrt_ros.navigation.messages import Guidance, Mission, State
from rrrt_ros.navigation.monitor import Monitor, Verdict
from rrrt_ros.navigation.navigator import Navigator
from rrrt_ros.navigation.stopping import can_stop_blind
from rrrt_ros.planning.problem import Problem
from rrrt_ros.time_grid import TimeGrid

_FROM_AN_ESTIMATE = (State.FOLLOWING, State.FAILED)  # missions that a jump of the estimate voids
_OUTGROWN = (
    "the covariance has outgrown the planned one (if this lasts, the scenario promises too much: "
    "lower a sensor's rate or raise its noise)"
)


class Supervisor:
    """Runs the `Navigator` on a robot whose sensors and nodes can fail.

    It halts the navigator for a silent node, a silent sensor that the plan relied on, and a jump of
    the estimate. After a missed reading, it brakes unless the robot could still stop blind.

    Args:
        problem: The robot and its risk.
        node_timeout: How long a node may be silent, and the navigator's patience, in s.
        sensor_names: A name for each of the problem's sensors, for the status.
        report: Told of each fault.

    Attributes:
        navigator: Takes the planner's missions.
        waiting: Set by the caller while its replan call is in flight.
    """

    def __init__(
        self, problem: Problem, node_timeout: float, sensor_names: list[str], report: Report
    ) -> None:
        self._problem, self._monitor = problem, Monitor(problem)
        self._grid = TimeGrid(problem.system.dt)
        self._patience = self._grid.steps_in(node_timeout)
        self._names, self._report = sensor_names, report
        self.navigator = Navigator(self._patience)
        self.waiting = False
        self._estimate: Estimate | None = None
        self._unheard = {"planner": 0}  # steps since each node's last message
        self._since_outgrown = self._patience + 1
        self._missed: set[int] = set()  # the silent sensors for which the robot is halted
        self._fault = ""

    @property
    def status(self) -> str:
        """What the `status` topic says."""
        state = self.navigator.state
        if state in (State.IDLE, State.REACHED):
            return state.name.lower()
        if self._fault or state is State.FAILED:
            return f"failed: {self._fault or self.navigator.mission.reason}"
        if state is State.PLANNING or self._estimate is None or not self._estimate.located:
            return "planning"
        return "following" if state is State.FOLLOWING and not self.waiting else "replanning"

    @property
    def guidance(self) -> Guidance | None:
        """What to do in the newest estimate's step; None before the first estimate."""
        return self.navigator.guidance(self._estimate, self.waiting) if self._estimate else None

    def on_heartbeat(self, node: str) -> None:
        """Note a message from `node`. The controller is watched from its first message on."""
        self._unheard[node] = 0

    def is_silent(self, node: str) -> bool:
        """Whether `node` has sent nothing for longer than the timeout."""
        return self._unheard[node] > self._patience

    def check_estimator(self, now: float) -> None:
        """Halt if estimates have ceased by the time `now`, in s."""
        last = self._estimate
        if last is not None and self._grid.step_at(now) - last.step > self._patience:
            self._fault = "the estimator is silent"
            self._report(Fault.SILENT_NODE, self._fault)
            self.navigator.halt()

    def accepts(self, estimate: Estimate) -> bool:
        """False for a step already decided, and for the first guess of a restarted estimator."""
        last = self._estimate
        return last is None or (
            estimate.step != last.step and (estimate.informed or not last.informed)
        )

    def on_estimate(self, estimate: Estimate) -> str:
        """Decide the estimate's step. Returns the reason to call for a new plan, or "" for none."""
        navigator, mission = self.navigator, self.navigator.mission
        self._estimate = estimate
        self._since_outgrown += 1
        self._fault = self._silent_node() or self._silent_sensor(estimate)
        jumped = mission.epoch != estimate.epoch and mission.state in _FROM_AN_ESTIMATE
        if self._fault or jumped:
            navigator.halt()
        if self._fault or not estimate.located or mission.goal is None:
            navigator.tracking = None
            return ""
        reason = self._decide(estimate)
        return "" if self.waiting else "the estimate jumped" if jumped and reason else reason

    def _decide(self, estimate: Estimate) -> str:
        navigator, step, belief = self.navigator, estimate.step, estimate.belief
        current = navigator.plan_at(step)
        plan, clock = None, 0.0
        if current is not None and (plan := current.plan) is not None:
            last = navigator.last_clock(current, step)
            clock = float(self._problem.tracker.advance(plan, last, belief.mean))
        verdict = self._monitor.check(plan, clock, belief, navigator.mission.goal)
        reason = navigator.decide(step, verdict, clock)
        if verdict is Verdict.OUTGROWN:
            self._since_outgrown = 0
            self._report(Fault.OUTGROWN, _OUTGROWN)
        if navigator.tracking and not self._may_go_on(navigator.tracking, clock, estimate):
            navigator.tracking = None
        return reason

    def _may_go_on(self, mission: Mission, clock: float, estimate: Estimate) -> bool:
        """After a missed reading that the plan relied on, only if the robot could still stop."""
        if not estimate.overdue or self._since_outgrown > self._patience:
            return True
        assert mission.plan is not None and mission.clearances is not None  # noqa: PT018
        u = self._problem.tracker.input(mission.plan, clock, estimate.belief.mean)
        path = self._problem.system.positions(mission.plan.states)
        return can_stop_blind(self._problem, estimate.belief, u, path, mission.clearances)

    def _silent_node(self) -> str:
        self._unheard = {node: steps + 1 for node, steps in self._unheard.items()}
        silent = filter(self.is_silent, self._unheard)
        reason = " and ".join(f"the {node} is silent" for node in silent)
        if reason:
            self._report(Fault.SILENT_NODE, reason)
        return reason

    def _silent_sensor(self, estimate: Estimate) -> str:
        """A silent sensor halts the robot if the plan relied on it, until its readings return."""
        silent = set(estimate.silent)
        relied_on = estimate.blind or self._since_outgrown <= self._patience
        self._missed = silent if relied_on or (self._missed and self._missed <= silent) else set()
        names = ", ".join(self._names[index] for index in sorted(self._missed))
        return names and f"sensor silent: no usable readings on {names}"
