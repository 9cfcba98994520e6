"""Race the planner against OMPL, measure how it scales, and print the tables of docs/speed.md.

python benchmarks/speed --depot maps/depot.yaml --warehouse maps/warehouse.yaml

The maps are Nav2's, from nav2_bringup. OMPL comes from: apt install g++ libompl-dev libeigen3-dev
"""

from __future__ import annotations

import argparse
import tempfile
import warnings
from pathlib import Path

from rrrt_ros.threads import use_one_blas_thread

_PARTS = ("race", "hard", "response", "probability", "scaling", "drive", "drive-race")


def main() -> None:
    """Run the parts that the command line asks for."""
    use_one_blas_thread()  # before anything imports numpy
    import checkouts
    import drive
    import drive_race
    import hard
    import probability
    import problems
    import race_report
    import response
    import scaling
    from audit import Audit

    args = _parse()
    warnings.filterwarnings("ignore", ".*grey 205")  # true of the depot map, and harmless here
    with tempfile.TemporaryDirectory() as name, checkouts.opened(args.baseline) as versions:
        folder, audit = Path(name), Audit(Path(name))
        arenas = [problems.shipped(name, folder) for name in ("corridors", "bugtrap")]
        maps = {"depot": args.depot, "warehouse": args.warehouse}
        arenas += [problems.on_map(name, path, folder) for name, path in maps.items() if path]
        if "race" in args.only:
            race_report.run(versions, arenas, args.seeds, folder, audit, args.plot)
        if "hard" in args.only:
            hard.run(versions)
        if "response" in args.only:
            response.run(arenas, args.seeds)
        if "probability" in args.only:
            probability.run(arenas, args.seeds)
        if "scaling" in args.only:
            scaling.run(versions)
        if "drive" in args.only and args.shared:
            drive.run(args.shared, args.seeds, folder)
        if "drive-race" in args.only and (args.cases or args.worlds):
            cases = args.cases + [drive.barn_case(args.shared, n, folder) for n in args.worlds]
            drive_race.run(versions, cases, args.seeds, folder)
        if args.audit:
            audit.run(args.audit)


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--depot", type=Path, metavar="MAP", help="without it, this map's problems are left out")
    add("--warehouse", type=Path, metavar="MAP", help="likewise")
    add("--shared", type=Path, metavar="FOLDER", help="with rig/ and cases/; needed for the drive")
    add("--cases", type=Path, nargs="+", default=[], metavar="SCENARIO", help="for drive-race")
    add("--worlds", type=int, nargs="+", default=[], metavar="N", help="of BARN, for drive-race")
    add(
        "--baseline", type=Path, metavar="CHECKOUT", help="another version, to show beside this one"
    )
    add("--seeds", type=int, default=20, help="for each problem; twice as many random queries")
    add("--audit", type=Path, metavar="SCRIPT", help="must exit 0 on SCENARIO PLAN, for every plan")
    add("--plot", type=Path, default=Path("speed.png"), metavar="FILE", help="cost against time")
    add("--only", nargs="+", choices=_PARTS, default=_PARTS)
    args = parser.parse_args()
    if args.worlds and not args.shared:
        parser.error("--worlds needs --shared, which holds them")
    return args


if __name__ == "__main__":
    main()
