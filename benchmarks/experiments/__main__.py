"""Redraw the figures of docs/results.md, and print its tables.

python benchmarks/experiments --depot navigation2/nav2_bringup/maps/depot.yaml
"""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import rrrt_ros as rr
from rrrt_ros.threads import use_one_blas_thread

_HERE = Path(__file__).resolve().parent
_PARTS = ("trip", "paper", "guarantee", "inflation", "linearising")


def main() -> None:
    """Run the parts that the command line asks for."""
    use_one_blas_thread()  # before anything imports numpy
    import guarantee
    import inflation
    import linearising
    import paper
    import trip
    from study import Study

    args = _parse()
    study = Study(_indoor(args.depot), args.out, args.scale)
    args.out.mkdir(parents=True, exist_ok=True)
    for name, part in zip(_PARTS, (trip, paper, guarantee, inflation, linearising), strict=True):
        if name in args.only:
            part.run(study)


def _parse() -> argparse.Namespace:
    from rrrt_ros.cli.arguments import positive

    parser = argparse.ArgumentParser(prog="benchmarks/experiments", description=__doc__)
    add = parser.add_argument
    add("--depot", metavar="MAP", help="Nav2's depot.yaml; without it, the shipped office is used")
    add(
        "--out", type=Path, default=_HERE.parents[1] / "docs" / "images", help="the figures' folder"
    )
    add("--only", nargs="+", choices=_PARTS, default=_PARTS, help="run these parts alone")
    add("--scale", type=positive, default=1.0, help="multiplies the number of runs (default: 1)")
    return parser.parse_args()


def _indoor(depot_map: str | None) -> rr.Scenario:
    if depot_map is None:
        return rr.load_scenario("office")
    return replace(
        rr.load_scenario(_HERE.parent / "depot.yaml"), world=rr.World(map=rr.load_map(depot_map))
    )


if __name__ == "__main__":
    try:
        main()
    except rr.RrrtError as error:
        sys.exit(f"experiments: {error}")
