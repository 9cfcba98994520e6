"""Every error that the package raises on purpose. Each message is one line that names the cause."""


class RrrtError(Exception):
    """Base of all errors of this package."""


class InputError(RrrtError, ValueError):
    """A file or an argument is malformed."""


class PlanningError(RrrtError):
    """The problem is well formed, but there is no plan for it."""


class StartBlocked(PlanningError):
    """The start is inside an obstacle, or too deep inside the margin to lead out of it."""


class GoalBlocked(PlanningError):
    """No position that counts as the goal keeps the margin."""


class GoalTooSmall(PlanningError):
    """Not even the goal's centre passes the goal's risk test. `radius`, in metres, would."""

    def __init__(self, message: str, radius: float = float("nan")) -> None:
        super().__init__(message)
        self.radius = radius


class GoalUnreachable(PlanningError):
    """Every way from the start to the goal is narrower than the margin allows."""


class NoPlanFound(PlanningError):
    """The budget ran out first. A plan may still exist."""
