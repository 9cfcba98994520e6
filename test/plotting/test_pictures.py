"""Pictures of worlds, plans and runs."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from rrrt_ros.errors import InputError
from rrrt_ros.planning.planner import Planner
from rrrt_ros.plotting import figures, layers
from rrrt_ros.plotting.plans import save_plan
from rrrt_ros.plotting.run_view import RunView
from rrrt_ros.plotting.runs import save_runs
from rrrt_ros.scenario import load_scenario
from rrrt_ros.simulation.recording import Moment
from rrrt_ros.world.occupancy import OccupancyMap
from rrrt_ros.world.world import World


@pytest.fixture(scope="module")
def scenario():
    return load_scenario("corridors")


@pytest.fixture(scope="module")
def moments(scenario):
    """Six steps along a plan, with a replan called at the fourth."""
    planner = Planner(scenario)
    plan = planner.plan(first=True)
    rest = {"status": "following", "covariance": np.eye(2), "goal": scenario.goal, "plan": plan}
    rest |= {"tree_edges": planner.tree_edges(), "collisions": 0}
    return [
        Moment(time=k / 2, truth=xy + 0.3, estimate=xy, plan_step=k, replans=k // 3, **rest)
        for k, xy in enumerate(scenario.system.positions(plan.states[:6]))
    ]


def shade_at(ax, point):
    ax.figure.canvas.draw()
    column, row = ax.transData.transform(point).astype(int)
    return np.asarray(ax.figure.canvas.buffer_rgba())[-1 - row, column, :3].mean() / 255


def test_a_run_has_equal_axes_units_and_a_legend_clear_of_them(scenario, moments):
    figure = figures.new_figure(6.4, 7.6)
    view = RunView(figure.subplots(), scenario)
    figures.add_legend(figure)
    view.show_all(moments)
    figures.fix_layout(figure)
    ax, (legend,), renderer = view.ax, figure.legends, figure.canvas.get_renderer()
    assert (ax.get_aspect(), ax.get_xlabel(), ax.get_ylabel()) == (1, "x (m)", "y (m)")
    labels = [text.get_text() for text in legend.get_texts()]
    assert len(set(labels)) == len(labels)
    assert {"tree", "ε ball", "nominal", "estimate", "true path", "replan", "goal"} <= set(labels)
    assert legend.get_window_extent(renderer).y1 <= ax.get_tightbbox(renderer).y0
    assert ax.get_tightbbox(renderer).y1 <= figure.bbox.y1


def test_paths_differ_without_their_colours():
    styles = (layers.NOMINAL, layers.ESTIMATE, layers.TRUTH)
    assert len({style.get("ls", "-") for style in styles}) == 3
    assert all(np.dot(to_rgb(style["color"]), [0.3, 0.59, 0.11]) < 0.6 for style in styles)


def test_a_frame_replaces_the_one_before_and_marks_the_replan(scenario, moments):
    view = RunView(figures.new_figure(6, 6).subplots(), scenario)
    counts = []
    for end in (2, 6):
        view.show_last(moments[:end])
        counts.append(len(view.ax.get_children()))
    crosses = [line.get_xydata() for line in view.ax.lines if line.get_label() == "replan"]
    assert counts[0] == counts[1]
    assert np.concatenate(crosses).tolist() == [moments[3].estimate.tolist()]


def test_a_run_shows_the_footprint_at_the_true_heading(moments):
    rover = load_scenario("rover")
    now = replace(moments[0], truth=np.array([2.0, 1.0]), yaw=np.pi / 2, goal=rover.goal, plan=None)
    view = RunView(figures.new_figure(6, 6).subplots(), rover)
    figures.add_legend(view.ax.figure)
    view.show_last([now])
    points = np.concatenate([line.get_xydata() for line in view.ax.lines])
    front_corner, arrow_tip = [1.8, 1.35], [7.0, 0.9 - 0.06 * 8.32]
    for point in (front_corner, arrow_tip):
        assert np.nanmin(np.linalg.norm(points - point, axis=1)) < 0.01
    assert "footprint" in [text.get_text() for text in view.ax.figure.legends[0].get_texts()]


def test_a_rotated_map_is_drawn_where_it_blocks(scenario):
    cells = np.zeros((40, 60), np.int8)
    cells[:10, 45:], cells[30:, :15] = 100, -1
    world = World(map=OccupancyMap(cells, 0.5, (20.0, -5.0, np.pi / 2)))
    ax = figures.new_figure(5, 5).subplots()
    layers.draw_world(ax, replace(scenario, world=world))
    blocked, unknown, free = (shade_at(ax, point) for point in [(18, 21), (3, -2), (10, 10)])
    assert world.distance([18, 21]) <= 0
    assert blocked < 0.5 < unknown < 0.95 < free


def test_a_plan_that_leaves_the_view_of_an_open_world_widens_it(scenario):
    ax = figures.new_figure(5, 5).subplots()
    layers.draw_world(ax, replace(scenario, world=World()))
    layers.draw_path(ax, np.array([[0.0, 0.0], [50.0, 0.0]]), layers.TRUTH)
    assert ax.get_xlim()[1] >= 50


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_names_the_format(tmp_path, scenario, moments, name, magic):
    save_plan(tmp_path / name, scenario, moments[0].plan, moments[0].tree_edges)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_gif_has_a_frame_for_each_step_and_one_of_the_whole_run(tmp_path, scenario, moments):
    save_runs(tmp_path / "run.gif", [(scenario, moments[:3])])
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames == 4


def test_runs_side_by_side_share_a_clock_and_the_shorter_one_waits(tmp_path, scenario, moments):
    save_runs(tmp_path / "both.gif", [(scenario, moments[:2]), (scenario, moments[:4])])
    with Image.open(tmp_path / "both.gif") as animation:
        frames = [np.asarray(frame.convert("L")) for frame in ImageSequence.Iterator(animation)]
    changed = np.diff(np.array(frames[:-1], int), axis=0).any(axis=1)
    left, right = (half.any(axis=1).tolist() for half in np.array_split(changed, 2, axis=1))
    assert (left, right) == ([True, False, False], [True, True, True])


def test_a_run_that_never_had_a_plan_is_drawn_too(tmp_path, scenario, moments):
    failed = replace(moments[0], status="failed: $blocked_$", plan=None, goal=None)
    save_runs(tmp_path / "run.png", [(replace(scenario, name="$a_$"), [failed])])
    assert (tmp_path / "run.png").stat().st_size > 10_000


@pytest.mark.parametrize(("name", "cause"), [("a.txt", "must end in"), ("no/a.png", "no folder")])
def test_a_bad_path_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        figures.check_picture_path(tmp_path / name)
