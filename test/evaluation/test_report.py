import json
from dataclasses import replace

import pytest
from PIL import Image
from scipy import stats

from rrrt_ros import InputError
from rrrt_ros.evaluation.report import Rate, Report, Result
from rrrt_ros.plotting.report import save_report

REPORT = Report(
    results=(
        Result(0.5, 2000, 1990, 0, 1500, 0.25, 0.02, 31.0, 0.1, 30.0, None, 0.00101),
        Result({"confidence": 0.95}, 1, 1, 0, 1, cost_mean=33.0, plan_cost=32.0),
        Result(9.0, 2000, failure="the goal is too small"),
    ),
    seed=3,
    replan=True,
    open_loop=False,
)


@pytest.mark.parametrize(("count", "runs"), [(0, 10), (3, 10), (10, 10), (1, 2000), (1, 1)])
def test_intervals_are_exact_binomial_ones(count, runs):
    rate, expected = Rate.of(count, runs), stats.binomtest(count, runs).proportion_ci()
    assert (rate.low, rate.high) == pytest.approx(tuple(expected))


def test_the_file_reads_back():
    content = json.loads(json.dumps(REPORT.to_dict(), allow_nan=False))
    assert content["format"] == 1
    assert content["results"][0]["intervals"]["collided"] == pytest.approx([0, 0.00184], abs=1e-5)
    assert Report.from_dict(content) == REPORT


def test_a_file_from_before_the_collision_bound_reads_back_without_one():
    content = REPORT.to_dict()
    del content["results"][0]["collision_bound"]
    assert Report.from_dict(content).results[0] == replace(REPORT.results[0], collision_bound=None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ([], "format 1"),
        ({"format": 2}, "format 1"),
        ({"format": 1}, "lacks the key 'results'"),
        ({"format": 1, "results": [3]}, "list of mappings"),
    ],
)
def test_another_file_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        Report.from_dict(content)


def test_the_table_has_a_row_for_each_epsilon():
    _, _, swept, single, failed = REPORT.table().splitlines()
    assert "0.0 (0.0-0.2)" in swept
    assert "0.0 (0.0-0.2) | 0.11 " in " ".join(swept.split())  # the bound, rounded up
    assert "31.00 +- 0.10" in swept
    assert "confidence 0.95" in single
    assert "no plan" in failed


@pytest.mark.parametrize("results", [REPORT.results, REPORT.results[2:]])
def test_the_plot_is_written_whatever_is_missing(tmp_path, results):
    save_report(tmp_path / "report.png", Report(results, 0, replan=True, open_loop=False))
    with Image.open(tmp_path / "report.png") as image:
        assert image.convert("L").getextrema() == (0, 255)
