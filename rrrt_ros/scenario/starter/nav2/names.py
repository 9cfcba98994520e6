"""The frames, the topics and the type of `cmd_vel`."""

from __future__ import annotations

import dataclasses
import re

import yaml

from rrrt_ros.files.entry import Entry
from rrrt_ros.scenario.starter.datasheet import Datasheet
from rrrt_ros.scenario.starter.nav2.parameters import (
    COLLISION_MONITOR,
    CONTROLLER,
    COSTMAPS,
    GLOBAL_COSTMAP,
    LOCAL_COSTMAP,
    PLACEHOLDER,
    SMOOTHER,
    Nav2Parameters,
)
from rrrt_ros.scenario.values import read_topic

# Where each of our keys may be stated, the most telling place first.
_FRAMES = {
    "frame_id": (
        *(f"{GLOBAL_COSTMAP}.global_frame", "bt_navigator.global_frame"),
        *("amcl.global_frame_id", "slam_toolbox.map_frame"),
    ),
    "robot_frame": (  # the costmaps', as the footprint is drawn about it
        *(f"{node}.robot_base_frame" for node in (*COSTMAPS, "bt_navigator")),
        *("amcl.base_frame_id", "slam_toolbox.base_frame"),
    ),
    "odom_frame": (
        *("amcl.odom_frame_id", "slam_toolbox.odom_frame", f"{COLLISION_MONITOR}.odom_frame_id"),
        *("behavior_server.local_frame", f"{LOCAL_COSTMAP}.global_frame"),
    ),
}
_TOPICS = {
    "odometry.topic": [f"{node}.odom_topic" for node in (CONTROLLER, "bt_navigator", SMOOTHER)],
    "cmd_vel_topic": [f"{COLLISION_MONITOR}.cmd_vel_out_topic"],
    "map_topic": [
        *(f"{GLOBAL_COSTMAP}.static_layer.map_topic", f"{GLOBAL_COSTMAP}.map_topic"),
        *("amcl.map_topic", "map_server.topic_name"),
    ],
}
_LOCALISERS_SCAN = ("amcl.scan_topic", "slam_toolbox.scan_topic")
_NAMESPACE = re.compile(rf"^/?({PLACEHOLDER.pattern})/")


def read_names(parameters: Nav2Parameters, sheet: Datasheet) -> None:
    """Enter the names that the file states."""
    for key, places in _FRAMES.items():
        for entry in _stated(parameters, *places):
            frame = entry.text().lstrip("/")  # as tf2 wants it
            is_global = sheet.values["frame_id"].value == frame and "odom" not in frame
            if not (key == "odom_frame" and is_global):  # a local costmap may lie in the map
                sheet.found(key, frame, entry.key)
                break
    for key, topics in _TOPICS.items():
        for entry in _stated(parameters, *topics)[:1]:
            sheet.found(key, read_topic(entry), entry.key)
    _read_scan_topic(parameters, sheet)
    # The last node on the way to the base decides the type.
    for node in COLLISION_MONITOR, SMOOTHER, CONTROLLER:
        if (stamped := parameters.value(node, "enable_stamped_cmd_vel")) is not None:
            sheet.found("enable_stamped_cmd_vel", stamped.flag(), stamped.key)
            break


def _read_scan_topic(parameters: Nav2Parameters, sheet: Datasheet) -> None:
    """A laser of the costmaps, whose scans are free of the robot's body; the localiser's first."""
    places = [
        f"{costmap}.{layer}.{source}.topic"
        for costmap in COSTMAPS
        for layer in parameters.layers(costmap)
        for source in parameters.names(costmap, f"{layer}.observation_sources")
        if parameters.word(costmap, f"{layer}.{source}.marking") != "false"
    ]
    sources = _stated(parameters, *places)
    lasers = [entry for entry in sources if _is_laser(parameters, entry)]
    localisers = _stated(parameters, *_LOCALISERS_SCAN)
    shared = [entry for entry in lasers if _relative(entry) in map(_relative, localisers)]
    chosen = [*shared, *lasers, *localisers][:1]
    for entry in chosen:
        sheet.found("scan.topic", read_topic(entry), entry.key)
    unused = {each.text() for each in sources if _relative(each) not in map(_relative, chosen)}
    if unused:
        sheet.notes.append(
            f"We read one LaserScan, so what only {', '.join(sorted(unused))} shows is not avoided."
        )


def _is_laser(parameters: Nav2Parameters, topic: Entry) -> bool:
    costmap, _, source = topic.key.removesuffix(".topic").partition(".")
    return parameters.word(costmap, f"{source}.data_type") in ("", "laserscan")


def _relative(topic: Entry) -> str:
    return topic.text().lstrip("/")


def _stated(parameters: Nav2Parameters, *places: str) -> list[Entry]:
    """The names at those of `places` that are set. A namespace to be filled in is taken off."""
    entries = []
    for place in places:
        node, _, name = place.partition(".")
        entry = parameters.get(node, name)
        if entry is None or not entry.is_scalar or not entry.node.value.strip():
            continue
        text = _NAMESPACE.sub("", entry.text().strip())
        if PLACEHOLDER.search(text):
            parameters.unfilled.add(entry.key)
        else:
            scalar = yaml.ScalarNode(entry.node.tag, text, entry.node.start_mark)
            entries.append(dataclasses.replace(entry, node=scalar))
    return entries
