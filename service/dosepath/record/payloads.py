"""How a kind of event is declared: what it stores, and who may see each part. `events` has the kinds.

The log keeps plain JSON, as that is what is hashed. Code on both sides of it has a class, so that a field is
named once, and a fold or a reader that asks for one that is not there fails mypy.
"""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields, is_dataclass
from enum import Enum, auto
from functools import cache
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    ParamSpec,
    Self,
    TypeVar,
    cast,
    dataclass_transform,
    get_args,
)

from pydantic import BaseModel, TypeAdapter, ValidationError


class Sight(Enum):
    """How much of a trial a role sees. Of an event, each sees all that those before it see."""

    DISPENSING = auto()
    """A pharmacist: a subject's dose, but never with an outcome, and so no field of any event."""
    CODES = auto()
    """A site or monitor of a blinded trial."""
    DOSES = auto()
    """A site or monitor of an open Emax trial: doses once allocated, and nothing that foretells the next."""
    DECISIONS = auto()
    """A site or monitor of an open escalation trial: all but the seed."""
    ALL = auto()

    def reaches(self, least: "Sight") -> bool:
        return self.value >= least.value


_T = TypeVar("_T")
_Given = ParamSpec("_Given")

# Each field of an event has one of these types, which names the least sight that sees it.
WithCodes = Annotated[_T, Sight.CODES]
WithDoses = Annotated[_T, Sight.DOSES]
WithDecisions = Annotated[_T, Sight.DECISIONS]
Secret = Annotated[_T, Sight.ALL]


class Damaged(Exception):
    """An event cannot be read, or makes no sense after those before it. It is no bug of ours.

    Its text quotes no data, so every role can be shown it.
    """


@dataclass(frozen=True, kw_only=True)
class Payload:
    """The data of an event. A field that has a default is not stored while it has that value."""

    kind: ClassVar[str]
    is_telling: ClassVar[bool]
    """That there is one at all says where the dose is going, or how the drug is doing."""
    is_news: ClassVar[bool] = False
    """It changes what is known of a subject, but for efficacy, which neither keeps a dose nor frees one."""
    is_passive: ClassVar[bool] = False
    """No decision depends on it."""
    listed_as: ClassVar[Literal["deviation", "conduct", "consequence"] | None] = None
    """In a dose review. Conduct is a person's doing and a consequence the design's. When either happens
    hints at where the dose is going, so they are listed only for those who see decisions.
    """

    def to_data(self) -> dict[str, Any]:
        return _plain(self)

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        try:
            return _parser(cls)(data)
        except ValidationError:
            raise Damaged("Its data are not those of its kind.") from None

    @classmethod
    def visible_to(cls, sight: Sight) -> frozenset[str]:
        """A field that names no sight is secret."""
        return _visible(cls, sight)

    def seen_with(self, sight: Sight) -> Self:
        """A copy without the hidden fields. Reading one gives its default or fails, and never leaks."""
        seen = object.__new__(type(self))
        vars(seen).update({name: getattr(self, name) for name in self.visible_to(sight)})
        return seen


_Kind = TypeVar("_Kind", bound=Payload)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def event(kind: str, *, telling: bool) -> Callable[[type[_Kind]], type[_Kind]]:
    """Declares a kind of event. If it is `telling`, those who see no decisions are not told its kind."""

    def declare(cls: type[_Kind]) -> type[_Kind]:
        cls.kind, cls.is_telling = kind, telling
        return dataclass(frozen=True, kw_only=True)(cls)

    return declare


def sights_of(kind: type[Payload]) -> dict[str, Sight | None]:
    """Per field, the least sight that sees it, as declared."""
    return {
        each.name: next((mark for mark in get_args(each.type) if isinstance(mark, Sight)), None)
        for each in fields(kind)
    }


def _per_class(work: Callable[_Given, _T]) -> Callable[_Given, _T]:
    """`cache`, typed so that it takes a class."""
    return cast(Callable[_Given, _T], cache(work))


@_per_class
def _visible(kind: type[Payload], sight: Sight) -> frozenset[str]:
    return frozenset(name for name, least in sights_of(kind).items() if sight.reaches(least or Sight.ALL))


@_per_class
def _parser(kind: type) -> Callable[[object], Any]:
    return TypeAdapter(kind).validator.validate_python


@_per_class
def _defaults(kind: Any) -> dict[str, Any]:
    return {each.name: each.default for each in fields(kind)}


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if is_dataclass(value):
        return {
            name: _plain(getattr(value, name))
            for name, default in _defaults(type(value)).items()
            if default is MISSING or getattr(value, name) != default
        }
    return value
