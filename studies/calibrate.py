"""Adjusts beta until the plan's promised cost holds as often as was asked."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve, frozen

from ..core.arrays import Floats
from ..core.deadline import Deadline
from ..core.errors import InputError, Stopped, warn
from ..core.result import Status
from . import assessment_statistics as statistics
from .assessment_sampling import Stream, dispatch_all, draws, within
from .precision import negligible_cost
from .reliability import FARTHEST, least_radius

if TYPE_CHECKING:
    from .answer import Answer
    from .study import Study

_MOST_SOLVES = 25
#: Two betas this close, on either side of the target, mark a jump.
_RESOLUTION = 2e-3
_FEWEST_SAMPLES, _MOST_SAMPLES, _TAIL_SAMPLES = 50_000, 1_000_000, 500


@frozen(kw_only=True)
class Calibration:
    """How beta was adjusted. `confirmed` is the confidence on `samples` fresh samples, if the run got that far.

    `trials` holds each beta that was tried with its sampled confidence, or None where no plan withstood the set.
    """

    target: float
    initial_beta: float
    beta: float
    reached: bool
    confirmed: statistics.Estimate | None
    samples: int
    trials: tuple[tuple[float, float | None], ...]
    note: str

    def to_json(self) -> dict[str, Any]:
        return {
            "target": self.target,
            "reached": self.reached,
            "initial_beta": self.initial_beta,
            "beta": self.beta,
            "samples": self.samples,
            "sampled_confidence": self.confirmed and self.confirmed.value,
            "confidence_interval": self.confirmed and self.confirmed.interval,
            "trials": [{"beta": beta, "sampled_confidence": confidence} for beta, confidence in self.trials],
            "note": self.note,
        }


@frozen
class _Trial:
    beta: float
    answer: Answer
    confidence: float | None


class _Search:
    """Brackets the target between two betas. Every plan is judged on the same samples, and dispatched on them once."""

    def __init__(self, study: Study, solve: Callable[[Study], Answer], deadline: Deadline, target: float) -> None:
        self.study, self.solve, self.deadline, self.target = study, solve, deadline, target
        wanted = _TAIL_SAMPLES / max(1 - target, 1e-12)
        self.samples = int(np.clip(round(wanted, -4), _FEWEST_SAMPLES, _MOST_SAMPLES))
        self.error = math.sqrt(target * (1 - target) / self.samples)
        self.trials: list[_Trial] = []
        self.latest: Answer | None = None
        self.low: _Trial | None = None
        self.high: _Trial | None = None
        self._costs: dict[bytes, Floats] = {}

    def run(self, beta: float) -> _Trial | None:
        """The trial that meets the target, or None when the bracket has closed without one."""
        while len(self.trials) < _MOST_SOLVES:
            trial = self._try(beta)
            if trial.confidence is not None and abs(trial.confidence - self.target) <= self.error / 2:
                return trial
            if trial.confidence is None or trial.confidence > self.target:
                self.high = trial
            else:
                self.low = trial
            low, high = self.low.beta if self.low else 0.0, self.high.beta if self.high else FARTHEST
            if high - low < _RESOLUTION:
                break
            beta = self._aim(trial)
            if not low < beta < high:
                beta = 0.0 if self.low is None else (low + high) / 2 if self.high else min(low + 1, high)
        return None

    def sample(self, plan: Floats, stream: Stream) -> Floats:
        chunks = draws(self.study, self.samples, self.study.settings.solve.seed, stream)
        costs = dispatch_all(self.study, plan, chunks, deadline=self.deadline).cost
        if len(costs) < self.samples:
            self.deadline.check()
        return np.sort(costs)

    def _try(self, beta: float) -> _Trial:
        answer = self.solve(self.study.with_beta(beta))
        result, confidence = answer.result, None
        if result.plan is not None or self.latest is None:
            self.latest = answer
        if result.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            raise Stopped(result.status)
        if result.status is not Status.INFEASIBLE and result.plan is not None:
            if (key := result.plan.tobytes()) not in self._costs:
                self._costs[key] = self.sample(result.plan, Stream.CALIBRATION)
            promise = result.operating_cost / self.study.problem.weight
            confidence = within(self.study, self._costs[key], promise) / self.samples
        self.trials.append(_Trial(beta, answer, confidence))
        return self.trials[-1]

    def _aim(self, trial: _Trial) -> float:
        """The beta at which this plan's worst case is its sampled quantile: right at once, if the plan stays best."""
        study, plan = self.study, trial.answer.result.plan
        if trial.confidence is None or plan is None:
            return math.nan
        cost = float(self._costs[plan.tobytes()][statistics.rank(self.target, self.samples)])
        if math.isinf(cost):
            return math.nan

        def of_radius(beta: float) -> Any:
            return study.with_beta(beta).uncertainty

        recourse, seed = study.problem.recourse(plan, study.backend, self.deadline), study.settings.solve.seed
        slack = negligible_cost(study.problem.network, cost)
        return least_radius(recourse, of_radius, study.strategy, cost, slack=slack, seed=seed, deadline=self.deadline)[
            0
        ]

    def fallback(self) -> _Trial | None:
        """The nearest trial on the safe side of the target, or else the nearest with a plan."""
        return self.high if self.high and self.high.confidence is not None else self.low

    def obstacle(self) -> str:
        low, high, budget = self.low, self.high, self.study.problem.budget
        if high is None:
            farthest = low.beta if low else 0.0
            return f"it stays below up to beta = {farthest:.3g}, so the set does not reach the costly samples"
        if high.confidence is None:
            if high.answer.given_plan:
                return f"at beta = {high.beta:.3f} the set holds a scenario with no feasible dispatch"
            plans = "no plan" if budget is None else f"no plan within the budget of {budget:,.10g}"
            return f"{plans} has a feasible dispatch in every scenario at beta = {high.beta:.3f}"
        if low is None:
            cause = "many samples cost the same, or their distribution is skewed"
            return f"it is already {high.confidence:.4f} at beta = {high.beta:.3f}, as {cause}"
        if high.beta - low.beta >= _RESOLUTION:
            return f"after {_MOST_SOLVES} solves, beta is only known to lie between {low.beta:.3f} and {high.beta:.3f}"
        same = low.answer.plan == high.answer.plan
        cause = "many samples cost the same" if same else "the best plan changes, and the cost jumps with it"
        return f"it jumps from {low.confidence:.4f} to {high.confidence:.4f} at beta = {high.beta:.3f}, where {cause}"


def calibrate(study: Study, solve: Callable[[Study], Answer], deadline: Deadline) -> tuple[Answer, Calibration]:
    """Find the beta whose answer holds in a share Phi(study.beta) of samples, and confirm it on fresh ones.

    `solve` solves a study as it stands. The answer's notes say what happened.
    """
    if study.beta is None or study.uncertainty is None or study.uncertainty.members() is not None:
        raise InputError("needs a set that grows with beta, such as ellipsoid", study.path, "uncertainty.calibrate")
    target, started = NormalDist().cdf(study.beta), time.monotonic()
    if (1 - target) * _MOST_SAMPLES < 10:
        cause = f"{_MOST_SAMPLES:,} samples cannot measure a confidence above {1 - 10 / _MOST_SAMPLES:g}"
        raise InputError(cause, study.path, "uncertainty.calibrate")
    search = _Search(study, solve, deadline, target)
    met, confirmed, stopped = None, None, None
    try:
        met = search.run(study.beta)
        if (chosen := met or search.fallback()) and (plan := chosen.answer.result.plan) is not None:
            promise = chosen.answer.result.operating_cost / study.problem.weight
            held = within(study, search.sample(plan, Stream.CONFIRMATION), promise)
            confirmed = statistics.proportion(held, search.samples)
    except Stopped:
        if search.latest is None:
            raise
        stopped = Status.INTERRUPTED if deadline.interrupted else Status.TIME_LIMIT
    chosen = met or search.fallback()
    answer = chosen.answer if chosen else search.trials[0].answer if search.trials and not stopped else search.latest
    assert answer is not None
    beta = answer.study.beta or 0.0
    # Both sets of samples err, and the search stops within half an error.
    reached = bool(met and confirmed and abs(confirmed.value - target) <= 5 * search.error)
    if stopped:
        note = f"Calibration to {target:.6g} was stopped early: beta = {beta:.4f} is not confirmed."
    elif reached:
        note = f"Calibration to {target:.6g} moved beta from {study.beta:.4f} to {beta:.4f}."
    else:
        cause = "fresh samples do not confirm it" if met else search.obstacle()
        note = f"The sampled confidence could not be calibrated to {target:.6g}: {cause}."
    if confirmed:
        note += (
            f" At beta = {beta:.4f} the promised cost held in {confirmed.value:.4f} of {search.samples:,} fresh"
            f" samples (95% interval {confirmed.low:.4f} to {confirmed.high:.4f})."
        )
    if not (reached or stopped):
        warn(note)
    result = answer.result
    result = evolve(
        result, status=stopped or result.status, seconds=time.monotonic() - started, notes=(*result.notes, note)
    )
    calibration = Calibration(
        target=target,
        initial_beta=study.beta,
        beta=beta,
        reached=reached,
        confirmed=confirmed,
        samples=search.samples,
        trials=tuple((trial.beta, trial.confidence) for trial in search.trials),
        note=note,
    )
    return evolve(answer, result=result), calibration
