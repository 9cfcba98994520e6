"""Keeps a simulation's traffic on this host, and apart from other robots on it."""

from __future__ import annotations

import errno
import itertools
import socket
import time
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager

from rclpy.node import Node

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_DISCOVERY_TIME = 0.5  # s in which nodes on this host are found, unless it is overloaded


def confine_discovery(environment: MutableMapping[str, str]) -> None:
    """Limit discovery to this host, unless the user has chosen its range or a server for it.

    Sourcing ROS sets SUBNET (on Humble, ROS_LOCALHOST_ONLY=0), so that does not count as chosen.
    """
    distribution, given = environment.get("ROS_DISTRO"), environment.get(_RANGE)
    by_sourcing = given == "SUBNET" and distribution not in (None, "humble")
    if (given and not by_sourcing) or environment.get("ROS_DISCOVERY_SERVER"):
        return
    if distribution == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    else:
        environment[_RANGE] = "LOCALHOST"


@contextmanager
def free_namespace(probe: Node) -> Iterator[str]:
    """Reserve the first of the namespaces "", "/sim2", "/sim3", ... that no robot uses.

    The simulator gives goals and its controller sends `cmd_vel`, so it must not share names with
    a real robot. Simulations that start at the same time cannot discover each other yet, and are
    kept apart by a socket name that only one process can hold and that dies with it.
    """
    time.sleep(_DISCOVERY_TIME)
    with socket.socket(socket.AF_UNIX) as claim:
        for namespace in itertools.chain([""], (f"/sim{n}" for n in itertools.count(2))):
            taken = any(
                probe.count_publishers(f"{namespace}/{name}") for name in ("plan", "status")
            )
            if not taken and _claim(claim, f"{probe.context.get_domain_id()}{namespace}"):
                yield namespace
                return


def _claim(claim: socket.socket, name: str) -> bool:
    try:
        claim.bind(f"\0rrrt_sim/{name}")
    except OSError as error:  # only Linux has abstract sockets: elsewhere, rely on discovery
        return error.errno != errno.EADDRINUSE
    return True
