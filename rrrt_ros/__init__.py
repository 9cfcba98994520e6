"""Motion planning with a bound on collision risk that holds under estimation uncertainty.

The names in `__all__` are the library's public interface. They load on first use, so that a
program can still choose numpy's thread count after importing this package.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "errors": (
        "RrrtError",
        "InputError",
        "PlanningError",
        "StartBlocked",
        "GoalBlocked",
        "GoalTooSmall",
        "GoalUnreachable",
        "NoPlanFound",
        "TooRisky",
    ),
    "estimation.belief": ("Belief",),
    "models.linear.feedback": ("Control",),
    "estimation.sensors": ("LinearSensor", "RangeSensor", "position_sensor", "velocity_sensor"),
    "models.linear.system": ("LinearSystem", "double_integrator"),
    "models.differential_drive.system": ("DifferentialDrive",),
    "estimation.differential_drive.sensors": ("OdometrySensor", "PoseSensor"),
    "estimation.differential_drive.laser": ("ScanSensor",),
    "world.map_file": ("load_map",),
    "world.occupancy": ("OccupancyMap",),
    "world.shapes": ("Box", "Circle", "Polygon"),
    "world.seen": ("SeenObstacles",),
    "world.unmapped": ("Simulation",),
    "world.world": ("Constraint", "World"),
    "risk.epsilon": ("Confidence", "Constant", "Growing"),
    "risk.goal": ("Goal", "GoalTolerance"),
    "risk.measures": ("CVaR", "Expectation", "MeanVariance", "VaR"),
    "perception.localizer": ("Localizer",),
    "planning.cost": ("Cost",),
    "planning.plan": ("Plan",),
    "planning.planner": ("Planner",),
    "planning.start": ("predict_start",),
    "planning.problem": ("Problem", "Settings"),
    "scenario": ("Base", "Scenario", "load_scenario"),
    "evaluation.closed_loop": ("simulate",),
    "evaluation.monte_carlo": ("evaluate",),
    "evaluation.report": ("Report",),
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
