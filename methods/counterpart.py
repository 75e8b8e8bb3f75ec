"""A two-stage problem under an affine rule, as one cone program over the plan and the rule."""

from __future__ import annotations

import math

import numpy as np

from ..core.arrays import Floats, Sparse, beside, diagonal, stacked, zeros
from ..core.deadline import Deadline
from ..core.programs.condensed import CondensedProgram
from ..core.programs.conic import ConeProgram
from ..core.programs.linear import ParametricProgram
from ..core.sets import SetDescription, UncertaintySet
from ..core.twostage import TwoStageProblem, program_of
from ..strategies.proofs.robust_rows import Requirements, RuleProgram
from ..strategies.proofs.rule import Rule, check
from ..strategies.proofs.scaling import FAR, reach_of, typical_bound

# A rule may pass a bound by this share of a typical one. The excess is charged at ten times the dearest price.
_TOLERANCE = 1e-6


def entries_of(recourse: ParametricProgram, region: SetDescription) -> int:
    """About how many entries the counterpart has."""
    base, size = recourse.base, len(region.lower)
    terms = min(size, recourse.parameters)
    return 2 * (base.matrix.nnz + base.columns) * terms * size


class Counterpart:
    """Columns: the plan, then those of a `RuleProgram`. The objective is the total over the weight, less `offset`.

    The `slack` columns let an inequality be broken at a penalty.
    """

    def __init__(self, problem: TwoStageProblem, region: SetDescription) -> None:
        first = self.first = problem.first_stage
        self.region = region
        self.basis, self.directions = _coordinates(region)
        needs, link = _requirements(problem, region)
        dearest = np.abs(problem.recourse_program.base.cost).max(initial=1.0)
        self.rules = RuleProgram(needs, region, self.basis, 1e3 * dearest)
        rules, equal, size = self.rules.program, needs.equal, first.columns
        on_plan = stacked(
            link[equal],
            zeros(rules.zeros - equal.sum(), size),
            -link[~equal],
            zeros(len(rules.constant) - rules.zeros - (~equal).sum(), size),
        )
        matrix, constant = beside(on_plan, rules.matrix), rules.constant
        own = stacked(first.matrix, diagonal(np.ones(size)))
        own = beside(own, zeros(own.shape[0], len(rules.cost)))
        lower, upper = np.append(first.row_lower, first.lower), np.append(first.row_upper, first.upper)
        low, high, linear = np.isfinite(lower), np.isfinite(upper), rules.zeros + rules.signs
        self.program = ConeProgram(
            np.append(first.cost / problem.weight, rules.cost),
            stacked(matrix[:linear], own[low], -own[high], matrix[linear:]),
            np.concatenate([constant[:linear], -lower[low], upper[high], constant[linear:]]),
            rules.zeros,
            rules.signs + int(low.sum() + high.sum()),
            rules.cones,
        )
        self.offset = first.offset / problem.weight + problem.recourse_program.base.offset
        self.integer = np.append(first.integer, np.zeros(len(rules.cost), dtype=bool))
        self.slack = size + np.arange(len(rules.cost))[self.rules.excess]

    def checked(
        self, x: Floats, problem: TwoStageProblem, uncertainty: UncertaintySet, deadline: Deadline
    ) -> tuple[Floats, float]:
        """The plan in a solution, and its rule's worst cost by the set's own support: infinite if the rule fails."""
        first, origin = self.first, self.region.origin
        plan = np.clip(
            np.where(first.integer, np.round(x[: first.columns]), x[: first.columns]), first.lower, first.upper
        )
        level, gain = self.rules.rule(x[first.columns :])
        rule = Rule(level - gain @ (self.directions @ origin), zeros(len(level), len(origin)), gain, self.directions)
        program = program_of(problem, plan)
        verdict = check(rule, CondensedProgram(program), uncertainty, deadline)
        if verdict.violations.max(initial=0.0) > _TOLERANCE * typical_bound(program, origin):
            return plan, math.inf
        return plan, verdict.cost + 10 * np.abs(program.base.cost).max(initial=0.0) * verdict.violations.sum()


def _coordinates(region: SetDescription) -> tuple[Floats, Floats]:
    """What a rule can depend on: `basis.T @ u`, with orthonormal columns, which is `directions @ (d - origin)`."""
    factor = region.factor.toarray()
    reach = np.linalg.norm(factor, axis=1, keepdims=True)
    reach[reach == 0] = 1.0
    left, sizes, right = np.linalg.svd(factor / reach, full_matrices=False)
    kept = sizes > 1e-9 * sizes.max()
    basis, directions = right[kept].T, (left[:, kept] / reach / sizes[kept]).T
    if kept.sum() == factor.shape[1]:
        # The set's own coordinates keep the program sparse.
        return np.eye(len(basis)), basis @ directions
    return basis, directions


def _requirements(problem: TwoStageProblem, region: SetDescription) -> tuple[Requirements, Sparse]:
    """The objective, the equalities and each side of the other rows and bounds; and the plan's terms in those."""
    program, origin = problem.recourse_program, region.origin
    at, far = program.at(origin), FAR * reach_of(program, origin)
    matrix = stacked(at.matrix, diagonal(np.ones(at.columns)))
    link = stacked(problem.link, zeros(at.columns, problem.link.shape[1]))
    lower, upper = np.append(at.row_lower, at.lower), np.append(at.row_upper, at.upper)
    falls, rises = (stacked(program.row_shift, shift) for shift in (program.lower_shift, program.upper_shift))
    equal = (lower == upper) & (abs(falls - rises).sum(axis=1) == 0)
    # A far bound is left out, which keeps the bound true. The check still holds a rule to it.
    linked = np.diff(link.indptr) > 0
    high, low = equal | (upper < np.where(linked, np.inf, far)), ~equal & (lower > -np.where(linked, np.inf, far))
    drift = stacked(zeros(1, len(origin)), -rises[high], falls[low]) @ region.factor
    needs = Requirements(
        np.concatenate([[0.0], -upper[high], lower[low]]),
        drift.toarray(),
        stacked(at.cost[None], matrix[high], -matrix[low]),
        np.concatenate([[False], equal[high], np.zeros(low.sum(), dtype=bool)]),
    )
    return needs, stacked(zeros(1, link.shape[1]), link[high], -link[low])
