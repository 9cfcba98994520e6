"""The nodes keep the topics, services and parameters of version 0.1.0."""

from pathlib import Path

import pytest
import yaml

RELEASED = Path(__file__).parents[2] / "package" / "released"
NODES = yaml.safe_load((RELEASED / "programs.yaml").read_text())["nodes"]
SENSORS = [
    {"type": "position", "noise": 0.01},
    {"type": "velocity", "noise": 0.01},
    {"type": "range", "beacon": [0, 0], "noise": 0.01},
    {"type": "linear", "C": [[1, 0, 1, 0]], "noise": 0.01},
]


@pytest.mark.parametrize("name", NODES)
def test_a_node_keeps_its_topics_services_and_parameters(bench, room, name):
    world, base = {"map": str(RELEASED / "room.yaml")}, {"type": "holonomic", "max_speed": 1.05}
    robot = bench.robot(room(sensors=SENSORS, world=world, base=base))
    del robot.parameters["speed"], robot.parameters["patience"]
    node, record = robot.start(name).nodes[name], NODES[name]
    graph = {
        "publishes": node.get_publisher_names_and_types_by_node,
        "subscribes": node.get_subscriber_names_and_types_by_node,
        "serves": node.get_service_names_and_types_by_node,
    }

    def present():
        return {
            (role, topic.removeprefix(f"{robot.namespace}/"), kind)
            for role, query in graph.items()
            for topic, (kind,) in query(name, robot.namespace)
        }

    released = {(role, *entry) for role in graph for entry in record.get(role, {}).items()}
    bench.until(lambda: released <= present(), lambda: f"missing: {released - present()}")
    defaults = {key: p.value for key, p in node.get_parameters_by_prefix("").items()}
    assert record["parameters"].items() <= defaults.items()
    assert "scenario" in defaults
