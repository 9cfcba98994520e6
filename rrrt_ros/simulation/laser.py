"""The simulated laser: exact ranges to the outlines of things, and then noise."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from rrrt_ros.arrays import Array, Indices, Points
from rrrt_ros.estimation.differential_drive.laser import ScanSensor
from rrrt_ros.models.differential_drive.poses import YAW, compose
from rrrt_ros.world.boundary import Capsules, boundary_of
from rrrt_ros.world.world import World

_INCREMENT = math.radians(0.5)  # between beams
_FEWEST_BEAMS = 16


class SimulatedLaser:
    """Sees the walls, obstacles and map of `world`, but not its keep-outs.

    Attributes:
        angles: (N,) the beams' directions in the laser's own frame, in rad.
    """

    def __init__(self, laser: ScanSensor, world: World) -> None:
        self._laser, self._boundary = laser, boundary_of(world.visible)
        count = max(round(laser.field_of_view / _INCREMENT), _FEWEST_BEAMS)
        self._increment = laser.field_of_view / count
        self.angles = (np.arange(count) - (count - 1) / 2) * self._increment

    def scan(self, pose: Array, people: Capsules, rng: Generator) -> Array:
        """The (N,) noisy ranges from the robot's (3,) pose. They are infinite for no return."""
        ranges = self.ranges(pose, people)
        noisy = ranges + self._laser.sigma * rng.standard_normal(len(ranges))
        return np.where(ranges < self._laser.max_range, np.maximum(noisy, 1e-3), math.inf)

    def ranges(self, pose: Array, people: Capsules) -> Array:
        """The (N,) true ranges. Each capsule is a circle or a bare segment."""
        mount = compose(pose, self._laser.mount)
        near = self._boundary.within(mount[None, :YAW], np.array([self._laser.max_range]))[1]
        start, end, radius = map(np.concatenate, zip(near, people, strict=True))
        to_laser = np.exp(-1j * mount[YAW])
        first, last = (((ends - mount[:YAW]) @ [1, 1j]) * to_laser for ends in (start, end))
        ranges, is_circle = np.full(len(self.angles), math.inf), radius > 0
        np.minimum.at(ranges, *self._to_circles(first[is_circle], radius[is_circle]))
        np.minimum.at(ranges, *self._to_segments(first[~is_circle], last[~is_circle]))
        return ranges

    def _to_circles(self, centres: Points, radii: Array) -> tuple[Indices, Array]:
        half = np.arcsin(radii / np.maximum(np.abs(centres), radii))
        circle, beam = self._beams_within(np.angle(centres) - half, 2 * half)
        local = centres[circle] * np.exp(-1j * self.angles[beam])
        half_chord = np.sqrt(np.maximum(radii[circle] ** 2 - local.imag**2, 0))
        return beam, np.maximum(local.real - half_chord, 0)

    def _to_segments(self, first: Points, last: Points) -> tuple[Indices, Array]:
        turn = np.angle(last * first.conj())
        segment, beam = self._beams_within(np.angle(first) + np.minimum(turn, 0), np.abs(turn))
        a, b = (ends[segment] * np.exp(-1j * self.angles[beam]) for ends in (first, last))
        share = np.abs(a.imag) / np.maximum(np.abs(a.imag) + np.abs(b.imag), 1e-300)
        return beam, a.real + share * (b.real - a.real)

    def _beams_within(self, lowest: Array, width: Array) -> tuple[Indices, Indices]:
        """The pairs of an interval of bearings and a beam that lies in it."""
        low = (lowest - self.angles[0]) % math.tau - np.array([[0], [math.tau]])
        first = np.ceil(low / self._increment - 1e-9).clip(0, None).astype(np.intp).ravel()
        last = np.floor((low + width) / self._increment + 1e-9).astype(np.intp).ravel()
        counts = np.maximum(np.minimum(last, len(self.angles) - 1) - first + 1, 0)
        interval = np.arange(len(counts)).repeat(counts)
        beam = np.arange(len(interval)) - (counts.cumsum() - counts - first)[interval]
        return interval % max(len(width), 1), beam
