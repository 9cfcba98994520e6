"""`rrrt plan` and `rrrt check`, and their exit statuses."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from rrrt_ros import Plan, Planner, PlanningError, load_scenario
from rrrt_ros.scenario import shipped_scenarios

SHIPPED = shipped_scenarios()


@pytest.fixture
def corridors_with(tmp_path):
    def write(old, new):
        text = SHIPPED["corridors"].read_text()
        assert old in text
        (tmp_path / "edited.yaml").write_text(text.replace(old, new))
        return "edited.yaml"

    return write


def test_plan_writes_the_librarys_plan_and_a_picture(rrrt, tmp_path):
    status, out, _ = rrrt("plan corridors --seed 3 --iterations 400 --out p.json --plot p.png")
    written = Plan.from_dict(json.loads((tmp_path / "p.json").read_text()))
    expected = Planner(load_scenario("corridors"), seed=3).plan(iterations=400)
    assert status == 0
    assert np.array_equal(written.states, expected.states)
    assert f"corridors: {expected.steps} steps" in out
    with Image.open(tmp_path / "p.png") as picture:
        assert picture.format == "PNG"


def test_first_stops_at_the_first_plan(rrrt, tmp_path):
    rrrt("plan corridors --first --out p.json")
    expected = Planner(load_scenario("corridors")).plan(first=True)
    assert json.loads((tmp_path / "p.json").read_text())["states"] == expected.states.tolist()


def test_the_time_limit_counts_the_set_up(rrrt):
    status, _, errors = rrrt("plan corridors --time-limit 1e-6")
    assert status == 1
    assert "the set-up took" in errors


def test_a_collision_probability_replaces_the_measure_and_its_epsilon(rrrt, tmp_path):
    status, out, _ = rrrt("plan bugtrap --first --collision-probability 0.02 --out p.json")
    written = json.loads((tmp_path / "p.json").read_text())
    printed = float(re.search(r"collision_bound (\S+), .*0\.02 is accepted", out)[1])
    risk = {"collision_probability": 0.02, "measure": None, "epsilon": None}
    expected = Planner(replace(load_scenario("bugtrap"), **risk)).plan(first=True)
    assert status == 0
    assert written["epsilon"] == expected.epsilon.tolist()
    assert written["collision_bound"] <= printed <= min(0.02, 1.01 * written["collision_bound"])


def test_an_epsilon_given_beside_a_collision_probability_stays(rrrt, tmp_path):
    (tmp_path / "mine.yaml").write_text(f"{SHIPPED['rover'].read_text()}epsilon: 0.04\n")
    rrrt("plan mine.yaml --first --collision-probability 0.1 --out p.json")
    assert set(json.loads((tmp_path / "p.json").read_text())["epsilon"]) == {0.04}


def test_the_rover_passes_a_gap_narrower_than_its_circle_and_faces_its_goal(rrrt, tmp_path):
    status, _, _ = rrrt("plan rover --first --out p.json --plot p.png")
    written, rover = json.loads((tmp_path / "p.json").read_text()), load_scenario("rover")
    assert status == 0
    assert written["collision_bound"] <= 0.01
    assert np.cos(written["states"][-1][2] - rover.goal.yaw) > np.cos(rover.goal.yaw_tolerance)
    with pytest.raises(PlanningError):
        Planner(replace(rover, footprint=None, robot_radius=rover.body.lever)).plan(iterations=50)


def test_check_gives_a_footprints_size_and_the_accepted_risk(rrrt):
    out = rrrt("check rover --collision-probability 0.004")[1]
    assert "0.6 m long and 0.4 m wide; a full turn on the spot sweeps 0.806 m" in out
    assert "a collision in 1 of 250 trips" in out
    assert 0.4 < float(re.search(r"narrowest gap +(\S+) m, of which 0.4 m", out)[1]) < 0.65


def test_check_gives_the_gap_at_each_speed_and_blames_the_worst_part(rrrt, tmp_path):
    text = re.sub(r"(?m)^(  lag|  command_error|start):.*\n", "", SHIPPED["rover"].read_text())
    (tmp_path / "slow.yaml").write_text(
        text.replace("  dt:", "  lag: 0.3\n  command_error: 0.3\n  dt:")
    )
    rows = re.findall(r"at (\S+) m/s +(\S+) m: (.*)", rrrt("check slow.yaml")[1])
    speeds, widths = np.array([row[:2] for row in rows], float).T
    assert speeds[-1] == load_scenario("rover").system.max_speed
    assert (np.diff(speeds) > 0).all()
    assert (np.diff(widths) > 0).all()
    assert rows[-1][2].startswith("the base's command_error limits it most")


@pytest.mark.parametrize(
    ("pattern", "key"),
    [(r"start: .*", "start"), (r"(?<=goal: \{)position: .*?\], ", "goal.position")],
)
def test_only_check_does_without_a_start_or_a_goal_position(rrrt, tmp_path, pattern, key):
    (tmp_path / "open.yaml").write_text(re.sub(pattern, "", SHIPPED["corridors"].read_text()))
    status, out, _ = rrrt("check open.yaml")
    assert status == 0
    assert "narrowest gap" in out
    assert f"no plan was tried: that takes {key}," in out
    for command in ("plan", "evaluate", "sim"):
        status, _, errors = rrrt(f"{command} open.yaml")
        assert status == 2
        assert re.fullmatch(f"rrrt: {key} is missing: add .*\n", errors)


def test_an_epsilon_of_zero_replaces_the_scenarios(rrrt, tmp_path):
    rrrt("plan corridors --epsilon 0 --out p.json")
    assert set(json.loads((tmp_path / "p.json").read_text())["epsilon"]) == {0}


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_scenario_has_a_plan(rrrt, name):
    status, out, errors = rrrt("check", name)
    assert (status, errors) == (0, "")
    assert "there is a plan" in out


@pytest.mark.parametrize(
    ("old", "new", "status", "reason"),
    [
        ("[0.0, 30.0], radius: 4.0", "[5.0, 15.0], radius: 4.0", 1, "blocked"),
        ("radius: 4.0", "radius: 0.5", 1, "too small"),
        ("[26.0, 15.0]", "[18.0, 15.0]", 1, "unreachable"),
        ("level: 0.95", "level: 95", 2, r"edited\.yaml:\d+: risk\.level"),
    ],
)
def test_each_failure_has_its_line_and_status_and_spares_the_old_plan(
    rrrt, corridors_with, tmp_path, old, new, status, reason
):
    (tmp_path / "p.json").write_text("old")
    result = rrrt("plan --out p.json", corridors_with(old, new))
    assert result[:2] == (status, "")
    assert re.fullmatch(f"rrrt: .*{reason}.*\n", result[2])
    assert (tmp_path / "p.json").read_text() == "old"


@pytest.mark.parametrize("output", ["--out no/p.json", "--plot no/p.png", "--plot p.doc"])
def test_a_bad_output_path_is_found_before_planning(rrrt, corridors_with, output):
    status, _, errors = rrrt(f"plan {output}", corridors_with("radius: 4.0", "radius: 0.5"))
    assert status == 2
    assert output.split()[1] in errors


@pytest.mark.parametrize(
    "option",
    [
        *("--seed -1", "--epsilon nan", "--epsilon 0,5", "--iterations 0", "--time-limit inf"),
        *(f"--collision-probability {p}" for p in ("0", "1", "5", "5%")),
    ],
)
def test_a_senseless_number_is_bad_input(rrrt, option):
    status, _, errors = rrrt(f"plan corridors {option}")
    assert status == 2
    assert f"argument {option.split()[0]}: must be" in errors


def test_check_gives_the_papers_figures_even_without_a_plan(rrrt, corridors_with):
    status, out, errors = rrrt("check", corridors_with("radius: 4.0", "radius: 0.5"))
    figures = {
        label: float(value) for label, value in re.findall(r"  (\w[a-z ]+?)  +([\d.]+)", out)
    }
    sigma, reach = 0.554543, 5.5**0.5
    assert figures == pytest.approx(
        {
            "steady accuracy": sigma,
            "epsilon": 5.5,
            "narrowest gap": 2 * (0.5 + reach + 2.062713 * sigma),
            "smallest goal": 3.55,  # the Rice distribution's CVaR at that reach
        },
        rel=0.02,
    )
    assert status == 1
    assert "too small" in errors


def test_a_reader_that_has_left_causes_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "rrrt_ros", "check", "corridors"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


def test_the_module_is_the_command():
    done = subprocess.run(
        [sys.executable, "-m", "rrrt_ros", "plan", "nowhere"], capture_output=True, check=False
    )
    assert done.returncode == 2
    assert done.stderr.startswith(b"rrrt: there is no file 'nowhere'")
