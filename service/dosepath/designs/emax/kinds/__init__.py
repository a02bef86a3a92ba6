"""The Emax designs. Naming a class here gives it the API, simulation and contract tests."""

from .fixed import EmaxBalanced, EmaxOptimal
from .sequential import EmaxSequential
from .two_stage import EmaxTwoStage

EmaxKind = EmaxBalanced | EmaxOptimal | EmaxTwoStage | EmaxSequential
