"""Localise on a real robot's log with `Localizer`, and compare with the log's reference poses.

    python benchmarks/logs.py intel.yaml intel_log.npz [--drift 0.08] [--no-start]

The map is in Nav2's format. For T scans of B beams, the log holds `odometry` and `reference`, both
(T, 3) as x, y and yaw, `ranges` (T, B) and `angles` (B,). A reference pose may be NaN.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.stats import chi2

import rrrt_ros as rr
from rrrt_ros.arrays import Array, norm

_START_VARIANCE = 0.1**2  # of x, y and yaw
_WRONG = 0.5  # m


def localise(localizer: rr.Localizer, log: Mapping[str, Array]) -> tuple[Array, Array, list[float]]:
    """Each scan's (T, 2) position and (T, 2, 2) covariance, NaN while unsure, and its CPU time."""
    count = len(log["ranges"])
    positions, covariances, seconds = (
        np.full((count, 2), np.nan),
        np.full((count, 2, 2), np.nan),
        [],
    )
    for scan, (odometry, ranges) in enumerate(zip(log["odometry"], log["ranges"], strict=True)):
        began = time.process_time()
        belief = localizer.update(odometry, ranges, log["angles"])
        seconds.append(time.process_time() - began)
        if belief is not None:
            positions[scan], covariances[scan] = belief.mean[:2], belief.covariance[:2, :2]
    return positions, covariances, seconds


def score(reference: Array, positions: Array, covariances: Array) -> dict[str, str]:
    """The table's rows, over the scans that have a (T, 2) `reference` position."""
    known, answered = np.isfinite(reference[:, 0]), np.isfinite(positions[:, 0])
    rows = {"no answer": f"{np.mean(~answered[known]):.1%}"}
    if not (both := known & answered).any():
        return rows
    misses = (positions - reference)[both]
    squared = np.einsum("ti,tij,tj->t", misses, np.linalg.inv(covariances[both]), misses)
    median, tail = np.percentile(norm(misses), [50, 95])
    return rows | {
        "first answer, at scan": f"{answered.argmax() + 1}",
        "position error: median, 95th percentile": f"{median:.3f} m, {tail:.3f} m",
        f"errors over {_WRONG} m": f"{np.mean(norm(misses) > _WRONG):.1%}",
        "references inside the 95 % ellipse": f"{np.mean(squared < chi2.ppf(0.95, 2)):.0%}",
    }


def main() -> None:
    """Print the figures of one log."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("map", type=Path, help="the map's YAML file")
    parser.add_argument("log", type=Path, help="the log, as .npz")
    parser.add_argument("--drift", type=float, default=0.08, help="the odometry's")
    parser.add_argument("--noise", type=float, default=0.0004, help="the laser's variance, in m²")
    parser.add_argument("--max-range", type=float, default=40.0, help="the laser's, in m")
    parser.add_argument("--no-start", action="store_true", help="give no initial pose")
    args = parser.parse_args()
    with np.load(args.log) as file:
        first = np.isfinite(file["reference"][:, 0]).argmax()
        log = {key: file[key][first:].astype(float) for key in ("odometry", "reference", "ranges")}
        log["angles"] = file["angles"].astype(float)
    drive = rr.DifferentialDrive(0.1, max_speed=1.5, max_turn_rate=2, max_accel=1, max_turn_accel=3)
    view = float(np.ptp(log["angles"]))
    localizer = rr.Localizer(
        rr.Problem(
            system=drive,
            sensors=[rr.OdometrySensor(drive, drift=args.drift)],
            laser=rr.ScanSensor(args.noise, max_range=args.max_range, field_of_view=view),
            robot_radius=0.25,
            goal=rr.GoalTolerance(0.25),
            world=rr.World(map=rr.load_map(args.map)),
            collision_probability=0.01,
        )
    )
    if not args.no_start:
        localizer.reset(log["reference"][0], _START_VARIANCE)
    positions, covariances, seconds = localise(localizer, log)
    rows = score(log["reference"][:, :2], positions, covariances)
    rows["CPU time for a scan, the median"] = f"{1e3 * np.median(seconds):.1f} ms"
    for name, value in rows.items():
        print(f"{name:42}{value}")


if __name__ == "__main__":
    main()
