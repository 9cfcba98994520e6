"""The soak's trips: a random goal, a fault on the way, and what the true robot made of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rig import Rig
from std_msgs.msg import String

from rrrt_ros import Planner, PlanningError
from rrrt_ros.arrays import Array, norm
from rrrt_ros.ros.io import internal_topics

Tamper = Callable[[Any], list[Any]]
"""Maps a message of the simulator to those that are sent in its place."""

_LONGEST_TRIP = 90.0  # s of simulated time after the fault


@dataclass
class Outcome:
    """Of one trip, or the sum over many."""

    goals: int = 0
    reached: int = 0
    collisions: int = 0
    false_arrivals: int = 0  # the status said `reached`, and the true robot was not in the goal
    crashes: int = 0  # nodes that ended without being killed

    def __add__(self, other: Outcome) -> Outcome:
        return Outcome(*map(sum, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def is_clean(self) -> bool:
        """Whether every goal was reached, and nothing else happened."""
        return self == Outcome(self.goals, self.goals)


class Relay:
    """Passes the simulator's messages from `raw/topic` to `topic`, through any `tamper`."""

    def __init__(self, rig: Rig, message_type: type, topic: str) -> None:
        self._rig, self._publisher = rig, rig.client.create_publisher(message_type, topic, 100)
        self._tamper: Tamper | None = None
        rig.client.create_subscription(message_type, f"raw/{topic}", self._on_message, 100)

    def spoil(self, tamper: Tamper, seconds: float) -> None:
        """Let time pass, with every message tampered with."""
        self._tamper = tamper
        self._rig.run_for(seconds)
        self._tamper = None

    def _on_message(self, message: Any) -> None:
        for sent in [message] if self._tamper is None else self._tamper(message):
            self._publisher.publish(sent)


class Trips:
    """Sends the robot to random places, from `distances[0]` to `distances[1]` m away.

    Attributes:
        goal: (2,) where this trip ends.
    """

    def __init__(self, rig: Rig, seed: int, distances: tuple[float, float]) -> None:
        self.rig, self.rng, self.scenario = rig, np.random.default_rng(seed), rig.simulator.scenario
        self.goal, self._distances = self.scenario.goal.position, distances
        self._planner = Planner(self.scenario)
        self._sent: list[Array] = []  # the goals of this trip
        self._outcome, self._status = Outcome(), ""
        self._described = 0  # collisions
        rig.client.create_subscription(String, "status", self._on_status, internal_topics.LATCHED)
        rig.client.create_subscription(Odometry, "ground_truth", self._on_truth, 10)

    def drive(self, fault: Callable[[], None]) -> Outcome:
        """One trip, with `fault` injected once the robot is under way."""
        rig, self._outcome, collisions = self.rig, Outcome(goals=1), self.rig.collisions
        self.goal, self._sent = self.free_place(0.3), self._sent[-1:]
        self.send(self.goal)
        self.wait_for(lambda: self._status == "following")
        del self._sent[:-1]
        rig.run_for(self.rng.uniform(0.6, 2.0))
        fault()
        self._outcome.reached = self.wait_for(
            lambda: self._status == "reached" and self._is_in(self.goal)
        )
        self._outcome.collisions = rig.collisions - collisions
        for name in rig.ended():
            self._outcome.crashes += 1
            rig.spawn(name)
        return self._outcome

    def send(self, goal: Array) -> None:
        """Publish a goal at which the robot may rightly arrive."""
        self._sent.append(goal)
        self.rig.send_goal(goal)

    def wait_for(self, condition: Callable[[], bool], seconds: float = _LONGEST_TRIP) -> bool:
        """Whether `condition` comes true within `seconds` of simulated time, with no crash."""
        rig, end = self.rig, self.rig.simulator.now() + seconds
        rig.until(lambda: condition() or rig.simulator.now() > end or rig.ended(), seconds=300)
        return condition()

    def free_place(self, gap: float) -> Array:
        """A random point that can be reached, where the body has `gap` m around it at any yaw."""
        world, body = self.scenario.true_world, self.scenario.body
        while True:
            place = self.rng.uniform(*np.transpose(world.extent()))
            near, far = self._distances
            people = norm(self.rig.simulator.plant.robot.people - place).min(initial=math.inf)
            clearance = min(world.distance(place), people - 0.5) - body.lever - body.rounding
            if near < math.dist(place, self.rig.simulator.position) < far and clearance > gap:
                try:
                    self._planner.plan(goal=place, first=True)
                except PlanningError:
                    continue
                return place

    def _is_in(self, goal: Array) -> bool:
        return math.dist(self.rig.simulator.position, goal) <= self.scenario.goal.radius

    def _on_truth(self, _: Odometry) -> None:
        """Describe each collision as it happens, since a run in real processes seldom repeats."""
        if self._described == self.rig.collisions:
            return
        self._described, plant = self.rig.collisions, self.rig.simulator.plant
        pose, velocity = plant.pose_and_velocity
        person = norm(plant.robot.people - plant.position).min(initial=math.inf)
        obstacle = self.scenario.true_world.distance(plant.position)
        print(
            f"a collision at {pose.round(2)}, {velocity.forward:.2f} m/s and "
            f"{velocity.turn_rate:.2f} rad/s, while {self._status!r}: the robot's centre is "
            f"{obstacle:.2f} m from an obstacle and {person:.2f} m from a person's",
            flush=True,
        )

    def _on_status(self, message: String) -> None:
        arrives, self._status = message.data == "reached" != self._status, message.data
        self._outcome.false_arrivals += arrives and not any(map(self._is_in, self._sent))
