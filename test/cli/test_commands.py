"""`rrrt plan`, `rrrt check` and `rrrt init`, and their exit statuses."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from rrrt_ros import Plan, Planner, PlanningError, load_scenario
from rrrt_ros.cli.main import main
from rrrt_ros.scenario import shipped_scenarios

SHIPPED = shipped_scenarios()
OFFICE_MAP = SHIPPED["office"].parents[1] / "maps" / "office.yaml"


@pytest.fixture
def rrrt(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, for its status, its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *paths):
        try:
            status = main([*line.split(), *map(str, paths)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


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


def test_init_writes_a_scenario_that_plans_and_moves_with_its_map(rrrt, tmp_path):
    shutil.copytree(OFFICE_MAP.parent, tmp_path / "robot" / "my: maps #1")
    assert rrrt("init --out robot/mine.yaml --map", "robot/my: maps #1/office.yaml")[0] == 0
    (tmp_path / "robot").rename(tmp_path / "moved")
    scenario = load_scenario("moved/mine.yaml")
    assert Planner(scenario).plan(first=True).cost > 20


def test_the_commented_lines_of_init_are_valid_too(rrrt, tmp_path):
    rrrt("init --map", OFFICE_MAP)
    path = tmp_path / "scenario.yaml"
    path.write_text(re.sub(r"(?m)^( *)# (?= *- |base:|obstacles:)", r"\1", path.read_text()))
    scenario = load_scenario(path)
    assert (len(scenario.sensors), len(scenario.world.obstacles)) == (3, 2)
    assert scenario.base.kind == "differential"


def test_init_never_overwrites(rrrt, tmp_path):
    (tmp_path / "scenario.yaml").write_text("mine")
    status, _, errors = rrrt("init --map", OFFICE_MAP)
    assert (status, (tmp_path / "scenario.yaml").read_text()) == (2, "mine")
    assert "--out" in errors


@pytest.mark.filterwarnings("always::UserWarning")
@pytest.mark.parametrize(
    ("old", "new", "status", "line"),
    [
        ("0.196", "0.25", 0, "warning: .* grey 205"),
        ("0.05", "0.005", 0, "warning: the map is too tight"),
        ("0.196", "0", 2, "the map has no free space"),
    ],
)
def test_init_says_what_is_odd_about_a_map(rrrt, tmp_path, old, new, status, line):
    shutil.copy(OFFICE_MAP.with_suffix(".png"), tmp_path)
    (tmp_path / "odd.yaml").write_text(OFFICE_MAP.read_text().replace(old, new))
    result = rrrt("init --map odd.yaml")
    assert result[0] == status
    assert re.fullmatch(f"rrrt: {line}.*\n", result[2])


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
