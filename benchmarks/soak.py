"""Drive random goals with a fault injected on the way to each, and count the outcome.

    python benchmarks/soak.py --laser --goals 500
    python benchmarks/soak.py path/to/depot.yaml

The first is a laser robot among clutter and people, and the second a linear one with fixes.
The nodes are separate processes, and the base has no command timeout. Nodes are restarted in the
first fifth of the run only, so that their memory over the rest shows any growth. Ctrl-C ends the
run early, with the figures so far.
"""

from __future__ import annotations

import argparse
import itertools
import math
import signal
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import closing, suppress
from pathlib import Path

import yaml
from rig import NODES, Rig
from soak_faults import Faults, FixFaults, LaserFaults
from soak_trips import Outcome, Trips

HERE = Path(__file__).resolve().parent
PROGRESS = 10  # goals between two lines


def run(trips: Trips, faults: Faults, goals: int, only: str) -> bool:
    """Drive, print the report, and say whether all went well."""
    rig, every = trips.rig, faults.others | faults.restarts
    chosen = {name: fault for name, fault in every.items() if only in name}
    early = itertools.cycle(chosen.items())
    late = itertools.cycle([each for each in chosen.items() if each[0] in faults.others] or early)
    outcomes: dict[str, Outcome] = defaultdict(Outcome)
    memory, total, began = [], Outcome(), time.monotonic()
    with suppress(KeyboardInterrupt):
        rig.until(lambda: rig.status and rig.simulator.now() > 2)
        for number in range(goals):
            name, fault = next(early if number < max(goals // 5, len(chosen)) else late)
            outcome = trips.drive(fault)
            outcomes[name], total = outcomes[name] + outcome, total + outcome
            memory.append(rig.memory())
            if not outcome.is_clean:
                where = f"at {rig.simulator.position.round(2)} for {trips.goal.round(2)}"
                print(f"goal {total.goals}, {name}: {outcome} {where}; {rig.status}", flush=True)
            if total.goals % PROGRESS == 0:
                minutes, megabytes = (time.monotonic() - began) / 60, sum(memory[-1].values())
                print(f"{minutes:4.1f} min: {total}, {megabytes:.0f} MB", flush=True)
    print_report({**outcomes, "all": total}, memory)
    print(f"unanswered replan calls: {faults.unanswered}")
    return total.goals == goals and total.is_clean and not faults.unanswered


def print_report(outcomes: dict[str, Outcome], memory: list[dict[str, float]]) -> None:
    """A table of the outcomes for each fault, and each node's memory."""
    print("\n| fault | goals | reached | collisions | false arrivals | crashes |")
    print("|---|---|---|---|---|---|")
    for name, outcome in outcomes.items():
        print("|", " | ".join(map(str, [name, *vars(outcome).values()])), "|")
    print()
    for name in NODES if memory else ():
        half, end = memory[len(memory) // 2][name], memory[-1][name]
        print(f"{name}: {half:.0f} MB at half time, {end:.0f} MB at the end")


def main() -> int:
    """Exit with 0 if the target is met."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    robots = parser.add_mutually_exclusive_group(required=True)
    robots.add_argument("map", type=Path, nargs="?", help="a map's YAML, with room around (2, 2)")
    robots.add_argument("--laser", action="store_true", help="drive the robot of soak_laser.yaml")
    parser.add_argument("--goals", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--drive", choices=["auto", "model", "cmd_vel"], default="auto")
    parser.add_argument("--only", default="", help="only the faults with this in their names")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    kind, distances = (LaserFaults, (2.0, 4.0)) if args.laser else (FixFaults, (5.0, math.inf))
    values = ["speed:=0", "send_goal:=false", "command_timeout:=1e9", f"drive:={args.drive}"]
    options = [("-p", value) for value in [*values, f"seed:={args.seed}"]]
    options += [("-r", f"{topic}:=raw/{topic}") for topic in kind.topics]
    with tempfile.TemporaryDirectory() as folder:
        scenario = HERE / "soak_laser.yaml" if args.laser else Path(folder) / "soak.yaml"
        if args.map:
            world = yaml.safe_dump({"world": {"map": str(args.map.resolve())}})
            scenario.write_text((HERE / "depot.yaml").read_text() + world)
        with closing(Rig(str(scenario), *itertools.chain(*options))) as rig:
            trips = Trips(rig, args.seed, distances)
            return 0 if run(trips, kind(trips), args.goals, args.only) else 1


if __name__ == "__main__":
    sys.exit(main())
