"""The global worst case, with a proven bound."""

from __future__ import annotations

import math
from contextlib import suppress

from attrs import evolve, field, frozen

from ..core.arrays import Floats
from ..core.backend import Stop
from ..core.errors import InputError, Stopped
from ..core.problem import Recourse
from ..core.recourse import elastic
from ..core.sets import UncertaintySet
from ..core.strategy import Findings, Scenario, SearchContext, Strategy
from .kkt import Exceedance, exceed
from .multistart import Multistart
from .options import at_least
from .scaling import typical
from .taylor import Taylor

_PROOF = "proven by branching on the recourse's optimality conditions"
# A violation below this share of a typical right-hand side is within the solver's tolerance.
_VIOLATION = 1e-6


def climb_from(point: Floats, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext) -> Scenario:
    """A member of the set at least as bad as a point of its hull. A solver's own point may lie just outside."""
    start = uncertainty.maximize(recourse.evaluate(point).gradient)
    return Taylor().search(recourse, uncertainty, evolve(context, start=start)).worst


def with_scenario(findings: Findings, scenario: Scenario) -> Findings:
    """The findings, with this scenario if it is worse than all of theirs."""
    worst = findings.worst.cost
    if scenario.cost <= worst + 1e-9 * max(1.0, abs(worst)):
        return findings
    return evolve(findings, scenarios=(scenario, *findings.scenarios))


def unprovable(uncertainty: UncertaintySet) -> str:
    """Why no bound can be proven over this set, or nothing."""
    if uncertainty.members() is None and (not uncertainty.exact_maximizer or uncertainty.describe() is None):
        return f"the set {type(uncertainty).__name__} has no algebraic description as a convex set"
    return ""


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
        return self.prove(Multistart().search(recourse, uncertainty, context), recourse, uncertainty, context)

    def prove(
        self, findings: Findings, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext
    ) -> Findings:
        """Bound the cost, starting from what a search has found."""
        program, region = recourse.program(), uncertainty.describe()
        if findings.upper_bound is not None or math.isinf(findings.worst.cost) or program is None or region is None:
            return findings
        deadline = context.deadline.within(self.time_limit)
        result = Exceedance(math.inf, None, Stop.LIMIT)
        with suppress(Stopped):
            # The optimality conditions hold only where the recourse is feasible, so that comes first.
            if not recourse.always_feasible(uncertainty):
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
                    return evolve(findings, upper_bound=max(result.bound, findings.worst.cost), note=note)
                if findings.worst.cost <= found or deadline.expired:
                    break
        return evolve(findings, note=f"no proof: {_why(result)}")


def _why(result: Exceedance) -> str:
    if result.stop is Stop.FAILED:
        return f"the solver failed ({result.message})"
    return "time ran out" if result.stop is Stop.LIMIT else "the solver's answer did not survive checking"
