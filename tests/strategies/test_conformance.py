import math

import numpy as np
import pytest
from attrs import evolve

from gridhedge.core import Findings, InputError, Scenario, Strategy
from gridhedge.strategies import Certify, Exact, Multistart, Taylor, check_strategy


@pytest.mark.parametrize("strategy", [Taylor(), Multistart(), Certify(), Certify(exact_seconds=0)], ids=repr)
def test_built_in_strategies_pass_every_check(strategy):
    assert set(check_strategy(strategy).values()) == {"passed"}


def test_what_exact_refuses_is_reported():
    skipped = {name: outcome for name, outcome in check_strategy(Exact()).items() if outcome != "passed"}
    assert set(skipped) == {
        "searches a set with no description",
        "proves nothing from a local maximizer",
        "works without the matrix form",
    }
    assert all("multistart" in outcome for outcome in skipped.values())


class Altered(Strategy):
    def __init__(self, change):
        self.change = change

    def search(self, recourse, uncertainty, context):
        return self.change(Taylor().search(recourse, uncertainty, context), recourse, uncertainty)


def at(point, recourse):
    return Findings([Scenario(point, recourse.evaluate(point).cost)])


def with_cost(found, cost):
    return Findings([evolve(found.worst, cost=cost)])


def unseeded(found, recourse, uncertainty):
    other = at(uncertainty.maximize(np.random.default_rng().normal(size=2)), recourse)
    return Findings([*found.scenarios, *other.scenarios])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda found, *_: evolve(found, upper_bound=found.worst.cost), "is below the worst case"),
        (lambda found, *_: evolve(found, upper_bound=1e9), "no exact maximiser"),
        (lambda found, *_: with_cost(found, found.worst.cost + 1), "the cost reported"),
        (lambda found, *_: with_cost(found, 0.0) if math.isinf(found.worst.cost) else found, "reports infeasible"),
        (lambda found, recourse, _: at(3 * found.worst.point, recourse), "is not in the set"),
        (lambda _, recourse, uncertainty: at(uncertainty.centre, recourse), "where the centre costs"),
        (lambda *_: Findings([]), "with a scenario"),
        (lambda *_: 1 / 0, "ZeroDivisionError"),
        (unseeded, "two searches differ"),
    ],
)
def test_broken_strategies_fail(change, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_strategy(Altered(change))


def test_refusing_every_set_is_no_way_to_pass():
    class Fussy(Altered):
        def check(self, uncertainty):
            raise InputError("no")

    with pytest.raises(AssertionError, match="nothing can be checked"):
        check_strategy(Fussy(None))
