import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_the_papers_experiments_are_redrawn(tmp_path):
    command = [sys.executable, ROOT / "benchmarks" / "experiments", "--only", "paper"]
    done = subprocess.run(
        [*command, "--scale", "0.002", "--out", tmp_path], capture_output=True, check=True
    )
    assert done.stdout.count(b"| epsilon ") == 3
    assert b"| CC-RRT " in done.stdout
    assert {path.name for path in tmp_path.iterdir()} == {"paper_runs.png", "paper_plans.png"}
