"""What an amendment changed, in sentences. It compares the stored designs, so it misses no detail."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import Any, get_args

from ..designs import Design, parse_stored_design
from ..designs.phrases import spell
from ..inputs.options import Options
from ..record.events import DesignStated, those_of
from ..storage.events import Event


def designs_in(log: Sequence[Event]) -> Callable[[int], dict[str, Any]]:
    """Gives the stored design that was in force just before the event with some number."""
    stated = list(those_of(log, DesignStated))
    numbers = [event.number for event, _ in stated]
    return lambda number: stated[max(bisect_left(numbers, number) - 1, 0)][1].design


def amendment(design: Design, old: dict[str, Any], new: dict[str, Any], changed: list[str]) -> Iterator[str]:
    """`design` is the trial's present one, which lends its words."""
    if not old.keys() >= set(changed):  # it was stored before an option existed, and had its default
        old = parse_stored_design(old).model_dump(mode="json") | old
    for name in changed:
        before, after = old.get(name), new.get(name)
        if name != "doses":
            yield from map(design.in_own_terms, _option(type(design), "", name, before, after))
            continue
        for verb, these, others in (("Adds", new[name], old[name]), ("Drops", old[name], new[name])):
            if doses := [dose for dose in these if dose not in others]:
                yield f"{verb} {design.spell_doses(doses)}."


def _option(model: type[Options], within: str, name: str, before: Any, after: Any) -> Iterator[str]:
    """Only the parts that differ."""
    if before == after:
        return
    words, field = model.words(name), model.model_fields.get(name)
    title = words.get("title", name.replace("_", " ").capitalize())
    label = f"{within}, {title[0].lower() + title[1:] if title[1:].islower() else title}" if within else title
    inner, some = _options_in(field and field.annotation), before or after
    if isinstance(some, dict):
        yield from _parts(inner, label, before or {}, after or {})
    elif isinstance(some, list) and some and isinstance(some[0], dict):
        old, new = _by_name(before or []), _by_name(after or [])
        if old == new:
            yield f"{label}: reordered."
        for key in old | new:
            yield from _parts(inner, f"{label}, {key}", old.get(key, {}), new.get(key, {}))
    else:
        yield f"{label}: from {_spelt(words, before)} to {_spelt(words, after)}."


def _parts(model: type[Options], label: str, before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    for name in before | after:
        yield from _option(model, label, name, before.get(name), after.get(name))


def _by_name(items: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    return {
        f"“{each['name']}”" if "name" in each else f"row {number}": each
        for number, each in enumerate(items, 1)
    }


def _options_in(annotation: Any) -> type[Options]:
    """The class of a nested option; the base class, which has no words, if there is none."""
    if isinstance(annotation, type) and issubclass(annotation, Options):
        return annotation
    return next((each for each in map(_options_in, get_args(annotation)) if each is not Options), Options)


def _spelt(words: dict[str, Any], value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(_spelt(words, each) for each in value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return f"“{words.get('x-choices', {}).get(value, value)}”"
    return spell(value) or "none"
