import pytest

from alks_stack.evaluation.conformance.fault_reactions import REACTIONS, deviations, fault_case
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.runtime.ros.hosting.host import RosHost


@pytest.mark.parametrize(
    ("node", "event"), [("perception", "node_lost"), ("supervisor", "node_frozen")]
)
def test_on_the_real_graph_the_declared_reaction_follows(node, event):
    reaction = next(reaction for reaction in REACTIONS if reaction.node == node)
    assert not list(deviations(reaction, run(RunRequest(fault_case(reaction, event)), RosHost)))
