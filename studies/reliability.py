"""The nearest failure of a study's plan."""

from __future__ import annotations

from typing import Any

from attrs import evolve

from ..core import Deadline, UncertaintySet
from ..risk import reliability
from ..risk.reliability import Reliability
from ..uncertainty import Ellipsoid
from .study import Study


def nearest_failure(study: Study, plan: Any, threshold: float, *, deadline: Deadline | None = None) -> Reliability:
    """The likeliest way for the plan's operating cost (scaled by the hours) to exceed `threshold`.

    For a model that maximises, it is the likeliest way for the second stage's value to fall below `threshold`.

    Distance is measured under the study's full correlation, and through its marginals if its set is `copula`. The
    study's strategy searches, so the answer is as sure as that strategy's worst case. `plan` is anything that
    `Study.evaluate` takes.
    """
    distribution = study.random_part()

    def of_radius(beta: float) -> UncertaintySet:
        curved = study.with_beta(beta).uncertainty if study.settings.uncertainty.set == "copula" else None
        return curved or Ellipsoid(distribution, beta)

    found = reliability.nearest_failure(
        *(study.problem, study.plan_from(plan), of_radius, study.strategy, study.backend, study.kind.signed(threshold)),
        names=study.names,
        seed=study.settings.solve.seed,
        deadline=deadline,
    )
    return evolve(found, threshold=threshold)
