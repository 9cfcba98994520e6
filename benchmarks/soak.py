"""Drive random goals with a fault injected on the way to each, and count the outcome.

    python benchmarks/soak.py --laser --goals 500 --robots 2
    python benchmarks/soak.py path/to/depot.yaml

The first is a laser robot among clutter and people, and the second a linear one with fixes.
The nodes are separate processes, and the base has no command timeout. Nodes are restarted in the
first fifth of the run only, so that their memory over the rest shows any growth. Several robots
share the goals, each in a world of its own. Ctrl-C ends the run early, with the figures so far.
"""

from __future__ import annotations

import argparse
import itertools
import math
import multiprocessing
import signal
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import yaml
from rig import NODES, Rig
from soak_faults import Faults, FixFaults, LaserFaults
from soak_trips import Outcome, Trips

HERE = Path(__file__).resolve().parent
PROGRESS = 10  # goals between two lines
ENDINGS = signal.SIGINT, signal.SIGTERM


@dataclass
class Run:
    """What became of one robot."""

    trips: list[tuple[str, Outcome]]  # with the name of each one's fault
    memory: list[dict[str, float]]  # each node's after each trip, in MB
    unanswered: int = 0  # calls of `replan`


def drive(trips: Trips, faults: Faults, goals: int, only: str, label: str) -> Run:
    """Drive to all goals, or until interrupted. Progress and each failure are printed."""
    rig, every = trips.rig, faults.others | faults.restarts
    chosen = {name: fault for name, fault in every.items() if only in name}
    early = itertools.cycle(chosen.items())
    late = itertools.cycle([each for each in chosen.items() if each[0] in faults.others] or early)
    run, total, began = Run([], []), Outcome(), time.monotonic()
    say = partial(print, label, flush=True)
    with suppress(KeyboardInterrupt):
        rig.until(lambda: rig.status and rig.simulator.now() > 2)
        for number in range(goals):
            name, fault = next(early if number < max(goals // 5, len(chosen)) else late)
            outcome = trips.drive(fault)
            total += outcome
            run.trips.append((name, outcome))
            run.memory.append(rig.memory())
            if not outcome.is_clean:
                where = f"at {rig.simulator.position.round(2)} for {trips.goal.round(2)}"
                say(f"goal {total.goals}, {name}: {outcome} {where}; {rig.status}")
            if total.goals % PROGRESS == 0:
                minutes, megabytes = (time.monotonic() - began) / 60, sum(run.memory[-1].values())
                say(f"{minutes:4.1f} min: {total}, {megabytes:.0f} MB")
    run.unanswered = faults.unanswered
    return run


def soak(args: argparse.Namespace, robot: int) -> Run:
    """Start the nodes of one robot, and drive its share of the goals."""
    for number in ENDINGS:
        signal.signal(number, interrupt_once)
    seed, goals = args.seed + robot, len(range(robot, args.goals, args.robots))
    kind, distances = (LaserFaults, (2.0, 4.0)) if args.laser else (FixFaults, (5.0, math.inf))
    values = ["speed:=0", "send_goal:=false", "command_timeout:=1e9", f"drive:={args.drive}"]
    options = [("-p", value) for value in [*values, f"seed:={seed}"]]
    options += [("-r", f"{topic}:=raw/{topic}") for topic in kind.topics]
    with tempfile.TemporaryDirectory() as folder:
        scenario = HERE / "soak_laser.yaml" if args.laser else Path(folder) / "soak.yaml"
        if args.map:
            world = yaml.safe_dump({"world": {"map": str(args.map.resolve())}})
            scenario.write_text((HERE / "depot.yaml").read_text() + world)
        with closing(Rig(str(scenario), *itertools.chain(*options))) as rig:
            trips = Trips(rig, seed, distances)
            return drive(trips, kind(trips), goals, args.only, f"seed {seed}:")


def interrupt_once(*_: object) -> None:
    """A second signal must not cut short the ending of the nodes."""
    for number in ENDINGS:
        signal.signal(number, lambda *_: None)  # SIG_IGN would complain of one that is pending
    raise KeyboardInterrupt


def interrupt_robots(*_: object) -> None:
    """Pass a signal on to the robots' processes."""
    for process in multiprocessing.active_children():
        process.terminate()


def report(runs: list[Run]) -> Outcome:
    """Print a table of the outcomes for each fault, and each node's memory. Returns the total."""
    outcomes: dict[str, Outcome] = defaultdict(Outcome)
    for name, outcome in itertools.chain(*(run.trips for run in runs)):
        outcomes[name] += outcome
    outcomes["all"] = sum(outcomes.values(), Outcome())
    print("\n| fault | goals | reached | collisions | false arrivals | crashes |")
    print("|---|---|---|---|---|---|")
    for name, outcome in outcomes.items():
        print("|", " | ".join(map(str, [name, *vars(outcome).values()])), "|")
    print()
    memories = [run.memory for run in runs if run.memory]
    for name in NODES if memories else ():
        half = max(memory[len(memory) // 2][name] for memory in memories)
        end = max(memory[-1][name] for memory in memories)
        print(f"{name}: at most {half:.0f} MB at half time, and {end:.0f} MB at the end")
    print(f"unanswered replan calls: {sum(run.unanswered for run in runs)}")
    return outcomes["all"]


def main() -> int:
    """Exit with 0 if the target is met."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    robots = parser.add_mutually_exclusive_group(required=True)
    robots.add_argument("map", type=Path, nargs="?", help="a map's YAML, with room around (2, 2)")
    robots.add_argument("--laser", action="store_true", help="drive the robot of soak_laser.yaml")
    parser.add_argument("--goals", type=int, default=200)
    parser.add_argument("--robots", type=int, default=1, help="how many drive at the same time")
    parser.add_argument("--seed", type=int, default=0, help="the first robot's")
    parser.add_argument("--drive", choices=["auto", "model", "cmd_vel"], default="auto")
    parser.add_argument("--only", default="", help="only the faults with this in their names")
    args = parser.parse_args()
    for number in ENDINGS:
        signal.signal(number, interrupt_robots)
    with ProcessPoolExecutor(args.robots, multiprocessing.get_context("spawn")) as pool:
        runs = list(pool.map(partial(soak, args), range(args.robots)))
    answered = not any(run.unanswered for run in runs)
    return 0 if report(runs) == Outcome(args.goals, args.goals) and answered else 1


if __name__ == "__main__":
    sys.exit(main())
