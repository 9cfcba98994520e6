"""Plan and report files of format 1 still open, and what is written today has all their keys."""

import json
from pathlib import Path

import pytest

from rrrt_ros import Plan, Planner, load_scenario
from rrrt_ros.evaluation.report import Report

FIXTURES = Path(__file__).parents[1] / "format_1"


def content(name):
    return json.loads((FIXTURES / name).read_text())


def test_a_plan_file_opens_and_still_holds_in_its_scenario():
    old = content("plan.json")
    plan = Plan.from_dict(old)
    assert (plan.steps, plan.cost, plan.stats.rewires) == (5, pytest.approx(7.243228), 85)
    assert Planner(load_scenario(FIXTURES / "linear.yaml")).holds(plan)
    assert {key: plan.to_dict()[key] for key in old} == old


def test_a_report_file_opens():
    old = content("report.json")
    report = Report.from_dict(old)
    assert [(r.epsilon, r.runs, r.reached, r.collided) for r in report.results] == [
        (0.05, 20, 20, 0),
        (0.1, 20, 20, 0),
    ]
    new = report.to_dict()
    assert set(old) <= set(new)
    assert set(old["results"][0]) <= set(new["results"][0])
