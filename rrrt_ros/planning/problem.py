"""A planning problem, with no knowledge of files or ROS."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rrrt_ros.arrays import (
    Array,
    Indices,
    as_array,
    as_choice,
    as_count,
    as_covariance,
    as_number,
    store,
)
from rrrt_ros.errors import InputError
from rrrt_ros.estimation.belief import Belief
from rrrt_ros.estimation.differential_drive.filter import DifferentialDriveFilter
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.estimation.filter import Filter
from rrrt_ros.estimation.linear.filter import LinearFilter
from rrrt_ros.estimation.riccati import estimate_noise
from rrrt_ros.estimation.sensors import Sensor
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.models.differential_drive.tracker import DifferentialDriveTracker
from rrrt_ros.models.linear.feedback import Control, feedback_gain
from rrrt_ros.models.linear.system import LinearSystem
from rrrt_ros.models.linear.tracker import LinearTracker
from rrrt_ros.models.motion_model import MotionModel
from rrrt_ros.models.tracker import Tracker
from rrrt_ros.perception.information_map import InformationMap, information_map
from rrrt_ros.perception.walls import walls_of
from rrrt_ros.planning.cost import Cost
from rrrt_ros.risk.constraints import RobustConstraints
from rrrt_ros.risk.epsilon import BallScales, Confidence, Constant, Epsilon
from rrrt_ros.risk.goal import Goal, GoalTolerance
from rrrt_ros.risk.measures import RiskMeasure, VaR
from rrrt_ros.risk.trip.sweep import Body
from rrrt_ros.world.disc import Disc
from rrrt_ros.world.footprint import Footprint
from rrrt_ros.world.polygon_footprint import PolygonFootprint
from rrrt_ros.world.seen import SeenObstacles
from rrrt_ros.world.unmapped import Simulation
from rrrt_ros.world.world import World


class _DefaultMeasure(VaR):
    """Under a collision probability, the measure serves only the goal's test and the monitor."""


class _DefaultEpsilon(Confidence):
    """An ε that was derived from the collision probability, and so changes with it."""


_DEFAULT_MEASURE, _DEFAULT_EPSILON = _DefaultMeasure(0.95), _DefaultEpsilon(0.5)


@dataclass(frozen=True)
class Settings:
    """Budgets and tuning of the planner. An iteration is one sample."""

    iterations: int | None = None
    """The samples to draw. Without this or a time limit: 1500, and more until there is a plan."""
    max_iterations: int = 20_000
    """Where the search for a first plan gives up, unless it was given a budget."""
    time_limit: float | None = None
    """Seconds."""
    uniform_share: float = 0.2
    """The share of samples drawn from the whole world, so that no passage is ruled out."""
    covariance: str = "filtered"
    """Σ(t|t). The baselines are "unconditional", Σ(t|0) as in CC-RRT, and "ignored", zero."""

    def __post_init__(self) -> None:
        if self.iterations is not None:
            store(self, iterations=as_count(self.iterations, "iterations", at_least=1))
        if self.time_limit is not None:
            store(self, time_limit=as_number(self.time_limit, "time_limit", above=0))
        store(
            self,
            max_iterations=as_count(self.max_iterations, "max_iterations", at_least=1),
            uniform_share=as_number(self.uniform_share, "uniform_share", above=0, at_most=1),
        )
        as_choice(self.covariance, "covariance", "filtered", "unconditional", "ignored")


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """The robot, its world, and the risk that it may take on the way from `start` to `goal`.

    Args:
        system: The robot's dynamics, with n states.
        sensors: What its filter reads.
        laser: A differential drive's laser, if it has one.
        start: The first belief. Its covariance may be a variance, a diagonal or (n, n). A robot
            that finds out where it is from its sensors needs none.
        goal: Where to go, or only how closely, if the places come later.
        world: What to keep clear of.
        collision_probability: The most that the whole trip may risk, above 0 and below 1.
        measure: In its place, the risk measure that bounds each step's risk.
        epsilon: The ball's squared radius: a schedule, or a constant in m². With a collision
            probability it may be left out, and a replan is then about as rare as a collision.
        margin: The gap to keep around the body, in m.
        robot_radius: That of a disc which holds the robot, in m.
        footprint: In its place, the (N, 2) corners of the body about the axle's centre, in m.
        ball: Whether the ball measures the "position" or, as in the paper, the whole "state".
        cost: What a plan minimises.
        control: How a plan is followed.
        settings: The search's budgets.
        simulation: What a simulated differential drive meets, and the planner is not told.

    Raises:
        InputError: If an argument is out of range, or does not fit the system.
    """

    system: MotionModel
    sensors: Sequence[Sensor]
    laser: ScanSensor | None = None
    start: Belief | None = None
    goal: Goal | GoalTolerance
    world: World
    collision_probability: float | None = None
    measure: RiskMeasure = _DEFAULT_MEASURE
    epsilon: Epsilon = _DEFAULT_EPSILON
    margin: float = 0.0
    robot_radius: float = 0.0
    footprint: ArrayLike | None = None
    ball: str = "position"
    cost: Cost = field(default_factory=Cost)
    control: Control = field(default_factory=Control)
    settings: Settings = field(default_factory=Settings)
    simulation: Simulation = field(default_factory=Simulation)

    def __post_init__(self) -> None:
        store(
            self,
            sensors=tuple(self.sensors),
            start=None if self.start is None else checked_belief(self.start, self.system),
            margin=as_number(self.margin, "margin", at_least=0),
            robot_radius=as_number(self.robot_radius, "robot_radius", at_least=0),
        )
        self._check_risk()
        self._check_footprint()
        as_choice(self.ball, "ball", "position", "state")
        self.control.weights(self.system)
        if any(isinstance(sensor, ScanSensor) for sensor in self.sensors):
            raise InputError("sensors cannot hold a ScanSensor: pass it as laser")
        if self.laser is not None and not isinstance(self.system, DifferentialDrive):
            raise InputError("laser needs a model with a heading: use a DifferentialDrive")
        if self.simulation and not isinstance(self.system, DifferentialDrive):
            raise InputError("simulation needs a model with a heading: use a DifferentialDrive")
        if any(sensor.state_size != self.system.state_size for sensor in self.sensors):
            raise InputError(f"C must have one column for each of {self.system.state_size} states")

    def require_start(self) -> Belief:
        """The start, or an InputError that asks for one."""
        if self.start is None:
            raise InputError("start is missing: add start: {position: [x, y]} to the scenario")
        return self.start

    def require_goal(self) -> Goal:
        """The goal, or an InputError that asks for its position."""
        if not isinstance(self.goal, Goal):
            raise InputError(
                "goal.position is missing: add position: [x, y] to the scenario's goal"
            )
        return self.goal

    def with_seen(self, seen: SeenObstacles) -> Problem:
        """The same problem with a snapshot of the obstacle layer. Nothing is computed anew."""
        problem = copy(self)
        vars(problem).pop("constraints", None)
        store(problem, world=self.world.with_seen(seen))
        return problem

    @cached_property
    def true_world(self) -> World:
        """The world of a simulated robot, with what the planner's lacks."""
        obstacles = (*self.world.obstacles, *self.simulation.unmapped)
        return replace(self.world, obstacles=obstacles) if self.simulation.unmapped else self.world

    @cached_property
    def start_covariance(self) -> Array:
        """The (n, n) covariance for a start that states none: that of `start`, or else zero."""
        size = self.system.state_size
        return np.zeros((size, size)) if self.start is None else self.start.covariance

    @property
    def places(self) -> Array:
        """The (N, 2) positions of the start and the goal, as far as they are given."""
        start = [] if self.start is None else [self.system.positions(self.start.mean)]
        goal = [self.goal.position] if isinstance(self.goal, Goal) else []
        return np.array(start + goal).reshape(-1, 2)

    @property
    def may_match_scans(self) -> bool:
        """Whether the laser would locate the robot on a map: it does unless a pose sensor does."""
        return self.laser is not None and all(sensor.kind != "pose" for sensor in self.sensors)

    @property
    def matches_scans(self) -> bool:
        """Whether the laser locates the robot, which takes a map, obstacles or bounds to see."""
        world = self.world
        drawn = world.map is not None or bool(world.obstacles)
        enclosed = world.bounds is not None and bool(np.isfinite(world.bounds).all())
        return self.may_match_scans and (drawn or enclosed)

    @cached_property
    def scan_information(self) -> InformationMap | None:
        """What the laser will tell at each pose; None unless it locates the robot."""
        walls = walls_of(self.world) if self.matches_scans else None
        return None if walls is None or self.laser is None else information_map(walls, self.laser)

    @cached_property
    def body(self) -> Footprint:
        """The robot's footprint."""
        return (
            Disc(self.robot_radius) if self.footprint is None else PolygonFootprint(self.footprint)
        )

    @cached_property
    def swept_body(self) -> Body:
        """The body whose collisions are bounded. Under a collision probability, with its margin."""
        margin = 0.0 if self.collision_probability is None else self.margin
        return Body(self.body.corners, self.body.rounding + margin)

    @property
    def clearance(self) -> float:
        """The body's radius plus the margin, in m: the distance to keep, uncertainty aside."""
        return self.body.radius + self.margin

    @property
    def ball_axes(self) -> tuple[int, ...]:
        """The indices of the states that the ball measures."""
        everything = tuple(range(self.system.state_size))
        return self.system.position if self.ball == "position" else everything

    def deviation(self, states: Array, nominal: Array) -> Array:
        """The ball's distance between (..., n) states: ‖δposition‖ + lever |δyaw|, in m."""
        offset = self.system.difference(states, nominal)
        turn = np.abs(self.system.poses(offset)[..., 2:]).sum(axis=-1)
        return np.linalg.norm(offset[..., list(self.ball_axes)], axis=-1) + self.body.lever * turn

    def ball_scales(self, crossing: int) -> BallScales:
        """What a schedule of ε may depend on, in a world that takes `crossing` steps to cross."""
        return BallScales(self._growth, len(self.ball_axes) + (self.body.lever > 0), crossing)

    def plan_epsilon(self, steps: Indices, epsilon: Array, crossing: int) -> Array:
        """The ε of a plan at the given steps, from the one that its tree was grown with."""
        return epsilon

    @property
    def linear_system(self) -> LinearSystem:
        """`system`, for what only a linear one has. Raises InputError if it is not linear."""
        if not isinstance(self.system, LinearSystem):
            raise InputError("system must be linear for this: it has no constant A, B and gain")
        return self.system

    @cached_property
    def gain(self) -> Array:
        """A linear system's K, (m, n), in u = ū - K (estimate - nominal)."""
        system = self.linear_system
        return feedback_gain(system, estimate_noise(system, self.sensors), self.control)

    @cached_property
    def tracker(self) -> Tracker:
        """The feedback that follows this problem's plans."""
        if isinstance(self.system, DifferentialDrive):
            return DifferentialDriveTracker(self.system, self.control.feedback != "none")
        return LinearTracker(self.linear_system, self.gain)

    @cached_property
    def filter(self) -> Filter:
        """The Kalman filter of this problem's system and sensors."""
        if isinstance(self.tracker, DifferentialDriveTracker):
            return DifferentialDriveFilter(self.tracker, self.sensors)
        return LinearFilter(self.linear_system, self.sensors, self.gain)

    @cached_property
    def constraints(self) -> RobustConstraints:
        """The robust constraints of the world."""
        return RobustConstraints(self.world, self.measure, self.body, self.margin)

    @cached_property
    def _growth(self) -> float:
        rest = np.zeros(self.system.state_size)
        A = self.system.jacobians(rest, self.system.braking_input(rest))[0]
        return float(np.linalg.norm(A, 2))

    def _check_footprint(self) -> None:
        if self.footprint is None:
            return
        if self.robot_radius:
            raise InputError("footprint replaces robot_radius: keep only one of them")
        if len(self.system.poses(np.zeros(self.system.state_size))) < 3:
            raise InputError(
                "footprint needs a model with a heading: use differential_drive, or robot_radius"
            )
        store(self, footprint=self.body.corners)

    def _check_risk(self) -> None:
        """The risk must be stated in one way. What a probability leaves open is filled in."""
        probability, epsilon = self.collision_probability, self.epsilon
        has_measure = not isinstance(self.measure, _DefaultMeasure | None)
        if has_measure == (probability is not None):
            raise InputError("collision_probability or measure must be given, but not both")
        if probability is not None:
            probability = as_number(probability, "collision_probability", above=0, below=1)
            store(self, collision_probability=probability, measure=_DEFAULT_MEASURE)
        if isinstance(epsilon, _DefaultEpsilon | None):
            if probability is None:
                raise InputError("epsilon must be given with a measure, such as Confidence(0.95)")
            epsilon = _DefaultEpsilon(1 - max(probability, 1e-9))
        store(self, epsilon=epsilon if isinstance(epsilon, Epsilon) else Constant(epsilon))


def checked_belief(start: Belief, system: MotionModel) -> Belief:
    """A start that fits the system, with its covariance as a full matrix."""
    return Belief(
        as_array(start.mean, (system.state_size,), "start.mean"),
        as_covariance(start.covariance, system.state_size, "start.covariance"),
    )
