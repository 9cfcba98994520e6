"""The benchmarks behind the README's figures, on a made-up world and a made-up log."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import rrrt_ros as rr
from rrrt_ros.simulation.laser import SimulatedLaser

ROOT = Path(__file__).resolve().parents[2]


def benchmark(name, *arguments):
    command = [sys.executable, ROOT / "benchmarks" / name, *arguments]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


def test_barn_scores_a_clear_run_by_the_reference_route(tmp_path):
    posts = np.array([[-2.2, 6.0], [-3.0, 8.0]])
    np.savez(tmp_path / "w.npz", cylinders_3=posts, length_3=20, cylinders_7=posts, length_7=1)
    output = benchmark("barn.py", tmp_path / "w.npz", "--parts", "good")
    assert re.findall(r"world (\d): .* score (.*)", output) == [("3", "0.500"), ("7", "0.125")]
    assert "good parts: 2 of 2 reached, 0 collided" in output


def test_a_log_is_scored_against_its_reference(tmp_path):
    flat = ROOT / "config" / "maps" / "flat.yaml"
    laser = SimulatedLaser(rr.ScanSensor(max_range=20), rr.World(map=rr.load_map(flat)))
    poses = np.linspace([1.0, 2.0, 0.0], [2.0, 2.0, 0.0], 10)
    nobody = np.empty((0, 2)), np.empty((0, 2)), np.empty(0)
    ranges = [laser.ranges(pose, nobody) for pose in poses]
    reference = poses.copy()
    reference[1:6], reference[-1, 1] = np.nan, 3.0
    log = {"odometry": poses, "reference": reference, "ranges": ranges, "angles": laser.angles}
    np.savez(tmp_path / "log.npz", **log)
    output = benchmark("logs.py", flat, tmp_path / "log.npz")
    assert re.search(r"errors over 0.5 m +20.0%", output)
    assert re.search(r"inside the 95 % ellipse +80%", output)
