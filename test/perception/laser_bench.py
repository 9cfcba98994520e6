"""A robot with a laser that is moved by hand, and some worlds to move it in."""

import math
from dataclasses import replace

import numpy as np

import rrrt_ros as rr
from rrrt_ros.models.differential_drive.poses import between, compose
from rrrt_ros.simulation.laser import SimulatedLaser
from rrrt_ros.world.boundary import Capsules

FLAT = rr.World(
    [[0, 12], [0, 8]],
    [
        rr.Box([4, 1.5], [0.2, 3]),
        rr.Box([8, 6], [0.2, 4]),
        rr.Box([1.5, 6.5], [1.2, 0.8], 0.4),
        rr.Box([10.5, 1], [1.5, 0.6]),
        rr.Circle([6, 5], 0.4),
    ],
)
BARE_ROOM = rr.World([[0, 8], [0, 5]])


def corridor(yaw):
    """A bare one, 60 m long and 2 m wide, through the origin."""
    side = 1.2 * np.array([-math.sin(yaw), math.cos(yaw)])
    return rr.World(obstacles=[rr.Box(side, [60, 0.4], yaw), rr.Box(-side, [60, 0.4], yaw)])


def problem(world, drift=0.05, **laser):
    drive = rr.DifferentialDrive(0.1, 1.0, 1.5, 1.0, 3.0)
    return rr.Problem(
        system=drive,
        sensors=[rr.OdometrySensor(drive, drift)],
        laser=rr.ScanSensor(**laser),
        goal=rr.GoalTolerance(0.25),
        world=world,
        robot_radius=0.2,
        collision_probability=0.01,
    )


class Trolley:
    """Its `pose` is the truth. `drift` and `noise` are the real ones, and `people` are discs."""

    def __init__(self, scenario, pose, drift=0.05, noise=None, world=None):
        laser = replace(scenario.laser, noise=noise or scenario.laser.noise)
        self.laser = SimulatedLaser(laser, world or scenario.world)
        self.pose, self.odometry = np.array(pose, float), np.array([5.0, -3.0, 1.0])
        self.people, self._drift, self._rng = np.zeros((0, 2)), drift, np.random.default_rng(1)

    def move(self, forward, turn=0.0):
        change = np.array([forward, 0, turn])
        sigmas = self._drift * np.sqrt([abs(forward), abs(forward), abs(forward) + abs(turn)])
        self.pose = compose(self.pose, change)
        self.odometry = compose(self.odometry, self._rng.normal(change, sigmas))
        return self

    def ranges(self):
        people = Capsules(self.people, self.people, np.full(len(self.people), 0.2))
        return self.laser.scan(self.pose, people, self._rng)

    def reading(self):
        """The arguments of `Localizer.update`."""
        return self.odometry, self.ranges(), self.laser.angles

    def error(self, belief):
        """In the robot's frame."""
        error = between(self.pose, belief.mean[:3])
        return np.r_[error[:2], math.remainder(error[2], math.tau)]
