"""The nodes' executor, with plain rclpy nodes."""

import threading

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rcl_interfaces.srv import ListParameters
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.task import Future
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from rrrt_ros.ros.io.internal_topics import LATCHED

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks


@pytest.fixture
def node(bench):
    node = Node("plain", namespace=bench.robot("").namespace, context=bench.context)
    bench.executor.add_node(node)
    bench.executor.spin_once(timeout_sec=0)
    bench.executor.spin_once(timeout_sec=0)  # so that there is a wait set to outdate
    yield node
    node.destroy_node()


def call(bench, node, service_type, name):
    client = node.create_client(service_type, name)
    bench.until(client.service_is_ready)
    return client.call_async(service_type.Request())


def ticks(bench, node, count):
    """Spin until a new timer has fired `count` times."""
    fired = []
    timer = node.create_timer(0.01, lambda: fired.append(True))
    bench.until(lambda: len(fired) >= count)
    node.destroy_timer(timer)


def test_a_busy_executor_still_reports_an_incompatible_publisher(bench, node):
    events = []
    callbacks = SubscriptionEventCallbacks(incompatible_qos=events.append)
    node.create_subscription(Empty, "topic", lambda _: None, 1, event_callbacks=callbacks)
    node.create_timer(0.001, lambda: None)
    bench.executor.spin_once()
    node.create_publisher(Empty, "topic", qos_profile_sensor_data)
    assert bench.until(lambda: events)[0].total_count == 1


def test_a_node_answers_calls_about_its_parameters(bench, node):
    reply = call(bench, node, ListParameters, "plain/list_parameters")
    bench.until(reply.done)
    assert "use_sim_time" in reply.result().result.names


def test_a_callback_may_destroy_an_entity_that_is_ready_too(bench, node):
    heard = []

    def first(_):
        heard.append("first")
        node.destroy_subscription(second)

    node.create_subscription(Empty, "topic", first, LATCHED)
    second = node.create_subscription(Empty, "topic", lambda _: heard.append("second"), LATCHED)
    publisher = node.create_publisher(Empty, "topic", LATCHED)
    bench.until(lambda: publisher.get_subscription_count() == 2)
    publisher.publish(Empty())
    bench.until(lambda: heard)
    ticks(bench, node, 3)
    assert heard == ["first"]


def test_a_timer_that_is_cancelled_while_it_is_due_does_not_fire(bench, node):
    fired = []

    def fire():
        fired.append(True)
        for timer in timers:
            timer.cancel()

    timers = [node.create_timer(1e-6, fire) for _ in range(2)]
    bench.until(lambda: fired)
    ticks(bench, node, 3)
    assert len(fired) == 1


@pytest.mark.parametrize(
    ("group", "at_once"), [(MutuallyExclusiveCallbackGroup, 1), (ReentrantCallbackGroup, 2)]
)
def test_calls_wait_side_by_side_only_in_a_reentrant_group(bench, node, group, at_once):
    waiting = []

    async def serve(_, response):
        waiting.append(Future())
        response.message = await waiting[-1]
        return response

    node.create_service(Trigger, "slow", serve, callback_group=group())
    replies = [call(bench, node, Trigger, "slow") for _ in range(2)]
    bench.until(lambda: len(waiting) >= at_once)
    ticks(bench, node, 5)
    assert len(waiting) == at_once
    waiting[0].set_result("one")
    bench.until(lambda: len(waiting) == 2)
    waiting[1].set_result("two")
    bench.until(lambda: all(reply.done() for reply in replies))
    assert sorted(reply.result().message for reply in replies) == ["one", "two"]


def test_another_thread_can_wake_it_with_a_guard_condition_or_a_task(bench, node):
    threads = []

    def note():
        threads.append(threading.current_thread())

    guard = node.create_guard_condition(note)
    other = threading.Thread(target=lambda: (guard.trigger(), bench.executor.create_task(note)))
    other.start()
    bench.until(lambda: len(threads) == 2)
    other.join()
    assert threads == [threading.current_thread()] * 2


def test_a_task_can_await_a_later_one(bench):
    async def doubled(number):
        return 2 * await bench.executor.create_task(abs, number)

    task = bench.executor.create_task(doubled, number=-3)
    bench.until(task.done)
    assert task.result() == 6


def test_an_error_in_the_callback_of_a_reply_is_raised(bench, node):
    node.create_service(Trigger, "quick", lambda _, response: response)
    call(bench, node, Trigger, "quick").add_done_callback(lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bench.until(lambda: False)


def test_a_node_that_is_removed_gets_no_callback_until_it_is_added_again(bench, node):
    fired, guard = [], node.create_guard_condition(lambda: fired.append(True))
    ticks(bench, node, 1)
    bench.executor.remove_node(node)
    guard.trigger()
    ticks(bench, bench.robots[0].client, 3)
    assert not fired
    bench.executor.add_node(node)
    assert bench.until(lambda: fired) == [True]
