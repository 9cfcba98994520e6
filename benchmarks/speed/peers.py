"""Builds the C++ programs that run OMPL's planners."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

OURS, PEERS = "R-RRT*", ("RRT", "SST")
GIVE_UP = 5.0  # s


def build_driver(name: str, folder: Path) -> Path:
    """Compile `name`.cpp against Debian's libompl-dev, into `folder`."""
    source, driver = Path(__file__).with_name(f"{name}.cpp"), folder / name
    includes = [f"-I{path}" for path in Path("/usr/include").glob("ompl-*")]
    command = ["g++", "-O3", "-std=c++17", *includes, "-I/usr/include/eigen3", str(source)]
    try:
        subprocess.run([*command, "-lompl", "-o", str(driver)], check=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit("cannot build the OMPL driver: apt install g++ libompl-dev libeigen3-dev")
    return driver
