"""The routers, in the order in which Swagger UI shows them."""

from . import (
    calculations,
    corrections,
    enrolment,
    files,
    keys,
    openclinica,
    operations,
    pages,
    record,
    redcap,
    review,
    simulations,
    steering,
    trials,
)

ROUTERS = (
    trials.router,
    enrolment.router,
    corrections.outcomes_router,
    review.router,
    corrections.router,
    steering.router,
    record.router,
    files.router,
    calculations.router,
    simulations.router,
    redcap.router,
    redcap.trigger_router,
    openclinica.router,
    keys.router,
    operations.router,
    operations.open_router,
    pages.router,
)
