"""The escalation rules. Naming a class here gives it the API, simulation, pathways and contract tests."""

from .biased_coin import BiasedCoin
from .boin import Boin
from .crm import Crm
from .group_up_and_down import GroupUpAndDown
from .k_in_a_row import KInARow
from .mnd import Mnd
from .narayana import Narayana
from .sibd import Sibd
from .three_plus_three import ThreePlusThree
from .up_and_down import UpAndDown

EscalationKind = (
    Sibd | Mnd | Narayana | UpAndDown | BiasedCoin | KInARow | GroupUpAndDown | ThreePlusThree | Boin | Crm
)
