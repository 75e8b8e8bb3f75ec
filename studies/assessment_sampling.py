"""Dispatches one plan in many scenarios, and keeps only what the statistics need.

Scenarios come in chunks of a fixed size. Each has its own seed and its own dispatch, because warm starts make the
last digits, and the choice among equally cheap flows, depend on what was solved before.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, Indices
from ..core.backend import Backend
from ..core.deadline import Deadline
from ..core.errors import InputError, Stopped
from .assessment_statistics import power_sums
from .parallel import OnProgress, run_tasks
from .precision import negligible_cost, negligible_power

if TYPE_CHECKING:
    from ..grid import ExpansionProblem
    from ..uncertainty import Distribution
    from .study import Study

CHUNK = 2000
_BATCH = 500
MOST_SAMPLES = 100_000_000
# The solvers' tolerance, relative to a line's capacity.
_FULL = 1 - 1e-6


class Stream(IntEnum):
    """Independent sequences of samples from one seed."""

    ASSESSMENT = 1
    CALIBRATION = 2
    CONFIRMATION = 3


@frozen(eq=False)
class Tally:
    """For each scenario, the hourly cost and the MW shed (infinite and NaN if infeasible). Summed over the feasible
    ones: how often each line is full, how often each bus sheds, and the first three powers of what it sheds."""

    cost: Floats
    shed: Floats
    line_full: Indices
    bus_sheds: Indices
    bus_powers: Floats


class _Total:
    """Joins tallies in the order of their chunks, whatever the order in which they arrive."""

    def __init__(self) -> None:
        self._early: dict[int, Tally] = {}
        self._costs: list[Floats] = []
        self._sheds: list[Floats] = []
        self._sums: list = [0, 0, 0.0]

    def add(self, index: int, tally: Tally) -> None:
        self._early[index] = tally
        while (part := self._early.pop(len(self._costs), None)) is not None:
            more = (part.line_full, part.bus_sheds, part.bus_powers)
            self._sums = [old + new for old, new in zip(self._sums, more, strict=True)]
            self._sheds.append(part.shed)
            self._costs.append(part.cost)

    def __bool__(self) -> bool:
        return bool(self._costs)

    def tally(self) -> Tally:
        return Tally(np.concatenate(self._costs), np.concatenate(self._sheds), *self._sums)


@frozen(eq=False)
class _Draw:
    """A chunk of samples that is yet to be drawn."""

    distribution: Distribution
    seed: np.random.SeedSequence
    count: int

    def __len__(self) -> int:
        return self.count

    def batches(self) -> Iterator[Floats]:
        rng = np.random.default_rng(self.seed)
        return (self.distribution.sample(rng, _BATCH)[: self.count - start] for start in range(0, self.count, _BATCH))


def _dispatch_chunk(
    problem: ExpansionProblem, plan: Floats, backend: Backend, chunk: _Draw | Floats, deadline: Deadline
) -> Tally:
    dispatch = problem.recourse(plan, backend, deadline)
    batches = chunk.batches() if isinstance(chunk, _Draw) else np.split(chunk, range(_BATCH, len(chunk), _BATCH))
    no_shed = negligible_power(problem.network)
    total = _Total()
    for index, points in enumerate(batches):
        deadline.check()
        operation = dispatch.operate(points)
        shed = np.where(operation.shed > no_shed, operation.shed, 0.0)
        full = np.count_nonzero(np.abs(operation.flows) >= _FULL * dispatch.lines.capacity, axis=0)
        in_all = np.where(np.isfinite(operation.cost), shed.sum(axis=1), np.nan)
        powers = power_sums(shed[in_all > 0])
        total.add(index, Tally(operation.cost, in_all, full, np.count_nonzero(shed, axis=0), powers))
    return total.tally()


def check_samples(samples: int) -> None:
    if not isinstance(samples, int | np.integer) or not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"the number of samples must be a whole number from 1 to {MOST_SAMPLES:,}, not {samples!r}")


def random_part(study: Study) -> Distribution:
    if study.distribution is None:
        raise InputError("nothing is uncertain in this study: add a group to uncertainty.groups", study.path)
    return study.distribution


def draws(study: Study, samples: int, seed: int, stream: Stream) -> list[_Draw]:
    """Chunks of samples. They depend only on the distribution and the seed, and a longer run extends a shorter one."""
    check_samples(samples)
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    return [
        _Draw(random_part(study), np.random.SeedSequence(seed, spawn_key=(stream, start)), min(CHUNK, samples - start))
        for start in range(0, samples, CHUNK)
    ]


def dispatch_all(
    study: Study,
    plan: Floats,
    chunks: Sequence[_Draw | Floats],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    deadline: Deadline,
    progress: OnProgress | None = None,
) -> Tally:
    """At the deadline this gives the unbroken run of chunks that ended, or raises `Stopped` if there is none."""
    total, done, count = _Total(), 0, sum(map(len, chunks))

    def keep(index: int, tally: Tally) -> None:
        nonlocal done
        total.add(index, tally)
        done += len(tally.cost)
        if progress:
            progress(done, count)

    work = partial(_dispatch_chunk, study.problem, plan, study.backend)
    jobs = study.settings.solve.jobs if jobs is None else jobs
    if progress:
        progress(0, count)
    with deadline.catching_ctrl_c(), suppress(Stopped):
        run_tasks(work, chunks, keep, jobs=jobs, scheduler=scheduler, deadline=deadline)
    if not total:
        raise Stopped("interrupted" if deadline.interrupted else "the time limit was reached")
    return total.tally()


def within(study: Study, costs: Floats, promise: float) -> int:
    """How many hourly costs keep an hourly promise. One that equals it to the solvers' precision does."""
    most = promise + negligible_cost(study.problem.network, promise)
    return int(np.count_nonzero(np.isfinite(costs) & (costs <= most)))
