"""A proven upper bound by whichever method suits the size of the problem."""

from __future__ import annotations

import math
from contextlib import suppress

from attrs import evolve, field, frozen

from ..core.errors import Stopped
from ..core.problem import Recourse
from ..core.sets import UncertaintySet
from ..core.strategy import Findings, SearchContext, Strategy
from .affine import affine_bound
from .exact import Exact, climb_from, unprovable, with_scenario
from .kkt import pair_count
from .multistart import Multistart
from .options import at_least

# Branching on up to this many inequalities takes seconds.
_FEW_PAIRS = 150


@frozen(kw_only=True)
class Certify(Strategy):
    """Multistart, then a proof: exact for small problems, and otherwise by an affine rule.

    The exact method gets `exact_seconds`; the rule is refined until it is within `tolerance`, relative, of the worst
    scenario, or stops improving, or has had `affine_seconds`. Where there is no proof, the note says why.
    """

    tolerance: float = field(default=2e-5, validator=at_least(0))
    exact_seconds: float = field(default=30.0, validator=at_least(0))
    affine_seconds: float = field(default=600.0, validator=at_least(0))

    def search(self, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext) -> Findings:
        findings = Multistart().search(recourse, uncertainty, context)
        if findings.upper_bound is not None or math.isinf(findings.worst.cost):
            return findings
        if reason := unprovable(uncertainty):
            return evolve(findings, note=f"no proof: {reason}")
        if (program := recourse.program()) is None:
            return evolve(findings, note="no proof: the problem does not give its recourse in matrix form")
        findings = evolve(findings, note="no proof: time ran out")
        with suppress(Stopped):
            if self.exact_seconds and pair_count(program) <= _FEW_PAIRS:
                findings = Exact(time_limit=self.exact_seconds).prove(findings, recourse, uncertainty, context)
            if math.isfinite(findings.worst.cost) and self.affine_seconds and not self._tight(findings):
                findings = self._by_rule(findings, recourse, uncertainty, context)
        return findings

    def _good_enough(self, findings: Findings) -> float:
        return findings.worst.cost + self.tolerance * abs(findings.worst.cost)

    def _tight(self, findings: Findings) -> bool:
        return findings.upper_bound is not None and findings.upper_bound <= self._good_enough(findings)

    def _by_rule(
        self, findings: Findings, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext
    ) -> Findings:
        program, region, point = recourse.condensed(), uncertainty.describe(), findings.worst.point
        x = recourse.decisions(point)
        if program is None or region is None or x is None:
            return evolve(findings, note="no proof: the problem does not give its recourse's decisions")
        deadline = context.deadline.within(self.affine_seconds)
        result = affine_bound(
            program, uncertainty, region, point, x[program.kept_columns], self._good_enough(findings), deadline
        )
        if result.bound < (math.inf if findings.upper_bound is None else findings.upper_bound):
            note = "proven by an affine recourse rule that was checked to be feasible on the whole set"
            findings = evolve(findings, upper_bound=max(result.bound, findings.worst.cost), note=note)
        elif findings.upper_bound is None:
            findings = evolve(findings, note=f"no proof: {result.reason}")
        # Where the rule is strained, a worse scenario may be the cause.
        with suppress(Stopped):
            for direction in result.strained:
                found = climb_from(uncertainty.maximize(direction), recourse, uncertainty, context)
                findings = with_scenario(findings, found)
        return findings
