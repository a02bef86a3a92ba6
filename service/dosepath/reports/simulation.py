"""A simulation as a page to attach to a protocol."""

from typing import Any

from ..simulation import Results, SimulationRequest
from ..simulation.results import Measure
from . import simulation_plots as plots
from .rendering import describe, render


def simulation_report(request: SimulationRequest, results: Results) -> str:
    unit = request.designs[0].design.dose_unit
    draw: Any = plots.emax_plots if request.is_emax else plots.escalation_plots
    sections = []
    for index, truth in enumerate(request.truths):
        cells = [cell for cell in results.cells if cell.truth == truth.name]
        sections.append(
            {
                "name": truth.name,
                "cells": cells,
                "plots": draw(cells, unit) if index < plots.MOST_PLOTTED_TRUTHS else [],
            }
        )
    designs = [describe(each.design) for each in request.designs]
    shared = {
        name: value for name, value in designs[0].items() if all(each.get(name) == value for each in designs)
    }
    return render(
        "simulation.html",
        request=request,
        results=results,
        sections=sections,
        shared_options=shared,
        own_options=[{name: value for name, value in each.items() if name not in shared} for each in designs],
        truths=[describe(truth, without="name") for truth in request.truths],
        curves=plots.true_curves(request),
        gains_plot=plots.gains(results) if results.gains else None,
        measure=Measure,
    )
