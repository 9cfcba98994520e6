"""Nav2's servers in a parameter file, and the plugins that they load."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from rrrt_ros.errors import InputError
from rrrt_ros.files.entry import Entry
from rrrt_ros.files.ros_parameters import ParameterFile

CONTROLLER, SMOOTHER, COLLISION_MONITOR = (
    "controller_server",
    "velocity_smoother",
    "collision_monitor",
)
COSTMAPS = LOCAL_COSTMAP, GLOBAL_COSTMAP = "local_costmap", "global_costmap"

PLACEHOLDER = re.compile(r"<[\w-]+>|\$\([^)]*\)|\$\{[^}]*\}")
"""What a launch file replaces before Nav2 reads the file."""

_ESSENTIAL = (CONTROLLER, SMOOTHER, *COSTMAPS)
_OTHERS = ("amcl", "slam_toolbox", "bt_navigator", "behavior_server", "map_server")
_USUAL_LAYERS = ("static_layer", "obstacle_layer", "voxel_layer")


class Nav2Parameters(ParameterFile):
    """The parameters of Nav2's servers.

    Attributes:
        unfilled: The keys that were asked for, and hold a placeholder in place of a value.

    Raises:
        InputError: The file is unreadable, or has none of the servers that describe a robot.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, (*_ESSENTIAL, COLLISION_MONITOR, *_OTHERS))
        self.unfilled: set[str] = set()
        if not any(map(self.has, _ESSENTIAL)):
            raise InputError(
                f"{path} is not a Nav2 parameter file: it has no ros__parameters for "
                f"{', '.join(_ESSENTIAL[:-1])} or {_ESSENTIAL[-1]}"
            )

    def value(self, node: str, name: str) -> Entry | None:
        """Like `get`, but a value that a launch file has yet to fill in counts as not set."""
        entry = self.get(node, name)
        if entry is None:
            return None
        parts = [entry] if entry.is_scalar else entry.items()
        if any(part.is_scalar and PLACEHOLDER.search(part.node.value) for part in parts):
            self.unfilled.add(entry.key)
            return None
        return entry

    def word(self, node: str, name: str) -> str:
        """A string in lower case, to recognise a plugin or an option by. Empty if not set."""
        entry = self.get(node, name)
        return entry.node.value.lower() if entry is not None and entry.is_scalar else ""

    def names(self, node: str, name: str) -> list[str]:
        """A list of names, or a string of them with spaces between. Empty if not set."""
        if (entry := self.get(node, name)) is None:
            return []
        if entry.is_scalar:
            return str(entry.node.value).split()
        return [item.node.value for item in entry.items() if item.is_scalar and item.node.value]

    def layers(self, costmap: str) -> Iterator[str]:
        """The names of a costmap's layers and filters, unless they are switched off."""
        layers = self.names(costmap, "plugins") or _USUAL_LAYERS
        for layer in *layers, *self.names(costmap, "filters"):
            if self.word(costmap, f"{layer}.enabled") != "false":
                yield layer
