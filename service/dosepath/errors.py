"""Refusals that are not about the form of the input. Each has a stable name that clients can rely on."""

from typing import Any


class Refusal(Exception):
    """`detail` says what happened and what to do. It must be safe to show to whoever asked."""

    status = 400
    name = "bad-request"

    def __init__(self, detail: str, *, name: str | None = None, **extra: Any) -> None:
        super().__init__(detail)
        self.detail = detail
        self.name = name or self.name
        self.extra = extra


class Unauthenticated(Refusal):
    status, name = 401, "unauthenticated"


class Forbidden(Refusal):
    status, name = 403, "forbidden"


class NotFound(Refusal):
    status, name = 404, "not-found"


class Conflict(Refusal):
    status, name = 409, "conflict"


class TooLarge(Refusal):
    status, name = 413, "too-large"


class Unusable(Refusal):
    status, name = 422, "invalid-input"

    def __init__(self, detail: str, *, name: str | None = None, errors: list[Any] | None = None) -> None:
        super().__init__(detail, name=name, errors=errors or [{"pointer": "", "detail": detail}])


class TooMany(Refusal):
    status, name = 429, "too-many-jobs"


class Unavailable(Refusal):
    status, name = 503, "database-unavailable"


class SetupError(Exception):
    """A fault in the settings or the database that only an operator can mend."""
