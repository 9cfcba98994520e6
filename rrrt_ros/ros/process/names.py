"""ROS names: which are valid, and where a robot in a namespace has its tf."""

from __future__ import annotations

import re

_NAME = re.compile(r"/?[a-z_]\w*(/[a-z_]\w*)*", re.ASCII | re.IGNORECASE)


def is_name(text: str) -> bool:
    """Whether `text` can name a topic or a namespace."""
    return bool(_NAME.fullmatch(text))


def tf_remappings(topic: str = "tf") -> list[tuple[str, str]]:
    """Nav2's remappings, by which each namespace has a tf tree of its own.

    tf2 itself uses absolute names, so two robots would otherwise both claim `base_link`.
    """
    return [("/tf", topic), ("/tf_static", f"{topic}_static")]


def tf_arguments() -> list[str]:
    """`tf_remappings` as ROS arguments. A rule that comes before them takes precedence."""
    rules = (("--remap", f"{old}:={new}") for old, new in tf_remappings())
    return ["--ros-args", *(word for rule in rules for word in rule)]
