"""Reports that come too early to be true, and the setting that says what becomes of them.

A clean outcome on the day of the dose usually means "none so far". Taken as final, it lets the dose rise on
no evidence. The subject always gets a warning, and a trial may refuse such reports altogether.
"""

from ..access.roles import UNBLINDED
from ..errors import Conflict
from ..record.state import Trial
from ..record.store import Writer
from ..record.subjects import Subject
from ..record.window import is_early_follow_up, is_early_outcome, window_of
from ..storage.stamps import now
from .masking import sees_decisions


class TooEarly(Conflict):
    name = "window-not-over"

    def __init__(self, why: str, advice: str) -> None:
        super().__init__(f"{why} {advice}")
        self.why = why


def refuses_outcome(trial: Trial, subject: Subject, value: float | None) -> bool:
    is_new = value != subject.outcome
    return _refuses(trial) and is_new and is_early_outcome(trial.design, subject, value, now())


def refuses_follow_up(trial: Trial, subject: Subject, days: float | None) -> bool:
    """Fewer days than are stored are nearer the truth, even if they are still too many."""
    if days is None or days <= (subject.follow_up_days or 0):
        return False
    return _refuses(trial) and is_early_follow_up(trial.design, subject, days, now())


def require_timely_outcome(writer: Writer, subject: Subject, value: float | None, reason: str | None) -> None:
    trial = writer.trial
    if refuses_outcome(trial, subject, value) and not _may_insist(writer, reason):
        length = f" of {window_of(trial.design):g} days" if sees_decisions(trial, writer.actor) else ""
        raise TooEarly(
            f"It is too early for a clean outcome: the assessment window{length} is not over. "
            + _day_one(subject),
            f"Until it is over, report follow-up. {_INSISTING}",
        )


def require_timely_follow_up(writer: Writer, subject: Subject, days: float, reason: str | None) -> None:
    if refuses_follow_up(writer.trial, subject, days) and not _may_insist(writer, reason):
        raise TooEarly(
            f"It is too early for {days:g} days of follow-up: fewer have passed. {_day_one(subject)}",
            f"Report the days so far. {_INSISTING}",
        )


_INSISTING = "If the report is right as it is, a statistician can record it with a reason."


def _refuses(trial: Trial) -> bool:
    return trial.settings.early_outcomes == "refuse"


def _may_insist(writer: Writer, reason: str | None) -> bool:
    return reason is not None and writer.actor.role in UNBLINDED


def _day_one(subject: Subject) -> str:
    return f"The subject was allocated on {subject.allocated_at[:10]} (UTC), which is day 1."
