"""From the launch files' arguments to the nodes' parameters."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from rrrt_ros.arrays import as_choice
from rrrt_ros.errors import InputError
from rrrt_ros.scenario import load_scenario


def node_parameters(arguments: Mapping[str, str]) -> list[Path | dict[str, str | int]]:
    """The nodes' parameters: `params_file`, then the values that override it.

    They are checked here because launch only warns of a missing file, and would leave each node
    to report a bad scenario by itself.

    Args:
        arguments: The launch arguments `params_file`, `scenario`, `seed` and `use_sim_time`.

    Raises:
        InputError: An argument or the scenario file is malformed.
    """
    file, seed = Path(arguments["params_file"]).expanduser(), arguments["seed"]
    if not file.is_file():
        raise InputError(f"params_file: there is no file {file}")
    if not (seed.isdecimal() and int(seed) < 2**63):
        raise InputError(f"seed must be a whole number from 0 to 2^63 - 1, not {seed!r}")
    sim_time = as_choice(arguments["use_sim_time"].lower(), "use_sim_time", "true", "false")
    scenario = arguments["scenario"]
    load_scenario(scenario)
    return [file, {"scenario": scenario, "seed": int(seed), "use_sim_time": sim_time == "true"}]
