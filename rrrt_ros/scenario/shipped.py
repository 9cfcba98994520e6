"""The scenarios that come with the package."""

from __future__ import annotations

from pathlib import Path


def shipped_scenarios() -> dict[str, Path]:
    """The files of the shipped scenarios, by name.

    A checkout, and an install that links to one, has them beside the package. Every other install
    has them under `share/` in its prefix, which is one of the folders above the package.
    """
    above = Path(__file__).resolve().parents[2:]
    for root in (above[0], *(prefix / "share" / "rrrt_ros" for prefix in above)):
        if (root / "package.xml").is_file():
            return {path.stem: path for path in sorted(root.glob("config/scenarios/*.yaml"))}
    return {}
