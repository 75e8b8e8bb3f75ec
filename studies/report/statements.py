"""What an answer claims and what it rests on, in the words that the terminal and the report share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...core.result import Status, relative_gap
from ..precision import negligible_power
from ..words import listed, megawatts, money, percent, sentence

if TYPE_CHECKING:
    from ..answer import Answer
    from ..definition import Definition


def set_text(study: Definition) -> str:
    """The study's set, and those that groups have of their own."""
    settings = study.settings.uncertainty

    def named(name: str, gamma: float | None) -> str:
        return f"{name} with gamma {gamma:g}" if name == "budget" and gamma is not None else name

    own = {
        index: named(group.set, settings.gamma if group.gamma is None else group.gamma)
        for index, group in enumerate(settings.groups)
        if group.set
    }
    parts = [f"{name} for group {index}" for index, name in own.items()]
    if not own or len(own) < len(settings.groups):
        parts.append(named(settings.set, settings.gamma) + " for the rest" * bool(own))
    return listed(parts)


def uncertainty_statement(answer: Answer) -> str:
    study, calibration = answer.study, answer.calibration
    if not study.names:
        return "Nothing is uncertain."
    text = f"The uncertainty set is {set_text(study)}"
    if study.beta is None:
        return f"{text}, which has no confidence level."
    text += f", at beta {study.beta:.4g}"
    if calibration is None:
        level = study.settings.uncertainty.confidence or 1 - math.erfc(study.beta / math.sqrt(2)) / 2
        shown = "above 0.99999999" if level > 1 - 1e-8 else f"{level:.{4 - math.floor(math.log10(2 - 2 * level))}g}"
        return f"{text}: a nominal confidence of {shown}."
    if calibration.reached:
        return f"{text}, calibrated to a confidence of {calibration.target:.6g}."
    return f"{text}, which is not calibrated to the confidence of {calibration.target:.6g} that was asked for."


def method_statements(answer: Answer) -> Iterator[str]:
    """What a method with an objective of its own has reached."""
    objective, bound, study = answer.objective, answer.objective_bound, answer.study
    if answer.is_robust or objective is None or bound is None or not math.isfinite(objective):
        return
    text = f"The method {study.settings.method.name} minimises the investment plus {study.method.objective}"
    text += f": {money(objective)} for this plan"
    if math.isfinite(bound):
        gap = percent(relative_gap(objective, bound))
        text += f", and at least {money(bound)} for any plan{scope(answer)} (gap {gap})"
    yield f"{text}. Another plan may have a better worst case."


def notes(answer: Answer) -> list[str]:
    """The result's notes as sentences, without the one that `uncertainty_statement` gives."""
    return [text for text in map(sentence, answer.result.notes) if text != uncertainty_statement(answer)]


def _at_most_circuits(answer: Answer) -> list[str]:
    candidates, plan = answer.study.problem.network.candidates, answer.result.plan
    full = [] if plan is None else np.flatnonzero((plan > 0.5) & (plan > candidates.max_circuits - 0.5))
    return [candidates.lines.names[row] for row in full]


def limit_statements(answer: Answer) -> Iterator[str]:
    """What may keep a solved plan from being cheaper."""
    if answer.given_plan:
        return
    candidates, budget = answer.study.problem.network.candidates, answer.study.problem.budget
    if not len(candidates):
        yield "There are no candidates, so nothing can be built."
    elif budget is not None and budget >= candidates.cost @ candidates.max_circuits:
        yield f"The budget of {money(budget)} would pay for every candidate."
    elif budget is not None:
        chance = "; a larger one may allow a lower total" * math.isfinite(answer.total_cost)
        yield f"The investment is limited to a budget of {money(budget)}{chance}."
    if full := _at_most_circuits(answer):
        has, its = ("has", "its") if len(full) == 1 else ("have", "their")
        yield f"{listed(full)} {has} all the circuits that {its} max_circuits allows; more may allow a lower total."


def scope(answer: Answer) -> str:
    """The words that narrow "no plan" to the plans that were open to the run."""
    limits = ["the budget"] * (answer.study.problem.budget is not None)
    limits += ["max_circuits"] * bool(_at_most_circuits(answer))
    return f" within {listed(limits)}" if limits else ""


def worst_case_words(answer: Answer) -> str:
    return "worst case" + " found" * (answer.status is not Status.OPTIMAL)


def scenario_title(answer: Answer) -> str:
    if not answer.study.names:
        return "Dispatch"
    if answer.status is not Status.INFEASIBLE:
        return worst_case_words(answer).capitalize()
    if answer.result.plan is not None:
        return "A scenario in which this plan has no feasible dispatch"
    # The loop adds a note where it has not shown that one scenario alone rules out every plan.
    if not answer.result.notes:
        return f"A scenario in which no plan{scope(answer)} has a feasible dispatch"
    return "The scenario that rules out the remaining plans"


def imbalance_statements(answer: Answer) -> Iterator[str]:
    """Why an infeasible answer's scenario has no dispatch, where the totals alone show it."""
    problem, point = answer.study.problem, answer.result.worst_case
    if answer.status is not Status.INFEASIBLE or (point is None and problem.parameters):
        return
    network, units = problem.network, problem.network.generators
    demand, capacity = network.demand.copy(), units.capacity.copy()
    floor, slack = np.bincount(units.unit, units.lower, len(units)), negligible_power(network)
    for parameter, value in zip(problem.parameters, () if point is None else point, strict=True):
        (demand if parameter.is_load else capacity)[parameter.index] = value
    if short := [units.names[unit][-1] for unit in np.flatnonzero(capacity < floor - slack)]:
        yield f"The capacity is below the least output for {listed(short)}."
    fixed = float(network.fixed_demand.sum())
    if floor.sum() > demand.sum() + fixed + slack:
        least, most = megawatts(floor.sum()), megawatts(demand.sum() + fixed)
        excess = megawatts(floor.sum() - demand.sum() - fixed)
        yield f"The units must produce at least {least}, which is {excess} more than the whole demand of {most}."
    elif fixed > capacity.sum() + slack:
        yield f"The demand that cannot be shed, {megawatts(fixed)}, exceeds the capacity, {megawatts(capacity.sum())}."


def verdict(answer: Answer) -> tuple[str, str]:
    """A heading for the status, and the clause that says what it means here."""
    status, result, given = answer.status, answer.result, answer.given_plan
    asked, proven = answer.study.settings.solve.gap, result.proven_gap
    if not (given or answer.is_robust) and (own := _method_verdict(answer)):
        return own
    if status is Status.OPTIMAL:
        gap = percent(max(asked, 1e-6, proven if proven and math.isfinite(proven) else 0.0))
        if given:
            return "Proven", f"this plan's total is exact to within {gap}; no other plan was tried"
        return "Optimal", f"proven to within {gap}" + f", among the plans{scope(answer)}" * bool(scope(answer))
    if status is Status.CONVERGED:
        if given:
            meaning = "the search for this plan's worst case has ended, and no other plan was tried"
        else:
            meaning = "the gap is closed against the worst case found"
        return "Converged", meaning + ("" if proven is None else f"; the proven gap is {percent(proven)}")
    if status is Status.INFEASIBLE:
        uncertain = bool(answer.study.names)
        if given:
            meaning = "this plan has no feasible dispatch" + " in a scenario of the set" * uncertain
        else:
            meaning = f"no plan{scope(answer)} has a feasible dispatch" + " in every scenario of the set" * uncertain
        return "Infeasible", f"{meaning}, even with load shed"
    if status is Status.STALLED:
        gap = percent(asked) if not 0 < asked < 1e-6 else f"{asked:g}"
        return "Stalled", f"the solver's precision does not allow the gap of {gap} that was asked for"
    title = "Interrupted" if status is Status.INTERRUPTED else "Time limit"
    if not math.isfinite(answer.total_cost):
        return title, f"stopped before {'this plan had a finite cost' if given else 'a feasible plan was found'}"
    if given and not answer.study.names:
        return title, "this plan's cost is as shown"
    return title, f"this is the {'worst case' if given else 'best plan'} found so far"


def _method_verdict(answer: Answer) -> tuple[str, str] | None:
    status, method = answer.status, f"the method {answer.study.settings.method.name}"
    if status is Status.OPTIMAL:
        return "Proven", f"{method} has reached its optimum, and this plan's worst case is proven"
    if status is Status.CONVERGED:
        return "Converged", f"{method} has ended, and so has the search for this plan's worst case"
    if status is Status.INFEASIBLE and answer.result.plan is None:
        return "Infeasible", f"no plan{scope(answer)} is feasible for {method}"
    if status is Status.INFEASIBLE:
        return "Infeasible", f"the plan of {method} has no feasible dispatch in a scenario of the set"
    if status is Status.STALLED:
        return "Stalled", f"{method} has ended without closing its gap"
    return None


def advice(answer: Answer) -> str:
    """What would lead further, if anything is known to."""
    study = answer.study
    if answer.status is Status.INFEASIBLE:
        return f"Look at {listed(causes, 8)}." if (causes := list(_causes(answer))) else ""
    if answer.status is not Status.CONVERGED or answer.upper_bound is not None:
        return ""
    if not provable(study):
        return "A worse case may exist: there is no proof for this set."
    return "A worse case may exist." + " To try for a proof, add --set solve.certify=true." * (
        not study.settings.solve.certify
    )


def provable(study: Definition) -> bool:
    from ...strategies.proofs.proving import unprovable

    return study.uncertainty is None or not unprovable(study.uncertainty)


def _causes(answer: Answer) -> Iterator[str]:
    """Those things in this study that can leave no feasible dispatch."""
    problem, network = answer.study.problem, answer.study.problem.network
    if (network.generators.lower > 0).any():
        yield "network.min_output" if answer.study.settings.network.min_output else "the units with a fixed output"
    if network.fixed_demand.any() or (network.generators.upper < 0).any():
        yield "the fixed injections (negative loads, shunts)"
    if network.lines.shift.any() or network.candidates.lines.shift.any():
        yield "the phase shifts"
    if not (answer.given_plan or answer.is_robust):
        yield "method.name"
    if not answer.given_plan and len(network.candidates):
        yield "the candidates with their max_circuits"
        if problem.budget is not None:
            yield "planning.budget"
