"""The check that a backend keeps the promises of its interface."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from math import inf
from typing import Any

import numpy as np
from attrs import evolve
from numpy.random import default_rng
from scipy import sparse

from ..core.arrays import Floats, floats, zeros
from ..core.backend import Backend, Limits, Model, Solution, Stop
from ..core.conformance import expect, expect_close, run_checks, shipped
from ..core.deadline import Deadline
from ..core.programs.linear import LinearProgram
from .answers import duality_gap, is_feasible
from .enumerated import FAMILIES, Enumerated, covering, fixed_charge, knapsack, signed


def check_backend(backend: Backend) -> dict[str, str]:
    """Raise `AssertionError`, listing every failure, unless the backend solves small programs with known answers.

    Returns each check's name with "passed". It takes a few seconds, as two checks wait for a deadline.
    """
    expect(isinstance(backend, Backend), f"{backend!r} is not an instance of Backend")
    checks = (
        _continuous_program_with_duals,
        _ranged_free_and_empty_rows,
        _no_rows_or_no_columns,
        _random_programs_are_proven_by_their_duals,
        _full_precision,
        _infeasible_programs,
        _unbounded_programs,
        _integer_programs,
        _bound_is_true_at_a_gap,
        _generated_programs_agree_with_enumeration,
        _gap_of_zero_is_closed,
        _large_and_small_coefficients,
        _huge_bounds_are_not_misread,
        _start_is_only_a_hint,
        _model_follows_changes,
        _no_change_is_lost,
        _shares_a_process_with_highspy,
        _expired_deadline,
        _bound_is_true_at_a_time_limit,
        _interrupt_ends_a_solve,
        _pickles,
    )
    return run_checks(backend, checks)


def _solved(backend: Backend, program: LinearProgram, optimum: float | None, limits: Limits | None = None) -> Solution:
    return _optimal(backend.solve(program, limits or Limits()), program, optimum)


def _optimal(solution: Solution, program: LinearProgram, optimum: float | None) -> Solution:
    expect(solution.stop is Stop.OPTIMAL, f"a program with an optimum ended as {solution.stop} {solution.message}")
    x = _point(solution, program)
    if optimum is not None:
        expect_close(solution.objective, optimum, "the objective")
        expect_close(solution.bound, optimum, "the bound")
    if not program.integer.any():
        duals = solution.row_duals
        expect(isinstance(duals, np.ndarray) and duals.shape == (program.rows,), f"row_duals is {duals!r}")
        expect(duality_gap(program, x, floats(duals)) < 1e-6, f"the duals {duals} do not prove {x} optimal")
    return solution


def _point(solution: Solution, program: LinearProgram) -> Floats:
    x = solution.x
    expect(isinstance(x, np.ndarray) and is_feasible(program, x), f"x is {x!r}, not a feasible point")
    expect_close(solution.objective, program.cost @ floats(x) + program.offset, "the objective at x")
    return floats(x)


def _ends_as(backend: Backend, stop: Stop, programs: dict[str, LinearProgram]) -> None:
    for name, program in programs.items():
        solution = backend.solve(program, Limits())
        expect(solution.stop is stop, f"the {stop} program with {name} ended as {solution.stop} {solution.message}")
        expect(stop is Stop.UNBOUNDED or solution.x is None, f"the infeasible program with {name} has a point")
        expect(stop is Stop.INFEASIBLE or solution.bound == -inf, f"the unbounded program with {name} has a bound")


def _dispatch() -> LinearProgram:
    """Three units meet a demand of 10; the cheapest is held to 4 by a row, and the dearest to 1 or more."""
    return LinearProgram([1, 3, 7], [[1, 1, 1], [1, 0, 0], [0, 0, 1]], [10, -inf, 1], [10, 4, inf], offset=100.0)


def _knapsack(offset: float = 0.0) -> tuple[LinearProgram, float]:
    rng = default_rng(1)
    weights = rng.integers(20, 60, (3, 14))
    cost, room = -weights.mean(axis=0) - rng.random(14), weights.sum(axis=1) // 2
    choices = floats(list(product((0, 1), repeat=14)))
    optimum = (choices @ cost)[(choices @ weights.T <= room).all(axis=1)].min() + offset
    ones = np.ones(14)
    return LinearProgram(cost, weights, np.full(3, -inf), room, 0 * ones, ones, ones, offset), optimum


def _market_split() -> LinearProgram:
    """Equations over 0 and 1 with a planted solution that branching cannot find. The optimum is the offset, -50."""
    rng = default_rng(2)
    weights = rng.integers(0, 100, (7, 60))
    sides, binary = weights @ rng.integers(0, 2, 60), np.arange(74) < 60
    matrix = np.hstack([weights, np.eye(7), -np.eye(7)])
    return LinearProgram(~binary, matrix, sides, sides, np.zeros(74), np.where(binary, 1, inf), binary, -50.0)


def _continuous_program_with_duals(backend: Backend) -> None:
    program = _dispatch()
    solution = _solved(backend, program, 126)
    expect_close(solution.x, [4, 5, 1], "x")
    expect_close(solution.row_duals, [3, -2, 4], "row_duals")
    for name in ("cost", "row_lower", "row_upper", "lower", "upper"):
        expect(np.array_equal(getattr(program, name), getattr(_dispatch(), name)), f"solving changed program.{name}")


def _ranged_free_and_empty_rows(backend: Backend) -> None:
    program = LinearProgram(
        cost=[2, -3, 1, -1, 0, 5],
        matrix=[[1, 1, 1, 0, 0, 0], [1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0]],
        row_lower=[-inf, -4, -1, -4],
        row_upper=[inf, 6, 1, 6],
        lower=[-inf, -inf, -7, -inf, 2, 3],
        upper=[inf, inf, -2, -1, 9, 3],
    )
    expect_close(_solved(backend, program, -17).row_duals, [0, 2, 0, -3], "row_duals")
    _solved(backend, evolve(program, integer=np.ones(6)), -17)


def _no_rows_or_no_columns(backend: Backend) -> None:
    program = LinearProgram([1, -2], zeros(0, 2), [], [], [-1.5, 0], [4, 2.5], offset=1.0)
    _solved(backend, program, -5.5)
    _solved(backend, evolve(program, integer=[True, True]), -4)
    _solved(backend, evolve(program, cost=[0, 0]), 1)
    _solved(backend, LinearProgram([], zeros(1, 0), [-1], [1], offset=3.0), 3)


def _random_programs_are_proven_by_their_duals(backend: Backend) -> None:
    rng = default_rng(0)
    for _ in range(5):
        matrix, x = rng.normal(size=(8, 12)) * (rng.random((8, 12)) < 0.5), rng.normal(size=12)
        below, above = rng.choice([0, 1, inf], (2, 8))
        rows = matrix @ x
        _solved(backend, LinearProgram(rng.normal(size=12), matrix, rows - below, rows + above, x - 2, x + 3), None)


def _full_precision(backend: Backend) -> None:
    side = 1e6 * np.pi
    program = LinearProgram([np.e, 0], [[3, 1]], [side], [inf], upper=[inf, 1])
    solution = _solved(backend, program, np.e * (side - 1) / 3)
    expect_close(solution.x, [(side - 1) / 3, 1], "x, to ten digits,", 1e-10)
    expect_close(solution.row_duals, [np.e / 3], "row_duals, to ten digits,", 1e-10)


def _infeasible_programs(backend: Backend) -> None:
    clash = LinearProgram([1, 1], [[1, 1], [1, 1]], [3, -inf], [inf, 2])
    programs = {
        "clashing rows": clash,
        "clashing rows and integers": evolve(clash, integer=[True, False]),
        "a ray of descent": clash.with_columns([-1], [0], [inf]),
        "an empty row": LinearProgram([1], [[0]], [1], [2]),
        "crossed bounds": LinearProgram([1], [[1]], [0], [9], [2], [1]),
        "only fractional points": LinearProgram([1, 1], [[2, 2]], [3], [3], [0, 0], [5, 5], [True, True]),
    }
    _ends_as(backend, Stop.INFEASIBLE, programs)


def _unbounded_programs(backend: Backend) -> None:
    ray = LinearProgram([-1, 0], [[1, -1]], [-inf], [1])
    programs = {
        "a ray": ray,
        "a ray and integers": evolve(ray, integer=[True, False]),
        "a free integer in no row": LinearProgram([-1, 1], [[0, 2]], [1], [5], [-inf, 0], integer=[True, True]),
        "no rows": LinearProgram([1], zeros(0, 1), [], [], [-inf], [0]),
    }
    _ends_as(backend, Stop.UNBOUNDED, programs)


def _integer_programs(backend: Backend) -> None:
    _solved(backend, *_knapsack(25.0))
    mixed = LinearProgram([-3, 2, 1], [[2, 0, -1], [0, 2, 0]], [-inf, -7], [14.5, inf], [0, -inf, 0], [inf, inf, 1])
    expect_close(_solved(backend, evolve(mixed, integer=[True, True, False]), -27).x, [7, -3, 0], "x")


def _bound_is_true_at_a_gap(backend: Backend) -> None:
    # An offset that cancels most of the objective shows whether the gap includes it.
    cases = [(*_knapsack(offset), gap) for offset, gap in product((0.0, 280.0), (0.02, 0.3))]
    # Here the first point that a solver finds is within the gap, and is not the optimum.
    for program, optimum, gap in [*cases, (evolve(_market_split(), offset=1e6), 1e6, 0.1)]:
        found = _solved(backend, program, None, Limits(gap=gap, deadline=Deadline(20.0)))
        expect(found.bound <= optimum + 1e-6, f"the bound {found.bound} is above the optimum, {optimum}")
        closed = found.objective - found.bound <= gap * max(abs(found.objective), abs(found.bound)) + 1e-6
        expect(closed, f"the objective {found.objective} and the bound {found.bound} are not within the gap {gap}")


def _agrees(case: Enumerated, solution: Solution, what: str) -> None:
    program, optimum = case.program, case.optimum
    if optimum == inf:
        expect(solution.stop is Stop.INFEASIBLE, f"{what} has no feasible point, and ended as {solution.stop}")
        return
    expect(solution.stop is Stop.OPTIMAL, f"{what} ended as {solution.stop} {solution.message}")
    _point(solution, program)
    slack = 1e-6 * (abs(optimum - program.offset) + np.median(np.abs(program.cost))) + 1e-12 * abs(optimum)
    for name, value in (("objective", solution.objective), ("bound", solution.bound)):
        expect(abs(value - optimum) <= slack, f"the {name} of {what} is {value}, where the optimum is {optimum}")


def _generated_programs_agree_with_enumeration(backend: Backend) -> None:
    cases = {f"{kind.__name__} program {seed}": kind(default_rng(seed)) for kind in FAMILIES for seed in range(4)}
    # CBC 2.10 loses these optima to probing, and to flow cover cuts.
    cases |= {f"covering program {seed}": covering(default_rng(seed)) for seed in (24, 298)}
    cases["a program with a ranged row"] = signed(default_rng(1286))
    for what, case in cases.items():
        _agrees(case, backend.solve(case.program, Limits()), what)


def _gap_of_zero_is_closed(backend: Backend) -> None:
    # With this offset, a solver that keeps its default gap of 1e-4 stops at the first good point.
    for seed in range(4):
        case = knapsack(default_rng(seed)).shifted(1e7)
        _agrees(case, backend.solve(case.program, Limits(gap=0.0)), f"knapsack {seed} with a large offset")


def _large_and_small_coefficients(backend: Backend) -> None:
    """Studies are scaled before a backend sees them, so more is not asked; and a backend may give up."""
    for seed, (money, rows, columns) in enumerate(product((1e-2, 1e4), (1e-3, 1e3), (1e-2, 1e2))):
        for kind in (FAMILIES[seed % 3], fixed_charge):
            case = kind(default_rng(seed)).in_units(money, rows, columns)
            if (solution := backend.solve(case.program, Limits())).stop is not Stop.FAILED:
                _agrees(case, solution, f"{kind.__name__} program {seed} in other units")


def _huge_bounds_are_not_misread(backend: Backend) -> None:
    for huge in (1e20, 1e30):
        program = evolve(_dispatch(), upper=np.full(3, huge), row_lower=[10, -huge, 1], row_upper=[10, 4, huge])
        for integer in (False, True):
            solution = backend.solve(evolve(program, integer=[integer] * 3), Limits())
            if solution.stop is not Stop.FAILED:
                _agrees(Enumerated(program, 126), solution, f"a program with bounds of {huge}")


def _start_is_only_a_hint(backend: Backend) -> None:
    program, optimum = _knapsack()
    best = np.round(floats(_solved(backend, program, optimum).x))
    for start in (np.zeros(14), np.ones(14), best):
        _solved(backend, program, optimum, Limits(start=start))


def _model_follows_changes(backend: Backend) -> None:
    for integer in (False, True):
        model = backend.load(evolve(_dispatch(), integer=[integer, False, False]))
        _optimal(model.solve(), model.program, 126)
        model.set_row_bounds(floats([12, -inf, 1]), floats([12, 4, inf]))
        _optimal(model.solve(), model.program, 132)
        model.set_bounds(np.zeros(3), floats([9, 1, 1]))
        expect(model.solve().stop is Stop.INFEASIBLE, "new bounds make the program infeasible, but that went unseen")
        model.set_bounds(np.zeros(3), floats([9, 6, 9]))
        _optimal(model.solve(), model.program, 136)
        model.set_cost(floats([1, 8, 7]))
        _optimal(model.solve(), model.program, 160)
        model.add_rows(floats([[0, 1, 0]]), floats([2]), floats([inf]))
        _optimal(model.solve(), model.program, 162)
        model.add_columns(floats([2]), floats([0]), floats([3]), floats([[1], [0], [0], [0]]))
        _optimal(model.solve(), model.program, 147)
        model.add_columns(floats([-1]), floats([0]), floats([7]))
        _optimal(model.solve(), model.program, 140)
        model.reset()
        _optimal(model.solve(), model.program, 140)


def _no_change_is_lost(backend: Backend) -> None:
    """A solver may refuse these changes. The model must then fail, and not answer as if they had not been made."""
    one, twice = floats([1]), sparse.csr_array(([0.5, 0.5], [2, 2], [0, 2]), shape=(1, 3))
    changes: dict[str, tuple[Callable[[Model], None], float]] = {
        "a row with an entry of 1e16": (lambda m: m.add_rows(floats([[0, 0, 1e16]]), 2e16 * one, inf * one), 130),
        "a column with an entry of 1e16": (lambda m: m.add_columns(-one, one, one, floats([[0], [0], [1e16]])), 121),
    }
    if backend.warm_start:
        changes["a row with an entry in two parts"] = (lambda m: m.add_rows(twice, 2 * one, inf * one), 130)
    for what, (change, optimum) in changes.items():
        model = backend.load(_dispatch())
        model.solve()
        try:
            change(model)
            solution = model.solve()
        except Exception:  # any error is better than silence
            continue
        if solution.stop is Stop.OPTIMAL:
            expect_close(solution.objective, optimum, f"after adding {what}, the objective")


def _shares_a_process_with_highspy(backend: Backend) -> None:
    """HiGHS keeps a scheduler for each thread that calls it, and refuses there any other number of threads."""
    import highspy

    def theirs() -> bool:
        highs: Any = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        return highs.run() == highspy.HighsStatus.kOk

    def in_turns() -> None:
        theirs()
        _solved(backend, _dispatch(), 126)
        _solved(backend, evolve(_dispatch(), integer=[True] * 3), 126)
        _optimal(backend.load(_dispatch()).solve(), _dispatch(), 126)
        expect(theirs(), "highspy ran with 2 threads before the backend did, and is now refused")

    # A new thread has no scheduler yet, and takes its own with it.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(in_turns).result()


def _cut_short(backend: Backend, deadline: Deadline) -> None:
    program, began = _market_split(), time.monotonic()
    outcome: list[Solution | Exception] = []

    def solve() -> None:
        try:
            outcome.append(backend.solve(program, Limits(deadline=deadline)))
        except Exception as error:
            outcome.append(error)

    # In a thread, so that a backend that ignores the deadline fails this check instead of hanging it.
    thread = threading.Thread(target=solve, daemon=True)
    thread.start()
    while thread.is_alive() and not deadline.expired:
        thread.join(0.05)
    thread.join(5.0)
    expect(outcome, f"after {time.monotonic() - began:.0f} s the solver still runs, long past the deadline")
    if isinstance(solution := outcome[0], Exception):
        raise solution
    honest = solution.stop is Stop.LIMIT or (solution.stop is Stop.OPTIMAL and solution.objective < -50 + 1e-6)
    expect(honest, f"a solve that was cut short at {solution.objective} ended as {solution.stop} {solution.message}")
    expect(solution.bound <= -50 + 1e-6, f"the bound {solution.bound} is above the optimum, -50")
    if solution.x is not None:
        _point(solution, program)


def _expired_deadline(backend: Backend) -> None:
    _cut_short(backend, Deadline(0.0))


def _bound_is_true_at_a_time_limit(backend: Backend) -> None:
    _cut_short(backend, Deadline(0.4))


def _interrupt_ends_a_solve(backend: Backend) -> None:
    # The time limit only ends a solver that has already failed the check.
    deadline = Deadline(15.0)
    threading.Timer(0.3, deadline.interrupt).start()
    _cut_short(backend, deadline)


def _pickles(backend: Backend) -> None:
    _solved(shipped(backend), _dispatch(), 126)
