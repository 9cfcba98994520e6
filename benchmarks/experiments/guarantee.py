"""Whether the guarantee holds in closed loop, how much caution is left, and where it ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from study import Study, show_table

import rrrt_ros as rr
from rrrt_ros.arrays import Array, norm
from rrrt_ros.evaluation.closed_loop import simulate
from rrrt_ros.evaluation.consistency import nees, nis, risk_slack
from rrrt_ros.evaluation.monte_carlo import evaluate
from rrrt_ros.evaluation.report import CONFIDENCE, Rate
from rrrt_ros.evaluation.run import Run
from rrrt_ros.plotting.figures import new_figure

_LEVELS = (0.8, 0.95, 0.99)
_LEVEL = 0.95  # where only one is shown
_ACCELERATIONS = (1.5, 0.7, 0.5, 0.35)  # m/s²
_VAGUE = 0.3  # metres
_STIFF = rr.Control(state_weight=[100.0, 1.0, 100.0, 1.0])


def run(study: Study) -> None:
    """Measure calibration, the filter's consistency and the effect of saturation."""
    _show_calibration(study)
    _show_consistency(study)
    _show_saturation(study)
    report = evaluate(rr.load_scenario("beacons"), study.runs(200))
    print(f"beacons, replanning\n\n{report.table()}\n", flush=True)


def _drive(problem: rr.Problem, count: int) -> list[Run]:
    return simulate(problem, rr.Planner(problem).plan(), count, replan=False)


def _inside(runs: Sequence[Run]) -> list[Run]:
    return [run for run in runs if run.left_ball is None]


def _in_ball(runs: Sequence[Run]) -> str:
    return str(Rate.of(len(_inside(runs)), len(runs)))


def _collided(runs: Sequence[Run]) -> str:
    return str(sum(bool(run.collisions) for run in runs))


def _deviations(problem: rr.Problem, runs: Sequence[Run]) -> Array:
    """|estimate - nominal|, (runs, steps), over the steps that all runs have."""
    nominal = runs[0].plans[0].states[: min(len(run.estimates) for run in runs)]
    estimates = np.array([run.estimates[: len(nominal)] for run in runs])
    return norm(problem.system.positions(estimates - nominal))


def _belief_slack(problem: rr.Problem, run: Run) -> float:
    """The least that a run's live belief has to spare, by the planner's bound with no ball."""
    positions = problem.system.positions(run.estimates)
    covariances = problem.system.position_covariance(run.covariances)
    return float(problem.constraints.slack(positions, covariances, 0.0).min())


def _show_calibration(study: Study) -> None:
    rows = []
    for level in _LEVELS:
        problem = replace(study.indoor, epsilon=rr.Confidence(level))
        runs = _drive(problem, study.runs(2000))
        deviations, radii = _deviations(problem, runs), np.sqrt(runs[0].plans[0].epsilon)
        fullest = (deviations[:, 1:] / radii[1 : deviations.shape[1]]).max(axis=1)
        rows.append(
            [
                f"{level:g}",
                _in_ball(runs),
                f"{np.median(radii):.3f}",
                f"{np.median(radii) * np.quantile(fullest, level):.3f}",
                f"{risk_slack(problem, _inside(runs)).min():.3f}",
                f"{min(_belief_slack(problem, run) for run in _inside(runs)):.3f}",
                _collided(runs),
            ]
        )
        if level == _LEVEL:
            _draw_steps(study, problem, runs)
    header = [
        "δ",
        "in ball %",
        "radius (m)",
        "enough (m)",
        "measured slack (m)",
        "belief's slack (m)",
        "collided",
    ]
    show_table(f"{study.indoor.name}, {len(runs)} runs, no replanning", header, rows)


def _draw_steps(study: Study, problem: rr.Scenario, runs: Sequence[Run]) -> None:
    deviations = _deviations(problem, runs)
    steps = deviations.shape[1]
    times = problem.system.dt * np.arange(steps)
    figure = new_figure(10.0, 3.8)
    ball, risk = figure.subplots(1, 2)
    radii = np.sqrt(runs[0].plans[0].epsilon[:steps])
    ball.plot(times, radii, color="#0072b2", ls="--", lw=2, label="ball's radius")
    ball.plot(times, deviations.max(axis=0), color="#e66100", ls=":", label="furthest run")
    ball.plot(times, np.median(deviations, axis=0), color="#999999", label="median run")
    ball.set(ylabel="‖estimate − nominal‖ (m)", title=f"all {len(runs)} runs")
    measured = -problem.clearance - risk_slack(problem, _inside(runs))[:steps]
    risk.plot(times, measured, color="black", label="measured risk")
    risk.axhline(-problem.clearance, color="#b2182b", ls="-.", label="threshold")
    risk.set(
        ylabel="CVaR of −distance (m)", title=f"the {len(_inside(runs))} that stay in the ball"
    )
    for ax in figure.axes:
        ax.set_xlabel("time (s)")
        ax.grid(alpha=0.3)
    figure.suptitle(f"{problem.name}, confidence {_LEVEL:g}")
    study.save(figure, "guarantee")


def _show_consistency(study: Study) -> None:
    corridors, radio, beacons = map(rr.load_scenario, ("corridors", "radio", "beacons"))
    ranges = [sensor for sensor in beacons.sensors if isinstance(sensor, rr.RangeSensor)]
    loud = [rr.RangeSensor(beacons.system, sensor.beacon, sensor.noise) for sensor in ranges]
    unlimited = replace(beacons, name="beacons, always in range", sensors=loud)
    rows = []
    for scenario in study.indoor, corridors, radio, beacons, unlimited:
        runs = _drive(scenario, study.runs(1000))
        row = [scenario.name]
        for statistic in nees(runs), nis(scenario, runs):
            row += [f"{statistic.ratio:.3f}", f"{100 * statistic.share_within(CONFIDENCE):.0f}"]
        rows.append(row)
    header = ["", "NEES ÷ dof", "steps in bounds %", "NIS ÷ dof", "steps in bounds %"]
    show_table(f"the filter, {len(runs)} runs", header, rows)


def _show_saturation(study: Study) -> None:
    """Weaker motors, under a gain that adapts and one that does not; and a start that is vague."""
    indoor, system = study.indoor, study.indoor.system
    variants = {}
    for gain, control in ("default", indoor.control), ("fixed", _STIFF):
        for limit in _ACCELERATIONS:
            weak = rr.double_integrator(system.dt, limit, system.max_speed, system.process_noise)
            variants[f"{gain} gain, max_accel {limit:g}"] = replace(
                indoor, system=weak, control=control
            )
    vague = np.diag(system.at_rest([_VAGUE**2] * 2)) + indoor.start.covariance
    variants[f"default gain, start known to {_VAGUE:g} m"] = replace(
        indoor, start=rr.Belief(indoor.start.mean, vague)
    )
    rows = [[name, *_saturated(study, problem)] for name, problem in variants.items()]
    title = f"{indoor.name}, confidence {_LEVEL:g}, {study.runs(1000)} runs, no replanning"
    show_table(title, ["", "steps saturated %", "in ball %", "collided"], rows)


def _saturated(study: Study, problem: rr.Problem) -> list[str]:
    try:
        runs = _drive(problem, study.runs(1000))
    except rr.PlanningError as error:
        return ["no plan", type(error).__name__, ""]
    largest = np.abs(np.concatenate([run.inputs for run in runs])).max(axis=1)
    share = np.mean(largest >= problem.system.input_bounds.max())
    return [f"{100 * share:.1f}", _in_ball(runs), _collided(runs)]
