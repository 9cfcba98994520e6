"""The limits on speed and acceleration, from the controller and the velocity smoother.

The smoother clips what the controller commands, so the robot keeps the least of all their limits.
Ours hold for speeding up and for braking alike, and for turning either way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from rrrt_ros.files.entry import Entry
from rrrt_ros.scenario.starter.datasheet import Datasheet
from rrrt_ros.scenario.starter.nav2.parameters import CONTROLLER, SMOOTHER, Nav2Parameters

_REVERSE = "max_reverse_speed"
# The parameters behind each of our keys, by a word in the plugin's class.
_CONTROLLERS: dict[str, dict[str, tuple[str, ...]]] = {
    "dwb": {
        "max_speed": ("max_vel_x", "max_speed_xy"),
        _REVERSE: ("min_vel_x",),
        "max_turn_rate": ("max_vel_theta",),
        "max_accel": ("acc_lim_x", "decel_lim_x"),
        "max_turn_accel": ("acc_lim_theta", "decel_lim_theta"),
    },
    "mppi": {
        "max_speed": ("vx_max",),
        _REVERSE: ("vx_min",),
        "max_turn_rate": ("wz_max",),
        "max_accel": ("ax_max", "ax_min"),
        "max_turn_accel": ("az_max",),
    },
    "pursuit": {
        "max_speed": ("desired_linear_vel", "max_linear_vel"),
        _REVERSE: ("min_linear_vel",),
        "max_turn_rate": ("max_angular_vel", "min_angular_vel"),
        "max_accel": ("max_linear_accel", "max_linear_decel"),
        "max_turn_accel": ("max_angular_accel", "max_angular_decel"),
    },
    "graceful": {"max_speed": ("v_linear_max",), "max_turn_rate": ("v_angular_max",)},
}
# How pure pursuit and the rotation shim turn on the spot. The controller's own limits come first.
_ON_THE_SPOT = {
    "max_turn_rate": "rotate_to_heading_angular_vel",
    "max_turn_accel": "max_angular_accel",
}
_MAY_REVERSE = {"pursuit": "allow_reversing", "graceful": "allow_backward"}  # false by default
# The smoother's lists, and our keys for their first and their last axis.
_SMOOTHER = {
    "max_velocity": ("max_speed", "max_turn_rate"),
    "min_velocity": (_REVERSE, "max_turn_rate"),
    "max_accel": ("max_accel", "max_turn_accel"),
    "max_decel": ("max_accel", "max_turn_accel"),
}


class _Limit(NamedTuple):
    key: str
    size: float
    source: str


def read_limits(parameters: Nav2Parameters, sheet: Datasheet) -> None:
    """Enter the least limit that the file states for each key of `system`."""
    controller = _Controller(parameters)
    limits = [*controller.limits(), *_smoother_limits(parameters)]
    # Zero and infinity are Nav2's ways to say that a limit is not used, except in reverse.
    limits = [one for one in limits if 0 < one.size < math.inf or one[:2] == (_REVERSE, 0)]
    for key in dict.fromkeys(limit.key for limit in limits):
        sheet.found(*min((one for one in limits if one.key == key), key=lambda one: one.size))
    reverse, forward = sheet.values[_REVERSE], sheet.values["max_speed"]
    if reverse.value > forward.value or (controller.reverses and not reverse.found):
        sheet.values[_REVERSE] = forward
    sheet.notes.append(
        "Nav2's limits are often more than a base achieves. Braking counts on them, so check them."
    )
    if controller.others:
        sheet.notes.append(
            f"The limits are those of {controller.name}, not of {', '.join(controller.others)}."
        )
    model = parameters.word(CONTROLLER, f"{controller.prefix}.motion_model")
    if "ackermann" in model:
        sheet.notes.append(
            "This robot steers like a car. Our plans turn on the spot, and it cannot follow them."
        )
    elif "omni" in model + parameters.word("amcl", "robot_model_type"):
        sheet.notes.append("This robot can move sideways, but is driven like a differential drive.")


class _Controller:
    """The controller that Nav2's behaviour trees use: FollowPath, or else the first.

    Attributes:
        name, others: The names of this one and of the rest.
        prefix: Of its parameters, which is longer if it is nested in the rotation shim.
        reverses: Whether a switch allows it to reverse.
    """

    def __init__(self, parameters: Nav2Parameters) -> None:
        self._parameters = parameters
        names = parameters.names(CONTROLLER, "controller_plugins") or ["FollowPath"]
        self.name = self.prefix = "FollowPath" if "FollowPath" in names else names[0]
        self.others = [name for name in names if name != self.name]
        plugin = parameters.word(CONTROLLER, f"{self.name}.plugin")
        if "shim" in plugin:
            primary = f"{self.name}.primary_controller"
            if plugin := parameters.word(CONTROLLER, f"{primary}.plugin"):
                self.prefix = primary
            plugin = plugin or parameters.word(CONTROLLER, primary)
        self._kind = next((kind for kind in _CONTROLLERS if kind in plugin), "")
        switch = self._value(_MAY_REVERSE[self._kind]) if self._kind in _MAY_REVERSE else None
        self.reverses = switch is not None and switch.flag()

    def limits(self) -> Iterator[_Limit]:
        """All that it states. A plugin of another maker often uses the names of one of Nav2's."""
        stated = set()
        for table in [_CONTROLLERS[self._kind]] if self._kind else _CONTROLLERS.values():
            for key, names in table.items():
                for entry in filter(None, map(self._value, names)):
                    stated.add(key)
                    yield _limit(key, entry)
        for key, name in _ON_THE_SPOT.items():
            turn = self._parameters.value(CONTROLLER, f"{self.name}.{name}") or self._value(name)
            if key not in stated and turn is not None:
                yield _limit(key, turn)
        if self._kind in _MAY_REVERSE and not self.reverses:
            yield _Limit(_REVERSE, 0.0, f"{CONTROLLER}.{self.prefix}.{_MAY_REVERSE[self._kind]}")

    def _value(self, name: str) -> Entry | None:
        return self._parameters.value(CONTROLLER, f"{self.prefix}.{name}")


def _smoother_limits(parameters: Nav2Parameters) -> Iterator[_Limit]:
    for name, (linear, angular) in _SMOOTHER.items():
        if (entry := parameters.value(SMOOTHER, name)) is not None:
            axes = [] if entry.is_scalar else entry.items()
            if len(axes) not in (3, 6):
                raise entry.error(f"must be [x, y, theta]{entry.comma_hint()}")
            if len(axes) == 6 and (hint := entry.comma_hint()) and _all_whole(axes):
                raise entry.error(f"must be [x, y, theta]{hint}")
            yield from (_limit(linear, axes[0]), _limit(angular, axes[-1]))


def _all_whole(axes: list[Entry]) -> bool:
    """Whether no number has a decimal point, which ROS needs in a list of reals."""
    return not any("." in axis.text() for axis in axes)


def _limit(key: str, entry: Entry) -> _Limit:
    """Reversing is limited by a lowest velocity, and one above zero allows none."""
    value = entry.number()
    return _Limit(key, max(0.0, -value) if key == _REVERSE else abs(value), entry.key)
