"""The planner node: takes goals and maps, serves `replan`, `make_plan` and `cancel`."""

from __future__ import annotations

import sys
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from numpy.typing import ArrayLike
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker

from rrrt_ros.arrays import Array
from rrrt_ros.estimation.estimate import Estimate
from rrrt_ros.faults import Fault, Refused
from rrrt_ros.navigation.jobs import Outcome, PlanJob, Solver
from rrrt_ros.navigation.messages import Guidance, Heartbeat, Mission, Sight, State
from rrrt_ros.navigation.mission_planner import DEFAULT_RETRY_PERIOD, MissionPlanner
from rrrt_ros.planning.plan import Plan
from rrrt_ros.risk.goal import Goal
from rrrt_ros.ros.io import internal_topics
from rrrt_ros.ros.io.goals import GoalReader
from rrrt_ros.ros.io.make_plan import SERVICE_QOS, PlanQueries
from rrrt_ros.ros.io.map_topic import MapTopic
from rrrt_ros.ros.io.nav2.start import start_nav2
from rrrt_ros.ros.io.paths import PathWriter
from rrrt_ros.ros.io.robot_node import RobotNode, spin
from rrrt_ros.ros.io.worker import Worker
from rrrt_ros.ros.viz import markers
from rrrt_ros.ros.viz.marker_publisher import MarkerPublisher
from rrrt_ros.scenario import Scenario
from rrrt_ros.world.occupancy import OccupancyMap

_MOST_CALLS = 8  # that wait for a plan at once
_NO_PATH = (State.IDLE, State.HALTED, State.FAILED)  # otherwise the last path stays until the next


class PlannerNode(RobotNode):
    """Publishes each plan as a `mission` for the other nodes and as a path on `plan`."""

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        super().__init__("planner", scenario, **options)
        seed, limit = self.count("seed", 0), self.number("time_limit", 0.0, at_least=0) or None
        retry_period = self.number("retry_period", DEFAULT_RETRY_PERIOD, above=0)
        self._missions = MissionPlanner(self.scenario, retry_period)
        for_the_robot = Solver(self.scenario, seed, limit, now=self.now)
        for_queries = Solver(self.scenario, seed, limit)
        self._worker = Worker(self, for_the_robot, self._on_outcome)
        self.goals = GoalReader(self, self._missions)
        self._queries = PlanQueries(self, for_queries, self._missions, self.goals)
        self._nav2 = start_nav2(self, self._missions, self.goals, self.pursue, for_queries)
        self.tree_edges: Array = np.empty((0, 2, 2))
        self._calls: deque[tuple[Future, PlanJob | None]] = deque()  # with the job that they await
        self._published = self._shown = self._missions.mission
        self._heartbeat: Heartbeat | None = None
        self._path_writer = PathWriter(self.scenario)
        self._world_markers = markers.world_markers(self.scenario)
        self._path = self.create_publisher(Path, "plan", internal_topics.LATCHED)
        self._markers = MarkerPublisher(self, self._draw)
        self._to_show = self.create_guard_condition(self._show)
        self._publish_mission = internal_topics.advertise(self, Mission)
        self._publish_heartbeat = internal_topics.advertise(self, Heartbeat)
        internal_topics.subscribe(self, Estimate, self._missions.on_estimate)
        internal_topics.subscribe(self, Guidance, self._on_guidance)
        if self.scenario.laser is not None:
            internal_topics.subscribe(self, Sight, self._on_sight)
        MapTopic(self, self._on_map, estimate=lambda: self._missions.estimate)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 1)
        self.create_service(Trigger, "cancel", self._on_cancel, qos_profile=SERVICE_QOS)
        waiting = ReentrantCallbackGroup()
        self.create_service(
            Trigger, "replan", self._on_replan, qos_profile=SERVICE_QOS, callback_group=waiting
        )

    def pursue(self, goal: Goal | None, through: ArrayLike = ()) -> None:
        """Drive to `goal` by way of the (N, 2) positions `through`; or, with None, stop."""
        searching = isinstance(self._missions.job, PlanJob)
        self._missions.set_goal(goal, through)
        if goal and searching and self._missions.job is None:
            self.diagnostics.report(Fault.FLOOD, "goal_pose: a newer goal superseded a search")
        self._act()
        if goal is None:
            self._answer(len(self._calls), False, "the goal was cancelled")

    def watch(self) -> None:
        """Keep the diagnostics up to date, and draw the markers, while no replan is waiting."""
        mission = self._missions.mission
        if mission.state is State.FAILED:
            self.diagnostics.keep(Fault.NO_PLAN, f"no plan: {mission.reason}")
        if self._worker.is_free:
            self._report_bound(self._shown.plan)
        if not self._calls:
            self._markers.refresh()

    def destroy_node(self) -> None:
        """End the actions and the workers first."""
        if self._nav2 is not None:
            self._nav2.close()
        self._worker.close()
        self._queries.close()
        super().destroy_node()

    def _draw(self) -> list[Marker]:
        goal, plan = self._shown.goal, self._shown.plan
        tree = None if plan is None else self.tree_edges
        return self._world_markers + markers.plan_markers(self.scenario, goal, plan, tree)

    def _on_guidance(self, guidance: Guidance) -> None:
        self._missions.on_guidance(guidance)
        self._act()

    def _on_sight(self, sight: Sight) -> None:
        self._missions.on_sight(sight)
        self._act()

    def _on_map(self, occupancy: OccupancyMap) -> None:
        self._missions.set_map(occupancy)
        self._act()

    def _take_over(self, goal: Goal | None) -> None:
        """Pursue `goal` in place of any action's."""
        if self._nav2 is not None:
            self._nav2.give_way(goal)
        self.pursue(goal)

    def _on_goal(self, message: PoseStamped) -> None:
        try:
            self._take_over(self.goals.goal(message))
        except Refused as refusal:
            self.diagnostics.report(refusal.fault, f"goal_pose: dropped: {refusal}")
            self._missions.refuse_goal(str(refusal))
            self._act()

    def _on_cancel(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._take_over(None)
        response.success, response.message = True, "the goal is dropped, and the robot stops"
        return response

    async def _on_replan(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if not self._missions.request_replan():
            response.message = "there is no goal: publish one on goal_pose"
            return response
        if len(self._calls) == _MOST_CALLS:
            self._answer(1, False, "superseded by newer replan calls")
            self.diagnostics.report(Fault.FLOOD, "replan: a flood of calls, the newest wins")
        answer = Future()
        self._calls.append((answer, None))
        self._act()
        response.success, response.message = await answer
        return response

    def _on_outcome(self, found: Outcome) -> None:
        job = self._missions.job
        outcome = self._missions.finish(found, self.now())
        self._publish()
        if isinstance(job, PlanJob):
            if found.plan is None:
                self.diagnostics.report(Fault.NO_PLAN, f"no plan: {found.reason}")
            elif outcome.plan is not None:
                self.tree_edges = outcome.tree_edges
                took = f"{1e3 * outcome.plan.stats.total_s:.1f}"
                self.diagnostics.values["last search took (ms)"] = took
            served = sum(awaited is job for _, awaited in self._calls)
            self._answer(served, outcome.plan is not None, outcome.summary)
        self._act()

    def _report_bound(self, plan: Plan | None) -> None:
        if plan is not None and plan.collision_bound is not None:
            self.diagnostics.values["collision bound"] = f"{plan.collision_bound:.3g}"

    def _for_the_wire(self, mission: Mission) -> Mission:
        """Under a risk measure no node needs the plan's bound, which is slow to compute."""
        if mission.plan is None or self.scenario.collision_probability is not None:
            return mission
        return replace(mission, plan=replace(mission.plan, collision_bound=None))

    def _answer(self, count: int, success: bool, message: str) -> None:
        for _ in range(count):
            self._calls.popleft()[0].set_result((success, message))

    def _act(self) -> None:
        """Publish what has changed, and start the next job or abort one that is not wanted."""
        job = self._missions.next_job(self.now()) if self._worker.is_free else None
        if isinstance(job, PlanJob):
            self._calls = deque((answer, job) for answer, _ in self._calls)
        self._publish()
        if job is not None:
            self._worker.start(job)
        elif self._missions.job is None:
            self._worker.abort()

    def _publish(self) -> None:
        mission, heartbeat = self._missions.mission, self._missions.heartbeat
        if mission is not self._published:
            self._published = mission
            self._publish_mission(self._for_the_wire(mission))
            if mission.plan not in (None, self._shown.plan) or mission.state in _NO_PATH:
                self._shown = mission
                self._to_show.trigger()  # later, so that no reply waits for it
        if heartbeat is not None and heartbeat != self._heartbeat:
            self._heartbeat = heartbeat
            self._publish_heartbeat(heartbeat)

    def _show(self) -> None:
        mission = self._shown
        start = self.now() if mission.plan is None else self.grid.time_of(mission.start)
        self._path.publish(self._path_writer.serialized(mission.plan, start))
        self._markers.invalidate()


def main() -> int:
    """Run the planner."""
    return spin(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
