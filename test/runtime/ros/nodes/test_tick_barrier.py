import pytest

from alks_stack.core import topics
from alks_stack.runtime.ros.nodes.tick_barrier import TickBarrier


@pytest.fixture
def wait():
    """The planner has spoken for the tick at 1.05 s, the AEBS has not, and there is no MRM."""
    wait = TickBarrier((topics.PLANNER_REQUEST, topics.MRM_REQUEST, topics.AEBS_REQUEST))
    wait.note(topics.PLANNER_REQUEST, 1.05)
    wait.note(topics.AEBS_REQUEST, 1.0)
    assert wait.holds(1.05, 100.0)
    return wait


def test_the_gate_waits_for_the_last_request_of_a_tick(wait):
    wait.note(topics.AEBS_REQUEST, 1.05)
    assert not wait.holds(1.05, 100.01)


def test_but_not_for_as_long_as_the_bridge_does(wait):
    assert not wait.holds(1.05, 100.7)


def test_nor_beyond_the_next_tick(wait):
    assert not wait.holds(1.1, 100.05)
