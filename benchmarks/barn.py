"""Drive a simulated Jackal through the BARN worlds, with good parts and with cheap ones.

    python benchmarks/barn.py barn.npz [--worlds 0 6 12] [--parts cheap] [--jobs 2]

For each world N, the file holds `cylinders_N`, their (M, 2) centres in BARN's own frame, and
`length_N`, the length of its reference route. The robot has a laser and no map. The loop is that of
`rrrt evaluate`, so it needs no ROS, and planning takes no simulated time.
"""

from __future__ import annotations

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import rrrt_ros as rr
from rrrt_ros.arrays import Array, norm

_START, _GOAL = np.array([-2.25, 3.0]), np.array([-2.25, 13.0])  # BARN's, in m
_CYLINDER_RADIUS = 0.075  # m
_MOVED, _ARRIVED = 0.1, 1.0  # m from the start and the goal, between which BARN times a run
_TOP_SPEED = 2.0  # m/s
_FOOTPRINT = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * [0.254, 0.215]


@dataclass(frozen=True)
class Parts:
    """The lines of the datasheet in which the two robots differ, with the scenario's meanings."""

    lag: float
    command_error: float
    drift: float
    scan_noise: float
    scan_rate: float


PARTS = {"good": Parts(0.14, 0.03, 0.02, 0.01**2, 10), "cheap": Parts(0.3, 0.15, 0.08, 0.03**2, 5)}


@dataclass(frozen=True)
class Trip:
    """One world's result. `seconds` is infinite unless the robot arrived."""

    collided: bool
    seconds: float
    score: float

    def __str__(self) -> str:
        if self.score:
            return f"{self.seconds:.1f} s, score {self.score:.3f}"
        return "collided" if self.collided else "did not arrive"


def jackal_among(cylinders: Array, parts: Parts) -> rr.Problem:
    """The robot at BARN's start, in a world of which only the simulator knows."""
    drive = rr.DifferentialDrive(
        dt=0.1,
        max_speed=_TOP_SPEED,
        max_reverse_speed=0.5,
        max_turn_rate=2.0,
        max_accel=2.5,
        max_turn_accel=5.0,
        lag=parts.lag,
        command_error=parts.command_error,
    )
    return rr.Problem(
        system=drive,
        sensors=[rr.OdometrySensor(drive, drift=parts.drift)],
        laser=rr.ScanSensor(parts.scan_noise, parts.scan_rate, 10, 1.5 * math.pi, [0.055, 0, 0]),
        footprint=_FOOTPRINT,
        start=rr.Belief([*_START, math.pi / 2, 0, 0], np.zeros((5, 5))),
        goal=rr.Goal(_GOAL, 0.25),
        world=rr.World(),
        collision_probability=0.01,
        simulation=rr.Simulation([rr.Circle(centre, _CYLINDER_RADIUS) for centre in cylinders]),
    )


def drive_world(file: Path, parts: Parts, seed: int, world: int) -> Trip:
    """Drive once, and score the run as BARN does: 0.5 for half of the top speed or more."""
    with np.load(file) as worlds:
        cylinders, length = worlds[f"cylinders_{world}"], float(worlds[f"length_{world}"])
    problem = jackal_among(cylinders, parts)
    [run] = rr.simulate(
        problem, rr.Planner(problem).plan(first=True), range(world, world + 1), seed
    )
    truth, estimates = map(problem.system.positions, (run.truth, run.estimates))
    # With odometry alone the goal drifts with the estimate, which counts once the robot is through.
    through = truth[:, 1] > cylinders[:, 1].max() + np.abs(_FOOTPRINT).max()
    arrived = (norm(truth - _GOAL) < _ARRIVED) | (through & (norm(estimates - _GOAL) < _ARRIVED))
    if run.collisions or not arrived.any():
        return Trip(bool(run.collisions), math.inf, 0.0)
    seconds = (arrived.argmax() - (norm(truth - _START) > _MOVED).argmax()) * problem.system.dt
    best = length / _TOP_SPEED
    return Trip(False, seconds, best / np.clip(seconds, 2 * best, 8 * best))


def main() -> None:
    """Print each world's result, and a summary for each set of parts."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", type=Path, help="the worlds, as .npz")
    parser.add_argument("--worlds", type=int, nargs="+", help="default: all in the file")
    parser.add_argument("--parts", choices=PARTS, nargs="+", default=list(PARTS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="worlds that are driven at once")
    args = parser.parse_args()
    with np.load(args.file) as file:
        known = sorted(int(key.rpartition("_")[2]) for key in file if key.startswith("length_"))
    worlds = args.worlds or known
    if not worlds or set(worlds) - set(known):
        parser.error(f"{args.file} has the worlds {known}")
    with ProcessPoolExecutor(args.jobs) as pool:
        for name in args.parts:
            trips = []
            results = pool.map(partial(drive_world, args.file, PARTS[name], args.seed), worlds)
            for world, trip in zip(worlds, results, strict=True):
                print(f"world {world}: {trip}", flush=True)
                trips.append(trip)
            print(
                f"{name} parts: {sum(trip.score > 0 for trip in trips)} of {len(trips)} reached, "
                f"{sum(trip.collided for trip in trips)} collided, "
                f"score {np.mean([trip.score for trip in trips]):.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
