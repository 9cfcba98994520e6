"""The simulator node: a noisy robot and its sensors, and the clock if time is simulated."""

from __future__ import annotations

import math
import sys
import time
from collections import deque
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker

from rrrt_ros.arrays import Array, as_choice
from rrrt_ros.estimation.estimate import AppliedInput
from rrrt_ros.estimation.readings import Reading
from rrrt_ros.faults import Fault
from rrrt_ros.navigation.messages import Heartbeat
from rrrt_ros.ros.io import conversions, internal_topics, sensors, tf
from rrrt_ros.ros.io.laser import scan_topic, to_laser_scan
from rrrt_ros.ros.io.robot_node import Alarm, RobotNode, spin
from rrrt_ros.ros.viz import markers
from rrrt_ros.ros.viz.marker_publisher import MarkerPublisher
from rrrt_ros.scenario import Scenario
from rrrt_ros.simulation.clock import LockStepClock
from rrrt_ros.simulation.plant import Plant
from rrrt_ros.simulation.robots import make_plant

_FIRST_TIME = 1.0  # s: to ROS, time zero means that there is no clock


class SimulatorNode(RobotNode):
    """Moves the robot at every step, and publishes its readings and `ground_truth`.

    With `use_sim_time` it publishes /clock, in lock step with the other nodes.
    """

    def __init__(self, scenario: Scenario | None = None, **options: Any) -> None:
        super().__init__("simulator", scenario, **options)
        self._robot_frame = tf.robot_frame(self)
        self._odom_frame = self.text("odom_frame", self.scenario.ros.odom_frame)
        self._send_transform = tf.broadcaster(self)
        self._goal_pending = self.flag("send_goal", True)
        self.plant = self._make_plant()
        self._heartbeat = Heartbeat(-1, 0, busy=False)
        self._trail: deque[Array] = deque(maxlen=markers.MAX_TRAIL_POINTS)
        self._goal = self.create_publisher(PoseStamped, "goal_pose", 1)
        self._truth = self.create_publisher(Odometry, "ground_truth", 10)
        self._markers = MarkerPublisher(self, self._draw)
        self._sensors = [
            (channel, self.create_publisher(channel.message_type, channel.topic, 10))
            for channel in sensors.channels(self.scenario, self._robot_frame)
        ]
        if (laser := self.scenario.laser) is not None:
            self._scans = self.create_publisher(LaserScan, scan_topic(laser), 10)
            self._laser_frame = self._mount_laser(laser.pose)
        self._start_clock()
        twist_type = TwistStamped if self.flag("enable_stamped_cmd_vel", False) else Twist
        if self.plant.takes_cmd_vel:
            self.create_subscription(
                twist_type, self.scenario.ros.cmd_vel_topic, self._on_twist, 10
            )
        internal_topics.subscribe(self, AppliedInput, self._on_input)
        internal_topics.subscribe(self, Heartbeat, self._on_heartbeat)

    @property
    def collisions(self) -> int:
        """How often the robot has run into something."""
        return self.plant.collisions

    @property
    def position(self) -> Array:
        """The true position, (2,)."""
        return self.plant.position

    @property
    def yaw(self) -> float:
        """The true yaw, in rad."""
        return float(self.plant.pose_and_velocity[0][2])

    def watch(self) -> None:
        """Repeat what a node that has just started may have missed, and draw."""
        if self._lock_step is not None:
            self._publish_clock()
        self._send_goal()
        self._update()
        self._markers.refresh()

    def _draw(self) -> list[Marker]:
        drawn = markers.truth_markers(self.scenario, self._trail, self.yaw)
        if self.scenario.simulation:
            drawn += markers.unmapped_markers(self.scenario, self.plant.robot.people)
        return drawn

    def _make_plant(self) -> Plant:
        seed, heading = self.count("seed", 0), self.number("initial_heading", 0.0)
        timeout = self.number("command_timeout", 0.5, above=0)
        drive = as_choice(self.text("drive", "auto"), "drive", "auto", "cmd_vel", "model")
        return make_plant(self.scenario, drive, seed, heading, timeout)

    def _mount_laser(self, pose: Array | None) -> str:
        """Returns the scans' frame. A laser without a pose is simulated at the base's origin."""
        if pose is None:
            return self._robot_frame
        prefix, slash, _ = self._robot_frame.rpartition("/")
        frame = f"{prefix}{slash}laser"
        tf.broadcaster(self, static=True)(tf.to_link(self._robot_frame, frame, pose, self.now()))
        return frame

    def _start_clock(self) -> None:
        speed = self.number("speed", 1.0, at_least=0, infinite=True) or math.inf
        patience = self.number("patience", 2.0, above=0)
        self._lock_step, first = None, self.now()
        if self.get_parameter("use_sim_time").value is True:
            self._lock_step, first = LockStepClock(speed, patience, time.monotonic()), _FIRST_TIME
            self._clock_topic = self.create_publisher(Clock, "/clock", 1)
        self._slice = (self.grid.step_at(first) + 1) * self.grid.slices
        self._alarm = Alarm(self, self.wall_clock, self._update)

    def _on_twist(self, message: Twist | TwistStamped) -> None:
        self._catch_up()
        with self.diagnostics.refusals("cmd_vel"):
            self.plant.command(conversions.from_twist(getattr(message, "twist", message)))
        self._update()

    def _on_input(self, applied: AppliedInput) -> None:
        self._catch_up()
        self.plant.applied = applied
        self._update()

    def _on_heartbeat(self, heartbeat: Heartbeat) -> None:
        self._heartbeat = heartbeat
        self._goal_pending &= heartbeat.mission == 0
        self._send_goal()
        self._update()

    def _send_goal(self) -> None:
        """Give the scenario's goal to a planner that has an estimate and has never had a goal."""
        if self._goal_pending and self._heartbeat.step >= 0:
            goal = self.scenario.require_goal()
            message = PoseStamped(header=conversions.header(self.now(), self.scenario.frame_id))
            conversions.set_pose(message.pose, goal.position, goal.yaw or 0.0)
            if goal.yaw is None:
                message.pose.orientation.w = 0.0  # no rotation at all stands for any heading
            self._goal.publish(message)

    def _update(self) -> None:
        if self._lock_step is None:
            self._follow_clock()
        else:
            self._lead_clock(self._lock_step)

    def _catch_up(self) -> None:
        """On the wall clock, use the old command for the time that has passed since it came."""
        if self._lock_step is None:
            self._follow_clock()

    def _follow_clock(self) -> None:
        now, slices = self.now(), self.grid.slices
        current = self.grid.sliced().step_at(now)
        if self.grid.jumped(self._slice // slices - 1, current // slices):
            self._slice = current
        self._advance(current - self._slice)
        self._alarm.set_for_next(self.grid.sliced(), now)

    def _lead_clock(self, clock: LockStepClock) -> None:
        """A fast clock goes a whole step at once if nobody needs the instants between."""
        step, part = divmod(self._slice, self.grid.slices)
        planned = self._heartbeat.step == step and not self._heartbeat.busy
        answered = self.plant.is_commanded(step) and (planned or (part > 0 and clock.in_step))
        answered &= not self._goal_pending
        whole = answered and clock.is_short(self.grid.period) and not self.plant.takes_cmd_vel
        count = self.grid.slices - part if whole else 1
        duration, wall = count * self.grid.sliced().period, time.monotonic()
        wait = clock.due(duration, answered) - wall
        if wait <= 1e-4:
            clock.tick(wall, duration, answered)
            self._advance(count)
            self._publish_clock()
            wait = clock.due(self.grid.sliced().period, True) - wall
        self._alarm.set(wait)

    def _advance(self, slices: int) -> None:
        for _ in range(slices):
            collisions = self.collisions
            self.plant.run_slice(self._slice)
            self._slice += 1
            if self.collisions > collisions:
                x, y = self.position
                self.diagnostics.report(Fault.COLLISION, f"a collision at ({x:.2f}, {y:.2f})")
            if self._slice % self.grid.slices == 0:
                self._publish_step(self._slice // self.grid.slices)

    def _publish_step(self, step: int) -> None:
        now, readings = self.grid.time_of(step), self.plant.readings(step)
        self._publish_tf(now, readings)
        for reading in readings:
            channel, publisher = self._sensors[reading.sensor]
            message = channel.write(reading)
            if isinstance(message, Odometry):
                message.header.frame_id = self._odom_frame
            publisher.publish(message)
        if (laser := self.scenario.laser) and step % laser.period(self.grid.period) == 0:
            ranges, angles = self.plant.robot.scan()
            self._scans.publish(to_laser_scan(laser, ranges, angles, now, self._laser_frame))
        head = conversions.header(now, self.scenario.frame_id)
        truth = Odometry(header=head, child_frame_id=self._robot_frame)
        conversions.set_motion(truth, *self.plant.pose_and_velocity)
        self._truth.publish(truth)
        self._trail.append(self.position)
        self._markers.invalidate()
        self.diagnostics.values[Fault.COLLISION.value] = self.collisions

    def _publish_tf(self, now: float, readings: list[Reading]) -> None:
        """Odometry's pose, which the estimator puts on the map. Without one, the true pose."""
        parent, pose = self.scenario.frame_id, self.plant.pose_and_velocity[0]
        for reading in readings:
            if self.scenario.sensors[reading.sensor].kind == "odometry":
                assert reading.value is not None
                parent, pose = self._odom_frame, reading.value
        self._send_transform(tf.to_link(parent, self._robot_frame, pose, now))

    def _publish_clock(self) -> None:
        now = self.grid.sliced().time_of(self._slice)
        self._clock_topic.publish(Clock(clock=conversions.to_stamp(now)))


def main() -> int:
    """Run the simulator."""
    return spin(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
