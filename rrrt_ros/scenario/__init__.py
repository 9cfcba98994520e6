"""The scenario file: one YAML file, validated and turned into a planning problem."""

from rrrt_ros.models.linear.base import Base
from rrrt_ros.scenario.loader import Scenario, load_scenario
from rrrt_ros.scenario.shipped import shipped_scenarios

__all__ = ["Base", "Scenario", "load_scenario", "shipped_scenarios"]
