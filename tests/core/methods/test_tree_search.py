"""Tests how tree search selects nodes, grows its tree and adds noise."""

from core.dispatch.policy import Dispatcher
from core.methods import tree_search
from core.methods.evaluator import Evaluator
from core.methods.tree_search import Branch, Node, TreeSearch
from tests.support.method_plants import job_shop, prepare


def grow_tree(evaluations):
    """Runs a search of this many evaluations. Returns its evaluator and the root of its tree."""
    evaluator = Evaluator(prepare(job_shop()), evaluations)
    dispatcher = Dispatcher(evaluator.prepared)
    tree = TreeSearch(evaluator, dispatcher, dispatcher.uniform_policy({"work": 1}), seed=0)
    tree.run()
    return evaluator, tree.root


def descendants(node):
    return [descendant for child in node.children for descendant in (child, *descendants(child))]


def test_the_branch_with_the_highest_upper_bound_is_taken():
    # With ln 20 = 3: 0.8 + 1.4 √(3/14) = 1.45, 0.4 + 1.4 √(3/4) = 1.61, and 0.1 + 1.4 √(3/2) = 1.81.
    children = [Node(Branch(), [], visits, visits * mean) for visits, mean in ((14, 0.8), (4, 0.4), (2, 0.1))]
    parent = Node(Branch(), children, visits=20)
    assert parent.most_promising() is children[2]
    children[2].is_exhausted = True
    assert parent.most_promising() is children[1]


def test_each_evaluation_adds_one_node_and_none_has_more_than_four_branches():
    _, root = grow_tree(200)
    assert root.visits == len(descendants(root)) == 200
    assert max(len(node.children) for node in descendants(root)) == 4


def test_a_tree_that_is_exhausted_is_begun_again(monkeypatch):
    monkeypatch.setattr(tree_search, "BRANCHING", 1)  # Its one path has eight nodes.
    evaluator, root = grow_tree(8 + 8 + 3)
    assert (evaluator.spent, root.visits) == (19, 3)


def test_noise_in_a_later_part_leaves_the_decisions_before_it():
    dispatcher = Dispatcher(prepare(job_shop(jobs=20)))
    policy = dispatcher.uniform_policy({"work": 1})
    plain = dispatcher.run(policy).solution.order.tolist()
    noisy = dispatcher.run(policy, [(0, 0.0)] * 3 + [(7, 50.0)] * 5).solution.order.tolist()
    # The three parts without noise hold 30 of the 80 operations.
    assert noisy[:30] == plain[:30]
    assert noisy[30:40] != plain[30:40]
