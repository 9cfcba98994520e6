import json

import pytest
from PIL import Image

from rrrt_ros.cli.main import main


def evaluate(*arguments):
    return main(["evaluate", *map(str, arguments)])


def test_a_sweep_gives_a_table_a_report_and_a_plot(tmp_path, capsys):
    out, plot = tmp_path / "report.json", tmp_path / "report.png"
    sweep = ["--epsilon", 0.5, 3.5, "--epsilon", 5.5]
    assert (
        evaluate("corridors", "--runs", 60, "--no-replan", *sweep, "--out", out, "--plot", plot)
        == 0
    )
    report = json.loads(out.read_text())
    assert report["format"] == 1
    assert [result["epsilon"] for result in report["results"]] == [0.5, 3.5, 5.5]
    for result in report["results"]:
        assert result["runs"] == 60
        assert result["replans_mean"] == 0
        assert result["cost_mean"] > 30
        assert all(
            type(result[count]) is int for count in ("reached", "collided", "stayed_in_ball")
        )
    assert capsys.readouterr().out.count("| 60 ") == 3
    with Image.open(plot) as image:
        assert image.format == "PNG"


def test_open_loop_collides_more(tmp_path):
    def collisions(*flags):
        out = tmp_path / "report.json"
        assert evaluate("corridors", "--runs", 40, "--no-replan", "--out", out, *flags) == 0
        return json.loads(out.read_text())["results"][0]["collided"]

    assert collisions("--open-loop") > collisions() + 10


def test_an_epsilon_with_no_plan_fails_but_loses_no_result(tmp_path, capsys):
    out = tmp_path / "report.json"
    assert evaluate("corridors", "--runs", 2, "--epsilon", 25, 5.5, "--out", out) == 1
    assert "epsilon 25" in capsys.readouterr().err
    refused, done = json.loads(out.read_text())["results"]
    assert "goal" in refused["failure"]
    assert done["reached"] == 2


@pytest.mark.parametrize(("flag", "name"), [("--out", "no/report.json"), ("--plot", "report.doc")])
def test_a_file_that_cannot_be_written_is_refused_before_the_work(tmp_path, capsys, flag, name):
    assert evaluate("corridors", flag, tmp_path / name) == 2
    captured = capsys.readouterr()
    assert not captured.out
    assert name in captured.err
