"""The outer loop: column-and-constraint generation."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from attrs import evolve

from .arrays import Floats, floats
from .backend import Backend
from .certain import NoUncertainty, OnlyScenario
from .deadline import Deadline
from .errors import InputError, Stopped
from .ledger import Entry, Ledger
from .problem import Incumbent, Problem, Proposal
from .result import Iteration, Progress, Result, Status
from .sets import UncertaintySet
from .strategy import Strategy

# Solvers do not resolve relative gaps below this.
_FINEST_GAP = 1e-8
# The share of a time limit that is kept for the proof, when one is asked for.
_PROOF_SHARE = 0.25
# How long a run that is stopped with no plan priced may take to price one.
_LAST_SECONDS = 1.5


def solve(
    problem: Problem,
    uncertainty: UncertaintySet | None,
    strategy: Strategy,
    backend: Backend,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    prover: Strategy | None = None,
    seed: int = 0,
    callback: Callable[[Progress], object] | None = None,
    resume: Progress | None = None,
    deadline: Deadline | None = None,
) -> Result:
    """Find the plan whose investment plus worst recourse cost is least, to a relative `gap`.

    `prover` is a strategy that bounds the worst case; it is run on the final plan, and the loop goes on if it finds
    a worse scenario. `callback` gets the state after each iteration, which `resume` takes. At the time limit or on
    Ctrl-C, the best plan so far is returned. `deadline` lets several calls share a clock.
    """
    run = _Run(problem, uncertainty, strategy, backend, gap, prover, seed, deadline, time_limit)
    if resume is not None:
        run.restore(resume)
    with run.deadline.catching_ctrl_c():
        try:
            run.iterate(callback or (lambda _: None))
            if run.lower_bound == math.inf:
                run.witness = _sole_cause(problem, backend, run.ledger.scenarios, run.deadline)
        except Stopped:
            run.wind_up()
        run.confirm(run.ledger.best())
    return run.result()


def evaluate(
    problem: Problem,
    plan: Any,
    uncertainty: UncertaintySet | None,
    strategy: Strategy,
    backend: Backend,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    prover: Strategy | None = None,
    seed: int = 0,
    earlier: Iterable[Floats] = (),
    deadline: Deadline | None = None,
) -> Result:
    """Find the worst case of one plan. The bounds of the result are on this plan's total.

    The search also starts from those of the `earlier` scenarios that the set contains.
    """
    run = _Run(problem, uncertainty, strategy, backend, gap, prover, seed, deadline, time_limit)
    ledger = run.ledger
    ledger.scenarios += [point for point in map(floats, earlier) if ledger.uncertainty.contains(point)]
    entry = ledger.entry(floats(plan))
    with run.deadline.catching_ctrl_c():
        try:
            ledger.search(entry, ledger.strategy, run.deadline)
            run.prove(entry)
        except Stopped:
            run.wind_up()
        run.confirm(entry)
    run.lower_bound = -math.inf if run.doubt else entry.total
    run.log()
    return run.result(entry)


def _sole_cause(problem: Problem, backend: Backend, scenarios: list[Floats], deadline: Deadline) -> Floats | None:
    """A scenario that no plan withstands, if one alone rules them all out."""
    for point in scenarios[::-1]:
        master, proposal = problem.master(backend), Proposal(None, final=False)
        master.add(point)
        while proposal.plan is None and not proposal.final and not deadline.expired:
            proposal = master.solve(1.0, deadline, None)
        if proposal.lower_bound == math.inf:
            return point
    return None


class _Run:
    def __init__(
        self,
        problem: Problem,
        uncertainty: UncertaintySet | None,
        strategy: Strategy,
        backend: Backend,
        gap: float,
        prover: Strategy | None,
        seed: int,
        deadline: Deadline | None,
        time_limit: float | None,
    ) -> None:
        if not 0 <= gap < math.inf:
            raise InputError(f"the gap must be 0 or more, not {gap}")
        if uncertainty is None or not len(uncertainty.centre):
            uncertainty, strategy, prover = NoUncertainty(), OnlyScenario(), None
        problem.check(len(uncertainty.centre))
        strategy.check(uncertainty)
        self.started, self.gap, self.prover = time.monotonic(), max(gap, _FINEST_GAP), prover
        self.deadline = (deadline or Deadline()).within(math.inf if time_limit is None else time_limit)
        self.ledger = Ledger(problem, uncertainty, strategy, backend, seed)
        self.lower_bound = -math.inf
        self.history: list[Iteration] = []
        self.stopped = self.unconfirmed = False
        self.witness: Floats | None = None
        self.doubt = ""

    def iterate(self, callback: Callable[[Progress], object]) -> None:
        ledger = self.ledger
        clock = self.deadline.within(self.deadline.remaining * (1 - _PROOF_SHARE)) if self.prover else self.deadline
        master, given = ledger.problem.master(ledger.backend), 0
        ledger.settle(clock)
        while not self.finished():
            for point in ledger.scenarios[given:]:
                master.add(point)
            given, asked = len(ledger.scenarios), (len(ledger.entries), self.master_gap())
            # The master stops early enough for its plan to be searched.
            reserve = min(1.5 * ledger.longest_search or 10.0, clock.remaining / (2 if ledger.entries else 5))
            master_clock = clock.within(clock.remaining - reserve)
            proposal = master.solve(self.master_gap(), master_clock, self.incumbent())
            out_of_time, ledger.appetite = master_clock.expired, master.appetite
            self.lower_bound = max(self.lower_bound, proposal.lower_bound)
            try:
                if proposal.plan is not None:
                    ledger.entry(proposal.plan)
                ledger.settle(clock)
            finally:
                self.log()
                callback(self.progress())
            if self.finished():
                return
            if out_of_time or clock.expired:
                raise Stopped("the time limit was reached")
            if proposal.final and (given, *asked) == (len(ledger.scenarios), len(ledger.entries), self.master_gap()):
                return

    def finished(self) -> bool:
        """Whether the gap is closed. Once it is closed against the worst case found, the proof gets its turn."""
        ledger = self.ledger
        while (best := ledger.best()) and self.closed(best.total):
            if not (ledger.screen(best, self.deadline) or self.prove(best)):
                break
            ledger.settle(self.deadline)
        return self.lower_bound == math.inf or (best is not None and self.closed(best.total, self.master_gap()))

    def prove(self, entry: Entry) -> bool:
        """Run the prover on a plan that needs it. True if it ran."""
        if self.prover is None or entry.proof_tried or entry.total == math.inf:
            return False
        entry.proof_tried = True
        if entry.upper_bound is None or entry.upper_bound - entry.total > self.gap * abs(entry.total):
            self.ledger.search(entry, self.prover, self.deadline)
        return True

    def wind_up(self) -> None:
        """After a stop: make sure that some plan has a price, and use any time that was kept for the proof."""
        self.stopped, ledger = True, self.ledger
        with suppress(Stopped):
            if ledger.best() is None and ledger.entries:
                ledger.search([*ledger.entries.values()][-1], ledger.strategy, Deadline(_LAST_SECONDS))
            while (best := ledger.best()) and ledger.screen(best, self.deadline):
                ledger.settle(self.deadline)
            if best and not self.deadline.expired:
                self.prove(best)

    def confirm(self, entry: Entry | None) -> None:
        """The last checks: the plan's price on the plain recourse, and the order of the bounds."""
        if entry is None or not math.isfinite(total := entry.total):
            return
        seconds = _LAST_SECONDS if self.stopped else max(self.deadline.remaining, _LAST_SECONDS)
        try:
            if not self.ledger.confirm(entry, Deadline(seconds)):
                self.doubt = (
                    f"the plain recourse prices this plan at {entry.total:.9g}, and the fast one at {total:.9g}"
                )
        except Stopped:
            self.stopped = self.unconfirmed = True
        if self.lower_bound > entry.total + 1e-6 * abs(entry.total) + 1e3 * self.resolution():
            self.doubt = self.doubt or f"the solver's bound of {self.lower_bound:.9g} is above this plan's total"
        if self.doubt:
            self.lower_bound = -math.inf
            self.history = [evolve(line, lower_bound=-math.inf) for line in self.history]

    def resolution(self) -> float:
        """Totals closer than this differ by round-off. It matters only for a total near 0."""
        if (best := self.ledger.best()) is None:
            return 0.0
        return 1e-9 * min(best.weight * best.cost_unit, abs(best.investment) or math.inf)

    def closed(self, total: float, gap: float | None = None) -> bool:
        allowed = (self.gap if gap is None else gap) * abs(total) + self.resolution()
        return math.isfinite(total) and total - self.lower_bound <= allowed

    def master_gap(self) -> float:
        """The gap to close against the worst case found: less than asked, where that makes room for a proof's slack."""
        best = self.ledger.best()
        if best is None or best.upper_bound is None or not best.total:
            return self.gap
        slack = (best.upper_bound - best.total) / abs(best.total)
        return self.gap - 1.01 * slack if slack < 0.9 * self.gap else self.gap

    def incumbent(self) -> Incumbent | None:
        best = self.ledger.best()
        return Incumbent(best.plan, best.total) if best and math.isfinite(best.total) else None

    def log(self) -> None:
        best = self.ledger.best()
        total = best.total if best else math.inf
        self.history.append(
            Iteration(
                number=len(self.history) + 1,
                lower_bound=min(self.lower_bound, total),
                total_cost=total,
                scenarios=len(self.ledger.scenarios),
                seconds=time.monotonic() - self.started,
            )
        )

    def progress(self) -> Progress:
        plans = tuple(entry.plan for entry in self.ledger.entries.values() if entry.searched)
        return Progress(history=tuple(self.history), scenarios=tuple(self.ledger.scenarios), plans=plans)

    def restore(self, progress: Progress) -> None:
        self.history = list(progress.history)
        self.ledger.scenarios = list(progress.scenarios) or self.ledger.scenarios
        for plan in progress.plans:
            self.ledger.entry(floats(plan))
        if self.history:
            self.lower_bound = max(line.lower_bound for line in self.history)
            self.started -= self.history[-1].seconds

    def status(self, best: Entry | None) -> Status:
        if self.lower_bound == math.inf:
            return Status.INFEASIBLE
        if self.doubt:
            return Status.STALLED
        if best and best.upper_bound is not None and self.closed(best.upper_bound) and not self.unconfirmed:
            return Status.OPTIMAL
        if self.deadline.interrupted:
            return Status.INTERRUPTED
        if best and best.examined and self.closed(best.total) and best.priced == len(self.ledger.scenarios):
            return Status.CONVERGED
        return Status.TIME_LIMIT if self.stopped else Status.STALLED

    def result(self, given: Entry | None = None) -> Result:
        """The outcome for the plan that was `given`, or else for the best one that no scenario has ruled out."""
        best, ledger = self.ledger.best(), self.ledger
        total = best.total if best else math.inf
        status = self.status(best)
        shown = given or (best if total < math.inf else None)
        worst = shown.worst if shown else None
        witness, notes = self.witness, tuple(self.notes(shown)) if shown and total < math.inf else ()
        if status is Status.INFEASIBLE and not shown and witness is None:
            witness, notes = (
                ledger.scenarios[-1],
                ("no plan that is allowed withstands all the scenarios at once; the last is shown",),
            )
        return Result(
            status=status,
            plan=shown.plan if shown else None,
            investment_cost=shown.investment if shown else math.inf,
            operating_cost=ledger.problem.weight * worst.cost if worst else math.inf,
            lower_bound=min(self.lower_bound, total),
            upper_bound=shown.upper_bound if shown else None,
            worst_case=worst.point if worst else witness,
            maxima=shown.maxima if shown else (),
            scenarios=tuple(ledger.scenarios),
            history=tuple(self.history),
            seconds=time.monotonic() - self.started,
            notes=notes,
        )

    def notes(self, entry: Entry) -> Iterator[str]:
        if not entry.searched and entry.upper_bound is None:
            yield "the search for this plan's worst case was cut short, so its cost may be far higher"
        elif not entry.examined and entry.upper_bound is None:
            yield "the run stopped before this plan was searched for a scenario with no feasible recourse"
        if self.doubt:
            yield f"{self.doubt}, so no lower bound is given; try another backend"
        if entry.note:
            yield entry.note
        elif self.prover and entry.upper_bound is None:
            yield "no proof: the run stopped first"
