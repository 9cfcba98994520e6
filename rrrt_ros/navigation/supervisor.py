"""The monitor node's decisions: the navigator, and the faults that override it."""

from __future__ import annotations

from dataclasses import replace

from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.faults import Fault, Report
from rrrt_ros.navigation.blockage import Blockage
from rrrt_ros.navigation.braking import Braking
from rrrt_ros.navigation.messages import Guidance, Mission, Sight, State
from rrrt_ros.navigation.monitor import Monitor, Verdict
from rrrt_ros.navigation.navigator import Navigator
from rrrt_ros.navigation.obstacle_monitor import ObstacleMonitor
from rrrt_ros.navigation.scan_log import ScanLog
from rrrt_ros.navigation.stopping import can_stop_blind
from rrrt_ros.planning.problem import Problem
from rrrt_ros.time_grid import TimeGrid
from rrrt_ros.world.occupancy import OccupancyMap

_FROM_AN_ESTIMATE = (State.FOLLOWING, State.FAILED)  # missions that a jump of the estimate voids
_AGREEMENT = 0.5  # s for which no sensor may have disputed the estimate that reaches a goal
_LONGEST_DOUBT = 3.0  # s in the goal, after which the status says why it is not reached
_OUTGROWN = (
    "the covariance has outgrown the planned one (if this lasts, the scenario promises too much: "
    "lower a sensor's rate or raise its noise)"
)


class Supervisor:
    """Runs the `Navigator` on a robot whose sensors and nodes can fail.

    It halts the navigator for a silent node, a silent sensor that the plan relied on, a jump of
    the estimate and blocked wheels. After a missed reading, it brakes unless the robot could still
    stop blind. An estimate that a sensor disputes reaches no goal. With a laser, it has the
    `ObstacleMonitor` review each decision, and halts if the laser fails.

    Args:
        problem: The robot and its risk.
        node_timeout: How long a node may be silent, and the navigator's patience, in s.
        sensor_names: For the status: a name for each of the problem's sensors, and for its laser.
        report: Told of each fault.

    Attributes:
        navigator: Takes the planner's missions.
        waiting: Set by the caller while its replan call is in flight.
        was_located: Whether any estimate so far has said where the robot is.
        scans: Takes scans and odometry, each followed by `on_scans`; None without a laser.
        obstacles: Holds what the laser has shown; None without a laser.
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
        self._fault, self.was_located = "", False
        self._doubtful = 0  # steps until the estimate may reach a goal again
        self._unconfirmed = 0  # steps in a row in which a doubtful estimate was in the goal
        self._blockage, self._braking = Blockage(problem), Braking(problem)
        self.scans = ScanLog(problem, sensor_names[-1]) if problem.laser else None
        self.obstacles = ObstacleMonitor(problem, self.navigator) if problem.laser else None

    @property
    def status(self) -> str:
        """What the `status` topic says."""
        state = self.navigator.state
        if refusal := self.navigator.mission.refusal:
            return f"failed: {refusal}"
        if state in (State.IDLE, State.REACHED):
            return state.name.lower()
        if self._fault or state is State.FAILED:
            return f"failed: {self._fault or self.navigator.mission.reason}"
        trouble = self._estimate.trouble if self._estimate else ""
        if trouble.startswith("lost") or (trouble and self.was_located):
            return f"failed: {trouble}"
        if state is State.PLANNING or self._estimate is None or not self._estimate.located:
            return "planning"
        return "following" if state is State.FOLLOWING and not self.waiting else "replanning"

    @property
    def guidance(self) -> Guidance | None:
        """What to do in the newest estimate's step; None before the first estimate."""
        return self.navigator.guidance(self._estimate, self.waiting) if self._estimate else None

    @property
    def sight(self) -> Sight | None:
        """What the laser has shown, for the planner; None before the first scan."""
        return self.obstacles.sight(self._estimate) if self.obstacles and self._estimate else None

    @property
    def estimate(self) -> Estimate | None:
        """The newest estimate that was decided on."""
        return self._estimate

    def set_map(self, occupancy: OccupancyMap) -> None:
        """Take a new map, which explains hits and may let the laser locate the robot."""
        self._problem = replace(self._problem, world=replace(self._problem.world, map=occupancy))
        self._monitor = Monitor(self._problem)
        if self.obstacles is not None:
            self.obstacles.set_problem(self._problem)

    def on_scans(self) -> str:
        """Use the scans that can be placed by now. Returns what `on_estimate` returns."""
        estimate = self._estimate
        if estimate is None or not self._add_scans(estimate) or not self.navigator.tracking:
            return ""
        assert self.obstacles is not None
        reason = self.obstacles.review(estimate)
        self._choose_stop(estimate)
        return "" if self.waiting else reason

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
            self.navigator.stop = None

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
        self.was_located |= estimate.located
        self._doubtful = (
            self._grid.steps_in(_AGREEMENT) if estimate.disputed else self._doubtful - 1
        )
        self._fault = self._silent_node() or self._silent_sensor(estimate)
        self._fault = self._blocked() or self._fault
        if self.scans is not None:
            self.scans.add_estimate(estimate)
            self._add_scans(estimate)
            self._fault = self._fault or self._failed_laser(self.scans.fault)
        jumped = mission.epoch != estimate.epoch and mission.state in _FROM_AN_ESTIMATE
        if self._fault or jumped:
            navigator.halt()
        if self._fault or not estimate.located or mission.goal is None:
            navigator.tracking, reason = None, ""
        else:
            reason = self._decide(estimate)
        if self.obstacles is not None:
            reason = self.obstacles.on_step(estimate) or reason
        self._choose_stop(estimate)
        return "" if self.waiting else "the estimate jumped" if jumped and reason else reason

    def _decide(self, estimate: Estimate) -> str:
        navigator, step, belief = self.navigator, estimate.step, estimate.belief
        current = navigator.plan_at(step)
        plan, clock = None, 0.0
        if current is not None and (plan := current.plan) is not None:
            last = navigator.last_clock(current, step)
            clock = float(self._problem.tracker.advance(plan, last, belief.mean))
        seen = self.obstacles.world_at(estimate) if self.obstacles else None
        verdict = self._monitor.check(plan, clock, belief, navigator.mission.goal, seen)
        unconfirmed = verdict is Verdict.REACHED and self._doubtful > 0
        self._unconfirmed = self._unconfirmed + 1 if unconfirmed else 0
        if unconfirmed:
            navigator.tracking = None
            if self._unconfirmed > self._grid.steps_in(_LONGEST_DOUBT):
                self._fault = "the estimate is in the goal, but a sensor contradicts it"
            return ""
        reason = navigator.decide(step, verdict, clock)
        if verdict is Verdict.OUTGROWN:
            self._since_outgrown = 0
            self._report(Fault.OUTGROWN, _OUTGROWN)
        if navigator.tracking and not self._may_go_on(navigator.tracking, clock, estimate):
            navigator.tracking = None
        if navigator.tracking and plan is not None:
            self._blockage.follow(estimate, plan, clock)
        return reason

    def _choose_stop(self, estimate: Estimate) -> None:
        navigator, obstacles = self.navigator, self.obstacles
        world = obstacles.world_at(estimate) if obstacles else self._problem.world
        navigator.stop = self._braking.update(estimate, navigator.tracking, navigator.slip, world)

    def _blocked(self) -> str:
        if self.navigator.state in (State.IDLE, State.REACHED):
            self._blockage.reset()
        if reason := self._blockage.rest():
            self._report(Fault.BLOCKED, reason)
        return reason

    def _may_go_on(self, mission: Mission, clock: float, estimate: Estimate) -> bool:
        """After a missed reading that the plan relied on, only if the robot could still stop."""
        if not estimate.overdue or self._since_outgrown > self._patience:
            return True
        assert mission.plan is not None and mission.clearances is not None  # noqa: PT018
        u = self._problem.tracker.input(mission.plan, clock, estimate.belief.mean)
        path = self._problem.system.positions(mission.plan.states)
        return can_stop_blind(self._problem, estimate.belief, u, path, mission.clearances)

    def _add_scans(self, estimate: Estimate) -> bool:
        """Returns whether there were any."""
        if self.scans is None or self.obstacles is None:
            return False
        for scan, pose, stamp in (placed := self.scans.placed()):
            self.obstacles.on_scan(scan, pose, stamp, estimate)
        return bool(placed)

    def _failed_laser(self, reason: str) -> str:
        if reason:
            self._report(Fault.SILENT_SENSOR, reason)
        return reason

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
