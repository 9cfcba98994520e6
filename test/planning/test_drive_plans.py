"""Plans for a differential drive, held against an independent integrator and dense sampling."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rrrt_ros as rr
from rrrt_ros.planning.guide.route_finder import RouteFinder
from rrrt_ros.planning.problem import Settings
from rrrt_ros.planning.rrt_star import RobustRRTStar
from rrrt_ros.planning.start import Start
from rrrt_ros.planning.step_problem import StepProblem
from rrrt_ros.planning.workspace import Workspace

RECTANGLE = [[0.25, 0.2], [-0.25, 0.2], [-0.25, -0.2], [0.25, -0.2]]
ROBOT = rr.DifferentialDrive(0.1, 1.5, 2.0, 2.0, 4.0, 0.4, 0.12, 0.03)
CVAR = {"collision_probability": None, "measure": rr.CVaR(0.95), "epsilon": rr.Confidence(0.9)}


def wall_with_gap(width):
    posts = [rr.Box((3, side * (1.5 + width / 2)), (0.4, 3)) for side in (-1, 1)]
    return rr.World([[-1, 7], [-2.5, 2.5]], posts)


def problem_of(system=ROBOT, start=(0, -1, 0), goal=(6, 1, 2.0), fixes=True, **changes):
    sensors = [rr.OdometrySensor(system, 0.02), rr.PoseSensor(system, 4e-4, rate=10)]
    given = {
        "system": system,
        "sensors": sensors[: 1 + fixes],
        "start": rr.Belief([*start, 0, 0], 0.0),
        "goal": rr.Goal(goal[:2], 0.25, yaw=goal[2], yaw_tolerance=0.2),
        "world": wall_with_gap(0.9),
        "footprint": RECTANGLE,
        "collision_probability": 0.01,
    }
    return rr.Problem(**given | changes)


def integrated(system, plan, samples=6):
    """The states, (H, samples, 5), that the plan's inputs lead to by a Runge-Kutta method."""
    response = 1 - np.exp(-system.dt / system.lag) if system.lag else 1
    most, state, steps = np.array([system.max_accel, system.max_turn_accel]), plan.states[0], []
    for command in plan.inputs:
        rate = np.clip(response * (command - state[3:]) / system.dt, -most, most)
        solution = solve_ivp(
            lambda _, x, rate=rate: [x[3] * np.cos(x[2]), x[3] * np.sin(x[2]), x[4], *rate],
            (0, system.dt),
            state,
            t_eval=np.linspace(0, system.dt, samples),
            rtol=1e-10,
            atol=1e-12,
        )
        steps.append(solution.y.T)
        state = steps[-1][-1]
    return np.array(steps)


def clearances(problem, states):
    """The distance of a dense outline from the world, at (..., 5) states."""
    corners = problem.body.corners @ [1, 1j]
    outline = np.linspace(corners, np.roll(corners, -1), 40).ravel()
    points = states[..., :1] + 1j * states[..., 1:2] + np.exp(1j * states[..., 2:3]) * outline
    distances = problem.world.distance(np.stack([points.real, points.imag], axis=-1))
    return distances.min(axis=-1) - problem.body.rounding


def assert_sound(problem, plan, goal=None):
    system, goal = problem.system, goal or problem.goal
    dense, last = integrated(system, plan), plan.states[-1]
    assert np.abs(dense[:, -1] - plan.states[1:]).max() < 1e-5
    assert (system.clip(plan.inputs) == plan.inputs).all()
    assert np.abs(last[3:]).max() <= 1e-3
    assert np.hypot(*(last[:2] - goal.position)) <= goal.radius
    assert goal.yaw is None or abs(np.angle(np.exp(1j * (last[2] - goal.yaw)))) <= 0.2
    clear = clearances(problem, dense).min(axis=1)
    assert clear.min() > 0
    if problem.collision_probability is None:
        sigma = np.sqrt(np.linalg.eigvalsh(plan.covariances[:, :2, :2])[:, 1].clip(0))
        sigma += problem.body.lever * np.sqrt(plan.covariances[:, 2, 2])
        margin = problem.margin + np.sqrt(plan.epsilon) + 2.06 * sigma
        assert (clear >= np.maximum(margin[1:], margin[:-1]))[plan.certified_from :].all()


CASES = {
    "a probability": {},
    "CVaR": CVAR,
    "CVaR, a margin and a disc": CVAR | {"footprint": None, "robot_radius": 0.2, "margin": 0.05},
    "never reverses": {"system": replace(ROBOT, max_reverse_speed=0), "start": (0, 0, 3)},
    "no lag, short steps": {"system": replace(ROBOT, lag=0, dt=0.05)},
    "long steps": {"system": replace(ROBOT, dt=0.3)},
    "cheap parts": {"system": replace(ROBOT, lag=0.3, command_error=0.15)},
    "a long nose": {"footprint": [[0.7, 0], [-0.1, 0.2], [-0.1, -0.2]]},
    "a point": {"footprint": None},
    "an empty world": {"world": rr.World(), "goal": (-4, 3, 0)},
    "only a turn": {"goal": (0, -1, 3)},
    "odometry alone": {"fixes": False, "goal": (1.5, 0, 0)},
    "an unsure start": {"start": (0.5, -1, 0), "covariance": 0.01},
}


@pytest.mark.parametrize("changes", CASES.values(), ids=CASES)
def test_the_first_plan_is_drivable_clear_and_found_by_the_guide(changes):
    changes = dict(changes)
    covariance, problem = changes.pop("covariance", 0.0), problem_of(**changes)
    problem = replace(problem, start=rr.Belief(problem.start.mean, covariance))
    plan = rr.Planner(problem).plan(first=True)
    assert_sound(problem, plan)
    assert plan.stats.iterations < 80
    assert plan.collision_bound <= 0.01


def test_it_is_slow_in_a_narrow_gap_and_fast_in_a_wide_one():
    def speed_in_gap(width):
        problem = problem_of(start=(0, 0, 0), goal=(6, 0, 0), world=wall_with_gap(width))
        states = rr.Planner(problem).plan(first=True).states
        assert states[:, 3].max() > 1.35
        return np.interp(3, states[:, 0], states[:, 3])

    assert speed_in_gap(0.56) < 1.0
    assert speed_in_gap(1.2) > 1.4


def test_it_backs_out_of_a_dead_end_that_is_too_narrow_to_turn_in():
    walls = [rr.Box((0, y), (3, 0.1)) for y in (-0.34, 0.34)] + [rr.Box((1.5, 0), (0.1, 0.8))]
    problem = problem_of(start=(0.8, 0, 0), goal=(-7, 1, 3), world=rr.World(obstacles=walls))
    plan = rr.Planner(problem).plan(first=True)
    assert_sound(problem, plan)
    assert plan.states[:, 3].min() < -0.2
    assert plan.states[:, 3].max() > 1


def test_a_start_inside_the_margin_is_led_out():
    problem = problem_of(start=(0, -2.27, 0), **CVAR)
    plan = rr.Planner(problem).plan(first=True)
    assert plan.certified_from > 0
    assert_sound(problem, plan)


@pytest.mark.parametrize("risk", [{}, CVAR], ids=["a probability", "CVaR"])
def test_a_replan_at_speed_rejoins_the_old_plan(risk):
    problem = problem_of(
        goal=(16, 1, 2.0), world=rr.World(obstacles=wall_with_gap(1).obstacles), **risk
    )
    planner = rr.Planner(problem)
    old = planner.plan(first=True)
    for step in 10, 30, old.steps - 15:
        belief = rr.Belief(
            old.states[step] + (0.02, -0.04, 2 * np.pi + 0.05, 0, 0.1), old.covariances[step]
        )
        new = planner.replan(rr.predict_start(problem, belief, 1, old, step), old)
        assert_sound(problem, new)
        assert 0 < new.stats.iterations < 60
        assert new.steps < old.steps - step + 8
        assert planner.holds(new)


def test_a_replan_that_cannot_keep_the_margin_tries_no_route_before_its_lead(monkeypatch):
    problem = problem_of(start=(0, -2, 0), goal=(9, -2, 0), world=rr.World([[-1, 10], [-2.5, 0]]))
    planner = rr.Planner(problem)
    old = planner.plan(first=True)
    origins, direct = [], RouteFinder.direct

    def recorded(routes, origin, *others):
        origins.append(origin)
        return direct(routes, origin, *others)

    monkeypatch.setattr(RouteFinder, "direct", recorded)
    start = np.array([0.5, -2.135, -0.52, 0.5, 0])
    new = planner.replan(rr.Belief(start, old.covariances[10]), old)
    assert_sound(problem, new)
    assert not any(np.array_equal(origin, start[:2]) for origin in origins)


def test_a_hopeless_replan_under_way_gives_up_long_before_its_budget_is_spent(monkeypatch):
    rover = rr.load_scenario("rover")
    planner = rr.Planner(rover)
    old = planner.plan(first=True)
    drawn, extend = [], RobustRRTStar.extend

    def counted(*arguments):
        drawn.append(extend(*arguments))
        return drawn[-1]

    monkeypatch.setattr(RobustRRTStar, "extend", counted)
    step = int(np.abs(old.states[:, 0] - 3.9).argmin())
    at_the_doorpost = rr.Belief(old.states[step] + [0, 0.12, 0, 0, 0], old.covariances[step])
    with pytest.raises(rr.PlanningError):
        planner.replan(rr.predict_start(rover, at_the_doorpost, 1, old, step), old)
    assert sum(drawn) <= 0.1 * rover.settings.max_iterations


@pytest.mark.parametrize("changes", [{}, CVAR, {"fixes": False}], ids=["fixes", "CVaR", "no fixes"])
def test_a_restarted_forecast_is_that_of_a_problem_with_its_start(changes):
    problem = problem_of(**changes)
    belief = rr.Belief(problem.start.mean, np.diag([0.01, 0.01, 0.004, 0, 0]))
    spaces = (Workspace(StepProblem.of(each)) for each in (problem, replace(problem, start=belief)))
    restarted, fresh = next(spaces).forecast(Start(belief)), next(spaces).forecast()
    path = np.linspace([0, 0, 0], [3, 0, 0], 30)[None]
    assert np.array(restarted.from_start(path)[0]) == pytest.approx(
        np.array(fresh.from_start(path)[0])
    )
    for name in "least", "most", "goal_risks":
        assert getattr(restarted, name) == pytest.approx(getattr(fresh, name))


def test_a_replan_goes_round_what_now_blocks_the_old_plan():
    problem = problem_of(world=rr.World())
    old = rr.Planner(problem).plan(first=True)
    problem = replace(problem, world=rr.World(obstacles=[rr.Circle(old.states[35, :2], 0.3)]))
    planner = rr.Planner(problem)
    assert not planner.holds(old)
    assert_sound(problem, planner.replan(rr.Belief(old.states[10], old.covariances[10]), old))


def test_more_samples_never_cost_more():
    planner = rr.Planner(problem := problem_of(**CVAR))
    first, better = planner.plan(first=True), planner.improve(iterations=320)
    assert better.cost <= first.cost
    assert_sound(problem, better)


def test_uniform_samples_and_the_steering_alone_find_a_plan():
    world = rr.World([[-1, 3], [-2, 1]], [rr.Circle((1, -1), 0.2)])
    problem = problem_of(world=world, settings=Settings(uniform_share=1.0))
    goal = rr.Goal((2, -0.5), 0.6)
    assert_sound(problem, rr.Planner(problem).plan(goal=goal, first=True), goal)


def test_a_problem_without_start_goal_or_world_plans_to_any_goal():
    problem = replace(problem_of(world=rr.World()), start=None, goal=rr.GoalTolerance(0.25))
    plan = rr.Planner(problem).plan([100, 50, 1, 0, 0], (120, 45), first=True)
    assert_sound(problem, plan, problem.goal.at((120, 45)))


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"world": wall_with_gap(0.3)}, rr.GoalUnreachable, "narrower than"),
        ({"goal": (3, 0, np.pi / 2), "world": wall_with_gap(0.5)}, rr.GoalBlocked, "blocked"),
        ({"fixes": False, "goal": (40, 0, 0), "world": rr.World()}, rr.GoalTooSmall, "goal.radius"),
    ],
)
def test_it_says_why_there_is_no_plan(changes, error, words):
    with pytest.raises(error, match=words):
        rr.Planner(problem_of(**CVAR | changes)).plan()


def test_a_yaw_tolerance_below_the_noise_is_refused():
    goal = rr.Goal((6, 1), 0.25, yaw=0, yaw_tolerance=0.005)
    with pytest.raises(rr.GoalTooSmall, match=r"set goal\.yaw_tolerance to at least"):
        rr.Planner(problem_of()).plan(goal=goal)
