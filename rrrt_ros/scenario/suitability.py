"""Refuses the keys that mean nothing for the scenario's model, so that none is silently ignored."""

from __future__ import annotations

from rrrt_ros.files.entry import Entry
from rrrt_ros.models.differential_drive.system import DifferentialDrive
from rrrt_ros.models.motion_model import MotionModel

_NO_YAW = "needs a model with a heading: use system.model: differential_drive, or"
_NOT_FOR_A_LINEAR_MODEL = {
    "simulation": f"{_NO_YAW} remove it",
    "start.yaw": f"{_NO_YAW} remove it",
    "goal.yaw": f"{_NO_YAW} remove it",
    "goal.yaw_tolerance": f"{_NO_YAW} remove it",
}
_LINEAR_ONLY = "is for the linear models only"
_NOT_FOR_A_DIFFERENTIAL_DRIVE = {
    "base": f"{_LINEAR_ONLY}: remove it, as system holds a differential drive's limits",
    "ball": f"{_LINEAR_ONLY}: remove it, as a differential drive's ball measures position and yaw",
    "control.state_weight": f"{_LINEAR_ONLY}: remove it",
    "control.input_weight": f"{_LINEAR_ONLY}: remove it",
}


def refuse_unsuitable_keys(document: Entry, system: MotionModel) -> None:
    """Raise InputError for the first key of `document` that is for another model."""
    is_drive = isinstance(system, DifferentialDrive)
    complaints = _NOT_FOR_A_DIFFERENTIAL_DRIVE if is_drive else _NOT_FOR_A_LINEAR_MODEL
    for key, complaint in complaints.items():
        block, _, name = key.rpartition(".")
        parent = document.children.get(block) if block else document
        if parent is not None and name in parent:
            raise parent[name].error(complaint)
