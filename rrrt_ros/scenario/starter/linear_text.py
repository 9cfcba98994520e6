"""Fills in the commented scenario of a double integrator, template.yaml."""

from __future__ import annotations

import json
from pathlib import Path
from string import Template

from rrrt_ros.scenario.starter.trips import Trip

_TEMPLATE = Path(__file__).parents[1] / "template.yaml"


def linear_text(map_path: str, trip: Trip) -> str:
    """The scenario's text."""
    start, goal = (f"[{x:.2f}, {y:.2f}]" for x, y in trip)
    template = Template(_TEMPLATE.read_text(encoding="utf-8"))
    quoted_path = json.dumps(map_path, ensure_ascii=False)
    return template.substitute(start=start, goal=goal, map_path=quoted_path)
