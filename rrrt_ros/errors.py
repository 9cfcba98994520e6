"""Every error that the package raises on purpose. Each message is one line that names the cause."""


class RrrtError(Exception):
    """Base of all errors of this package."""


class InputError(RrrtError, ValueError):
    """A file or an argument is malformed."""


class PlanningError(RrrtError):
    """The problem is well formed, but the planner has no plan for it."""


class StartBlocked(PlanningError):
    """The start is inside an obstacle, or so close to one that no plan can regain the margin."""


class GoalBlocked(PlanningError):
    """Every position inside the goal is closer to an obstacle than the margin allows."""


class GoalTooSmall(PlanningError):
    """The uncertainty is so large that even the goal's centre fails the goal's risk test.

    Attributes:
        radius: The goal radius that would pass, in m.
    """

    def __init__(self, message: str, radius: float = float("nan")) -> None:
        super().__init__(message)
        self.radius = radius


class GoalUnreachable(PlanningError):
    """Every way from the start to the goal is narrower than the margin allows."""


class NoPlanFound(PlanningError):
    """The search used up its samples or its time. A plan may still exist."""


class TooRisky(NoPlanFound):
    """There are plans, but none was found within the collision probability that was asked for.

    Attributes:
        probability: The lowest collision probability that a plan was found for.
    """

    def __init__(self, message: str, probability: float = float("nan")) -> None:
        super().__init__(message)
        self.probability = probability
