"""Why messages do not flow on a topic, from what the middleware knows of its two ends."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from rrrt_ros.faults import Fault, Refused

_ALIKE = 0.75  # the least likeness of two names, from 0 to 1, if their types differ
_MOST_SUGGESTIONS = 2


@dataclass(frozen=True)
class Peer:
    """Somebody else's publisher or subscriber."""

    topic: str
    message_type: str  # such as nav_msgs/msg/Odometry
    qos_conflict: str = ""  # why its QoS does not match ours, if it does not


def mismatch(topic: str, types: Collection[str], peers: Sequence[Peer]) -> str:
    """Why none of the `peers` on a topic connects with our `types`; "" if one does, or none is."""
    alike = [peer for peer in peers if peer.message_type in types]
    if not peers or any(not peer.qos_conflict for peer in alike):
        return ""
    if alike:
        return f"wrong QoS on {topic}: {alike[0].qos_conflict}"
    ours = " or ".join(map(_short, sorted(types)))
    return f"wrong type on {topic}: ours is {ours}, and theirs is {_short(peers[0].message_type)}"


def suggestion(topic: str, types: Collection[str], others: Iterable[Peer]) -> str:
    """The topics that may be meant, as a remark in brackets; "" if there are none.

    Those of the right type come first, by the likeness of their names.
    """
    ranks = {
        peer.topic: (peer.message_type in types, _likeness(topic, peer.topic)) for peer in others
    }
    ranked = sorted(ranks, key=lambda name: (ranks[name], name), reverse=True)
    similar = [name for name in ranked if ranks[name][0] or ranks[name][1] >= _ALIKE]
    return f" (did you mean {' or '.join(similar[:_MOST_SUGGESTIONS])}?)" if similar else ""


def all_refused(topic: str, refusal: Refused, clock_advice: str) -> str:
    """Why no message on a topic has been of use. `clock_advice` says what to do about stamps."""
    if refusal.fault in (Fault.LATE, Fault.EARLY):
        return f"the stamps on {topic} are from another clock ({refusal}): {clock_advice}"
    return f"every message on {topic} is dropped: {refusal}"


def _likeness(one: str, other: str) -> float:
    """That of the names' last parts, so that another namespace does not count against one."""
    return SequenceMatcher(None, one.rpartition("/")[2], other.rpartition("/")[2]).ratio()


def _short(message_type: str) -> str:
    return message_type.replace("/msg/", "/")
