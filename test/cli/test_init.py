"""`rrrt init` on a map, for either model. What it reads from Nav2 is in test_init_nav2.py."""

import re
import shutil

import numpy as np
import pytest
from PIL import Image

from rrrt_ros import Planner, load_scenario
from rrrt_ros.scenario import shipped_scenarios

OFFICE_MAP = shipped_scenarios()["office"].parents[1] / "maps" / "office.yaml"
WALL, GREY, FLOOR = 0, 205, 254
either_model = pytest.mark.parametrize("model", ["double_integrator", "differential_drive"])


@pytest.fixture
def init(rrrt, tmp_path):
    """Run `init` on shades of 5 cm, with row 0 at the lowest y. Gives the start and the goal."""

    def run(shades, model, free_thresh=0.196, origin=(0, 0, 0)):
        Image.fromarray(shades[::-1].astype(np.uint8)).save(tmp_path / "map.png")
        (tmp_path / "map.yaml").write_text(
            f"{{image: map.png, resolution: 0.05, origin: {list(origin)}, negate: 0, "
            f"occupied_thresh: 0.65, free_thresh: {free_thresh}}}"
        )
        status, out, _ = rrrt(f"init --map map.yaml --model {model}")
        assert status == 0
        assert "There is a plan" in out
        assert "there is a plan" in rrrt("check scenario.yaml")[1]
        return load_scenario("scenario.yaml").places

    return run


def room(outside):
    """Its walls run from 3 to 7 m, in a map of 10 m."""
    shades = np.full((200, 200), outside)
    shades[60:140, 60:140], shades[62:138, 62:138] = WALL, FLOOR
    return shades


@either_model
@pytest.mark.parametrize("outside", [FLOOR, GREY])
def test_the_trip_is_inside_the_room_though_there_is_more_space_outside(init, model, outside):
    places = init(room(outside), model, free_thresh=0.25)
    assert (np.abs(places - 5) < 2).all()
    assert np.linalg.norm(places[1] - places[0]) > 2.5


def test_an_open_door_does_not_lead_the_trip_outside(init):
    shades = room(FLOOR)
    shades[85:115, 60:62] = FLOOR
    assert (np.abs(init(shades, "double_integrator") - 5) < 2).all()


def test_a_courtyard_that_was_never_seen_is_not_taken_for_floor(init):
    shades = np.full((200, 200), WALL)
    shades[2:38, 2:-2], shades[40:-2, 2:-2] = FLOOR, GREY
    assert (init(shades, "double_integrator", free_thresh=0.25)[:, 1] < 2).all()


@either_model
def test_the_goal_is_down_a_corridor_that_is_narrower_than_its_hall(init, model):
    shades = np.full((40, 160), WALL)
    shades[7:33, 4:30], shades[11:30, 30:158] = FLOOR, FLOOR
    assert np.ptp(init(shades, model)[:, 0]) > 6


def test_a_gap_that_the_robot_cannot_pass_does_not_part_start_and_goal(init):
    shades = np.full((60, 200), WALL)
    shades[2:58, 2:120], shades[2:58, 124:198], shades[25:35, 2:198] = FLOOR, FLOOR, FLOOR
    places = init(shades, "double_integrator")
    assert (places[:, 0] < 6).all()
    assert np.ptp(places[:, 0]) > 4


@pytest.mark.parametrize("pillar", [FLOOR, WALL])
def test_an_open_field_has_a_trip_wherever_its_origin_is(init, pillar):
    shades = np.full((100, 100), FLOOR)
    shades[48:52, 48:52] = pillar
    places = init(shades, "double_integrator", origin=(4000.0, -7000.0, 1.0))
    assert np.linalg.norm(places[1] - places[0]) > 4


def test_a_differential_drive_needs_no_map_and_says_how_to_measure_it(rrrt, tmp_path):
    status, out, _ = rrrt("init --model differential_drive")
    assert status == 0
    for key in "lag", "command_error", "drift":
        assert re.search(rf"(?m)^  {key} +0\.\d+ .*odometry", out)
    assert load_scenario("scenario.yaml").laser.topic == "scan"
    assert rrrt("check scenario.yaml")[0] == 0


@pytest.mark.parametrize("line", ["init", "init --nav2 any.yaml --model double_integrator"])
def test_init_says_which_options_it_needs(rrrt, line):
    status, _, errors = rrrt(line)
    assert status == 2
    assert re.fullmatch("rrrt: .*--model.*\n", errors)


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
