"""The global worst case, with a proven bound."""

from __future__ import annotations

import math
from contextlib import suppress

from attrs import evolve, field, frozen

from ..core.backend import Stop
from ..core.errors import InputError, Stopped
from ..core.problem import Recourse
from ..core.recourse import elastic
from ..core.sets import UncertaintySet
from ..core.strategy import Findings, SearchContext, Strategy
from .kkt import Exceedance, exceed
from .multistart import Multistart
from .options import at_least
from .proving import by_rule, climb_from, settled, unprovable, with_bound, with_scenario
from .scaling import typical

_PROOF = "the upper bound is proven by branching on the recourse's optimality conditions"
# A violation below this share of a typical right-hand side is within the solver's tolerance.
_VIOLATION = 1e-6


@frozen(kw_only=True)
class Exact(Strategy):
    """Multistart, then branch and bound on the recourse's optimality conditions. For systems of up to tens of buses.

    The bound is within `tolerance`, relative, of the worst scenario. At the deadline, or after `time_limit` seconds
    of one search, the best scenario and the bound so far are returned.
    """

    tolerance: float = field(default=1e-6, validator=at_least(1e-8))
    time_limit: float = field(default=math.inf, validator=at_least(0))

    def check(self, uncertainty: UncertaintySet) -> None:
        if reason := unprovable(uncertainty):
            raise InputError(
                f"the exact strategy cannot be used: {reason}. Use the multistart strategy, or the ellipsoid set"
            )

    def search(self, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext) -> Findings:
        self.check(uncertainty)
        if uncertainty.members() is None and recourse.program() is None:
            raise InputError("the exact strategy needs the recourse in matrix form. Use the multistart strategy")
        findings = Multistart().search(recourse, uncertainty, context)
        clock = evolve(context, deadline=context.deadline.within(self.time_limit))
        # Branching that is cut short often has no bound yet, so a search on a clock first gets one from a rule.
        if 0 < (seconds := clock.deadline.remaining) < math.inf and not settled(findings, self.tolerance):
            with suppress(Stopped):
                findings = by_rule(findings, recourse, uncertainty, clock, self.tolerance, seconds / 2)
        return self.prove(findings, recourse, uncertainty, clock)

    def prove(
        self, findings: Findings, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext
    ) -> Findings:
        """Bound the cost, starting from what a search has found."""
        program, region = recourse.program(), uncertainty.describe()
        if settled(findings, self.tolerance) or program is None or region is None:
            return findings
        deadline = context.deadline.within(self.time_limit)
        result = Exceedance(math.inf, None, Stop.LIMIT)
        with suppress(Stopped):
            # The conditions hold only where the recourse is feasible, so that comes first. Any bound implies it.
            if findings.upper_bound is None and not recourse.always_feasible(uncertainty):
                at = program.at(uncertainty.centre)
                size = max(typical(at.row_lower), typical(at.row_upper))
                result = exceed(elastic(program), region, _VIOLATION * size, size, _VIOLATION * size, deadline)
                if result.point is not None:
                    findings = with_scenario(findings, climb_from(result.point, recourse, uncertainty, context))
                if math.isinf(findings.worst.cost):
                    return findings
                if result.bound > 10 * _VIOLATION * size:
                    return evolve(findings, note=f"no proof that the recourse is always feasible: {_why(result)}")
            while True:
                found = findings.worst.cost
                size = max(abs(found), abs(found - program.base.offset), typical(program.base.cost))
                step = self.tolerance * max(abs(found), 1e-3 * size)
                result = exceed(program, region, found + step, found + 10 * size, step, deadline)
                if result.point is not None:
                    findings = with_scenario(findings, climb_from(result.point, recourse, uncertainty, context))
                if math.isinf(findings.worst.cost):
                    return findings
                if math.isfinite(result.bound) and findings.worst.cost <= result.bound + step:
                    note = _PROOF if result.stop is not Stop.LIMIT else f"{_PROOF}, as far as time allowed"
                    return with_bound(findings, max(result.bound, findings.worst.cost), note)
                if findings.worst.cost <= found or deadline.expired:
                    break
        return with_bound(findings, math.inf, f"no proof: {_why(result)}")


def _why(result: Exceedance) -> str:
    if result.stop is Stop.FAILED:
        return f"the solver failed ({result.message})"
    return "time ran out" if result.stop is Stop.LIMIT else "the solver's answer did not survive checking"
