"""Reads a robot's datasheet out of its Nav2 parameter file."""

from rrrt_ros.scenario.starter.nav2.reader import read_nav2

__all__ = ["read_nav2"]
