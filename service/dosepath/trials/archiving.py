"""A trial's JSON export, masked by role."""

from collections.abc import Sequence

from .. import __version__
from ..access.roles import Actor
from ..record.archive import FORMAT_VERSION, Archive
from ..record.payloads import Sight
from ..record.state import Trial
from ..storage.events import Event
from .masking import allocation_view, event_view, sight_of


def archive_of(trial: Trial, actor: Actor, events: Sequence[Event]) -> Archive:
    return Archive(
        format="dosepath-trial",
        format_version=FORMAT_VERSION,
        written_by=f"Dosepath {__version__}",
        trial_id=trial.id,
        masked=sight_of(trial, actor) != Sight.ALL,
        head_hash=trial.head.hash,
        allocations=[allocation_view(trial, actor, subject) for subject in trial.subjects],
        events=[event_view(trial, actor, event) for event in events],
    )
