"""The harness that compares two versions finds a difference where there is one, and only there."""

import shutil

import pytest

from .comparing.comparison import compare
from .comparing.intended import explanation
from .comparing.trees import CHECKOUT, running


@pytest.fixture(scope="module")
def checkout():
    with running() as tree:
        yield tree


@pytest.mark.thorough
def test_a_tree_does_not_differ_from_itself(checkout):
    with running() as twin:
        results = [compare(checkout, twin, f"trial-{number}", 40) for number in range(4)]
    assert [difference for _, difference in results] == [None] * 4
    assert all(len(story.subjects) > 3 for story, _ in results)


@pytest.mark.thorough
def test_a_rule_that_goes_down_for_up_is_noticed_and_not_explained(checkout, tmp_path):
    for folder in ("service", "migrations"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    with (tmp_path / "service/dosepath/designs/__init__.py").open("a") as source:
        source.write(
            "for _kind in get_args(EscalationKind):\n"
            "    _kind.move = lambda self, batch, coin: 0 * batch.current - 1\n"
        )
    with running(tmp_path) as broken:
        results = (compare(checkout, broken, f"trial-{number}", 40) for number in range(20))
        story, difference = next(each for each in results if each[1])
    assert difference.aspect == "decision"
    assert explanation(story, difference) is None
    assert "The decision differs." in "".join(difference.told()) and story.seed in next(story.told())
