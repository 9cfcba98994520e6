"""Waiting for the entities of nodes, and taking what has come for one.

Only this file and `Inbox` use rclpy's bindings to rcl, by calls that Humble has as well.
"""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.client import Client
from rclpy.context import Context
from rclpy.exceptions import InvalidHandle
from rclpy.executors import Executor
from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation as rcl
from rclpy.node import Node
from rclpy.service import Service
from rclpy.subscription import Subscription
from rclpy.timer import Timer
from rclpy.utilities import timeout_sec_to_nsec
from rclpy.waitable import NumberOfEntities

try:
    from rclpy.event_handler import EventHandler
except ImportError:  # Humble
    from rclpy.qos_event import QoSEventHandler as EventHandler

Entity = Any
"""A timer, a subscription, a guard condition, a client, a service or a `Waitable`."""


class WaitSet:
    """The entities that nodes have at the moment, and whose callback groups are not busy.

    Args:
        nodes: None of their entities may be destroyed while this is in use.
        wake: Ends a wait when it is triggered.
        context: That of the nodes.
        events: Whether to look for QoS events too.
    """

    def __init__(
        self, nodes: list[Node], wake: GuardCondition, context: Context, events: bool
    ) -> None:
        self._members: dict[CallbackGroup, Entity] = {}  # one of each group, to ask it about
        self._plain = plain = {
            "timer": self._free(node.timers for node in nodes),
            "subscription": self._free(node.subscriptions for node in nodes),
            "guard_condition": self._free(node.guards for node in nodes),
            "client": self._free(node.clients for node in nodes),
            "service": self._free(node.services for node in nodes),
        }
        waitables = self._free(node.waitables for node in nodes)
        self._busy = self._busy_groups()
        self._waitables = [w for w in waitables if events or not isinstance(w, EventHandler)]
        timers, subscriptions, guards, clients, services = map(len, plain.values())
        counts = sum(
            (waitable.get_num_entities() for waitable in self._waitables),
            NumberOfEntities(subscriptions, guards + 1, timers, clients, services),
        )
        self._set = rcl.WaitSet(
            counts.num_subscriptions,
            counts.num_guard_conditions,
            counts.num_timers,
            counts.num_clients,
            counts.num_services,
            counts.num_events,
            context.handle,
        )
        self._additions = [(self._set.add_guard_condition, wake.handle)]
        for kind, entities in plain.items():
            self._additions += [(getattr(self._set, f"add_{kind}"), e.handle) for e in entities]

    @property
    def is_current(self) -> bool:
        """Whether the same callback groups are busy as when it was made."""
        return self._busy_groups() == self._busy

    def wait(self, timeout: float | None) -> list[Entity]:
        """Those that are ready, in rclpy's order, as soon as any is or after `timeout` seconds."""
        self._set.clear_entities()
        for add, handle in self._additions:
            add(handle)
        for waitable in self._waitables:
            waitable.add_to_wait_set(self._set)
        self._set.wait(timeout_sec_to_nsec(timeout))
        ready = [waitable for waitable in self._waitables if waitable.is_ready(self._set)]
        for kind, entities in self._plain.items():
            if pointers := self._set.get_ready_entities(kind):
                ready += [entity for entity in entities if entity.handle.pointer in pointers]
        return ready

    def _free(self, lists: Iterable[Iterable[Entity]]) -> list[Entity]:
        entities = [entity for each in lists for entity in each]
        self._members |= {entity.callback_group: entity for entity in entities}
        return [entity for entity in entities if entity.callback_group.can_execute(entity)]

    def _busy_groups(self) -> list[CallbackGroup]:
        return [group for group, member in self._members.items() if not group.can_execute(member)]


async def attend(entity: Entity, executor: Executor) -> None:
    """Take what has made an entity ready, if it is still there, and run the callback."""
    if _is_destroyed(entity):
        return
    if isinstance(entity, Subscription):
        if (taken := entity.handle.take_message(entity.msg_type, entity.raw)) is not None:
            await result_of(entity.callback(taken[0]))
    elif isinstance(entity, Timer):
        if entity.handle.is_timer_ready():  # an earlier callback may have cancelled or reset it
            entity.handle.call_timer()
            await result_of(entity.callback())
    elif isinstance(entity, GuardCondition):
        await result_of(entity.callback())
    elif isinstance(entity, Service):
        request, header = entity.handle.service_take_request(entity.srv_type.Request)
        if header is not None:
            response = await result_of(entity.callback(request, entity.srv_type.Response()))
            entity.send_response(response, header)
    elif isinstance(entity, Client):
        _take_response(entity, executor)
    else:
        await entity.execute(entity.take_data())


async def result_of(returned: Any) -> Any:
    """What a callback has `returned`, or its result if that is a coroutine."""
    return await returned if inspect.iscoroutine(returned) else returned


def _is_destroyed(entity: Entity) -> bool:
    guarded: Any = getattr(entity, "handle", entity)
    try:
        with guarded:
            return False
    except InvalidHandle:
        return True


def _take_response(client: Client, executor: Executor) -> None:
    header, response = client.handle.take_response(client.srv_type.Response)
    if header is None:
        return
    try:
        call = client.get_pending_request(header.request_id.sequence_number)
    except KeyError:  # the caller has given up
        return
    call._set_executor(executor)  # noqa: SLF001  # else an error in its callback only warns
    call.set_result(response)
