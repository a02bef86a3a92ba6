"""Everything that a person can do to a trial, by the last part of its page's address."""

from .action import Action
from .amending import AMEND
from .importing import IMPORT
from .steering import HALTING, RULING, SETTINGS
from .subjects import CORRECTING, ENROL, RECORDING

_REVISING: dict[str, Action] = {"amend": AMEND, "import": IMPORT, "settings": SETTINGS}
ACTIONS: dict[str, Action] = {"enrol": ENROL} | RECORDING | CORRECTING | RULING | HALTING | _REVISING
GROUPS = {
    "all": ACTIONS,
    "recording": RECORDING,
    "correcting": CORRECTING,
    "ruling": RULING,
    "halting": HALTING,
    "revising": _REVISING,
}
"""As pages offer them."""
