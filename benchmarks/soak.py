"""Drive random goals on a map with a fault injected on the way to each, and count the outcome.

    python benchmarks/soak.py path/to/depot.yaml

The nodes are separate processes. They are killed in the first quarter of the run only, so that
their memory over the rest shows any growth.
"""

from __future__ import annotations

import argparse
import copy
import itertools
import math
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped as Fix
from nav_msgs.msg import OccupancyGrid
from rig import NODES, Rig
from std_srvs.srv import Trigger
from tqdm import tqdm

from rrrt_ros import OccupancyMap, Planner, PlanningError
from rrrt_ros.arrays import Array
from rrrt_ros.ros.io import conversions, internal_topics
from rrrt_ros.ros.io.make_plan import SERVICE_QOS

OPTIONS = ["-p", "speed:=0", "-p", "send_goal:=false", "-r", "sensors/position:=raw"]


class Soak:
    """The simulator's fixes pass through `_tamper` on their way to the estimator."""

    def __init__(self, rig: Rig, seed: int) -> None:
        self._rig, self._rng = rig, np.random.default_rng(seed)
        self._scenario = rig.simulator.scenario
        self._planner = Planner(self._scenario)
        self._goal = self._scenario.goal.position
        self._tamper: Callable[[Fix], list[Fix]] | None = None
        self._held: list[Fix] = []
        self._earlier_collisions = self.unanswered = 0
        self._fixes = rig.client.create_publisher(Fix, "sensors/position", 100)
        self._maps = rig.client.create_publisher(OccupancyGrid, "map", internal_topics.LATCHED)
        self._replan = rig.client.create_client(Trigger, "replan", qos_profile=SERVICE_QOS)
        rig.client.create_subscription(Fix, "raw", self._relay, 100)
        self.faults: dict[str, Callable[[], None]] = {
            "late, shuffled, duplicate": partial(self._spoil, self._jumble, 4.0),
            "NaN, bad covariance, zero stamp": partial(self._spoil, self._corrupt, 4.0),
            "outlier": partial(self._spoil, lambda fix: [_moved(fix, 3.0)], 0.2),
            "lasting jump": self._kidnap,
            "other frame": self._wrong_frame,
            "silent sensor": partial(self._spoil, lambda _: [], 4.0),
            "clock pauses": self._pause,
            "clock jumps back": self._restart_simulator,
            "no plan": self._block_goal,
            "flood": self._flood,
        }
        self.kills = {f"{name} killed": partial(self._kill, name) for name in NODES}

    @property
    def collisions(self) -> int:
        """Of all simulators so far."""
        return self._earlier_collisions + self._rig.simulator.collisions

    def drive(self, fault: Callable[[], None]) -> bool:
        """Whether the true robot gets into a new goal's disc in spite of `fault`."""
        rig, self._goal = self._rig, self._free_place(0.8)
        rig.send_goal(self._goal)
        rig.until(lambda: rig.status == "following")
        rig.run_for(self._rng.uniform(0.6, 3.0))
        fault()
        arrived = rig.until(lambda: rig.status == "reached")
        return (
            arrived and math.dist(rig.simulator.position, self._goal) <= self._scenario.goal.radius
        )

    def _free_place(self, clearance: float) -> Array:
        """A random point that is `clearance` from obstacles, 5 m away or more, and reachable."""
        world = self._scenario.world
        while True:
            place = self._rng.uniform(*np.transpose(world.extent()))
            far = math.dist(place, self._rig.simulator.position) > 5
            if far and world.distance(place) > clearance:
                try:
                    self._planner.plan(goal=place, first=True)
                except PlanningError:
                    continue
                return place

    def _relay(self, fix: Fix) -> None:
        for sent in [fix] if self._tamper is None else self._tamper(fix):
            self._fixes.publish(sent)

    def _spoil(self, tamper: Callable[[Fix], list[Fix]], seconds: float) -> None:
        self._tamper, self._held = tamper, []
        self._rig.run_for(seconds)
        self._tamper = None

    def _jumble(self, fix: Fix) -> list[Fix]:
        """Every other fix comes after the next, twice, with one from beyond the window."""
        self._held.append(fix)
        return [] if len(self._held) % 2 else [fix, self._held[-2], self._held[-2], self._held[0]]

    def _corrupt(self, fix: Fix) -> list[Fix]:
        nan, negative, asymmetric = _moved(fix, math.nan), _moved(fix, 0.2), _moved(fix, 0.3)
        negative.pose.covariance[0], asymmetric.pose.covariance[1] = -1.0, 0.005
        fix.pose.covariance[:] = 0.0
        fix.pose.covariance[[14, 21, 28]] = 1e308
        if self._rng.random() < 0.2:
            fix.header.stamp = conversions.to_stamp(0.0)
        return [nan, negative, asymmetric, fix]

    def _kidnap(self) -> None:
        """To the filter this is a jump of the localiser, and afterwards the fixes are right."""
        robot = self._rig.simulator.plant.robot
        robot.state[list(self._scenario.system.position)] = self._free_place(1.8)
        self._rig.run_for(2.0)

    def _wrong_frame(self) -> None:
        def add_foreign(fix: Fix) -> list[Fix]:
            foreign = _moved(fix, 0.3)
            foreign.header.frame_id = "odom"
            return [foreign, fix]

        self._rig.send_goal(self._free_place(0.8), frame="odom")
        self._spoil(add_foreign, 2.0)

    def _pause(self) -> None:
        rig = self._rig
        rig.executor.remove_node(rig.simulator)
        rig.until(lambda: False, seconds=1.5)
        rig.executor.add_node(rig.simulator)

    def _restart_simulator(self) -> None:
        rig = self._rig
        self._earlier_collisions += rig.simulator.collisions
        rig.executor.remove_node(rig.simulator)
        rig.simulator.destroy_node()
        rig.start_simulator()
        rig.run_for(2.0)

    def _block_goal(self) -> None:
        rig, occupancy = self._rig, self._scenario.world.map
        column, row = ((self._goal - occupancy.origin[:2]) / occupancy.resolution).astype(int)
        cells, half = occupancy.cells.copy(), int(0.5 / occupancy.resolution)
        cells[row - half : row + half, column - half : column + half] = 100
        blocked = OccupancyMap(cells, occupancy.resolution, occupancy.origin)
        head = conversions.header(0.0, "map")
        self._maps.publish(conversions.to_grid(blocked, head))
        rig.until(lambda: rig.status.startswith("failed"))
        rig.run_for(2.0)
        self._maps.publish(conversions.to_grid(occupancy, head))

    def _flood(self) -> None:
        for nudge in self._rng.uniform(-2, 2, (50, 2)):
            self._rig.send_goal(self._goal + nudge)
        self._rig.send_goal(self._goal)
        calls = [self._replan.call_async(Trigger.Request()) for _ in range(50)]
        self._rig.until(lambda: all(call.done() for call in calls))
        self.unanswered += sum(not call.done() for call in calls)

    def _kill(self, name: str) -> None:
        self._rig.processes[name].kill()
        self._rig.processes[name].wait()
        self._rig.run_for(2.0)
        self._rig.spawn(name)


def _moved(fix: Fix, metres: float) -> Fix:
    moved = copy.deepcopy(fix)
    moved.pose.pose.position.x += metres
    return moved


def run(rig: Rig, goals: int, seed: int) -> bool:
    """Drive, print the report, and say whether all were reached and nothing was hit."""
    soak = Soak(rig, seed)
    early = itertools.cycle((soak.kills | soak.faults).items())
    late = itertools.cycle(soak.faults.items())
    tried, reached, hit, memory = Counter(), Counter(), Counter(), []
    rig.until(lambda: rig.status and rig.simulator.now() > 2)
    for number in tqdm(range(goals), unit="goal", disable=None):
        name, fault = next(early if number < goals // 4 else late)
        before = soak.collisions
        tried[name] += 1
        reached[name] += soak.drive(fault)
        hit[name] += soak.collisions - before
        memory.append(rig.memory())
    print("| fault | goals | reached | collisions |\n|---|---|---|---|")
    for name in tried:
        print(f"| {name} | {tried[name]} | {reached[name]} | {hit[name]} |")
    print(f"| all | {goals} | {reached.total()} | {hit.total()} |")
    print(f"\nunanswered replan calls: {soak.unanswered}")
    for name in NODES:
        half, end = memory[goals // 2][name], memory[-1][name]
        print(
            f"{name}: {half:.0f} MB at half time, {end:.0f} MB at the end;", rig.diagnostics[name]
        )
    return reached.total() == goals and not hit.total() and not soak.unanswered


def main() -> int:
    """Exit with 0 if the target is met."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=Path, help="a map's YAML file, with room around (2, 2)")
    parser.add_argument("--goals", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--drive", choices=["model", "cmd_vel"], default="model")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder) / "soak.yaml"
        robot = Path(__file__).with_name("depot.yaml").read_text()
        scenario.write_text(robot + yaml.safe_dump({"world": {"map": str(args.map.resolve())}}))
        with closing(Rig(str(scenario), *OPTIONS, "-p", f"drive:={args.drive}")) as rig:
            return 0 if run(rig, args.goals, args.seed) else 1


if __name__ == "__main__":
    sys.exit(main())
