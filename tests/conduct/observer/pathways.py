"""A pathway is what the trial will do.

A tree that has been read is a promise. It is kept in view for as long as the trial only approves what is
proposed, allocates, and gets all its pending outcomes in one write.
"""

from . import asking
from .ledger import Offer


def a_pathway_keeps_its_word(seen):
    """It leaves in `promise` the nodes that the trial may now be at, or None once it has left the tree."""
    nodes, seen.promise = seen.promise, None
    before, was, path, body = seen.before, seen.was, seen.path, seen.body
    if path == "/pathways" and seen.step["status"] == 200:
        yield from _arrive(seen, [seen.step["answer"]])
    if path == "/pathways" or not nodes or not nodes[0]["branches"]:
        return
    waiting = [each.number for each in before.overdue(joining=False)]
    branches = [branch for node in nodes for branch in node["branches"]]
    size = len(branches[0]["outcomes"])
    if before.paused:  # the branches are what follows once it is resumed
        seen.promise = nodes if path == "/resume" and not body.get("lift_stop") else None
    elif path == "/approvals" and was.why == "approval":
        seen.promise = nodes if body.keys() == {"dose", "reason"} and body["dose"] == was.proposed else None
    elif path == "/allocations" and not (body.get("purpose") or was.backfill) and len(waiting) < size:
        if seen.accepted or was.why == "approval":
            seen.promise = nodes
        elif not before.find(body["subject_id"]):
            yield f"the pathway has {size} subjects, and the trial takes {len(waiting)}"
    elif path in ("/imports", "/outcomes") and len(waiting) == size and _brings_just(seen, waiting):
        yield from _arrive(seen, _matching(seen.now, branches, waiting, len(nodes) == 1))
        yield from _early_stop_is_flagged(seen, waiting)


def _brings_just(seen, waiting):
    """No tree foresees that an EDC sends again what was taken back."""
    change = seen.change
    arrived = {new.number for _, new in change.pairs}
    voided = {each.name for each in seen.now.subjects if each.voided}
    again = any(old.taken_back or old.name in voided for old, _ in change.pairs)
    again = again and not (change.mended and seen.body.get("reason"))
    plain = not (change.corrected or change.added or again)
    return plain and arrived == set(waiting) and not seen.now.overdue(joining=False)


def _matching(trial, branches, waiting, is_one_node):
    """Orders that lead to the same decisions are shown once, and each side of a coin on its own."""
    subjects = [trial.subjects[i] for i in waiting]
    outcomes, doses = [each.outcome for each in subjects], [each.dose for each in subjects]
    if trial.needs_efficacy:
        real = sorted((each.dose, each.outcome, each.efficacy) for each in subjects)
        return [
            each
            for each in branches
            if sorted(zip(doses, each["outcomes"], each["efficacy"], strict=True)) == real
        ]
    exact = [each for each in branches if each["outcomes"] == outcomes]
    coins = {each.get("coin") for each in exact}
    if is_one_node and (None in coins or len(coins) == 2):
        return exact
    return [each for each in branches if sum(each["outcomes"]) == sum(outcomes)]


def _arrive(seen, candidates):
    shown = [Offer.of(node["decision"]) for node in candidates]
    seen.promise = [node for node, offer in zip(candidates, shown, strict=True) if offer == seen.offer]
    if not seen.promise:
        yield f"the pathway showed {shown}, and the trial says {seen.offer}"


def _early_stop_is_flagged(seen, arrived):
    now = seen.now
    if not seen.promise or seen.may_be_stopped or now.design["kind"] == "blrm":
        return
    first = now.known() - {
        i for i in arrived if seen.before.subjects[i].pending and not now.subjects[i].toxic
    }
    is_flagged = any(node.get("stops_if_toxicities_first") for node in seen.promise)
    if not is_flagged and now.doses[0] in asking.eliminated(seen.oracle, now, among=first):
        yield "the branch would have stopped had its toxicities come first, and is not flagged"


CHECKS = [a_pathway_keeps_its_word]
