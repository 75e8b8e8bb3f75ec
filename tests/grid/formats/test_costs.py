"""Costs that are convex only where it matters, and units whose limits stand for "none"."""

import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

from gridhedge.core.errors import InputError, InputWarning
from gridhedge.grid.formats.case import Case
from gridhedge.grid.formats.costs import CHORD_ERROR
from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.matpower.writer import write_case

pytestmark = pytest.mark.filterwarnings("error::gridhedge.core.errors.InputWarning")

FIFTY = (0, 200, [2, 0, 0, 2, 50, 0])
SCALES = [(1, 1), (1e-9, 1), (1e6, 1e-2), (1e-6, 1e2)]


def one_bus(*units, load=100, money=1, power=1):
    """Units as (Pmin, Pmax, row of gencost), with money and power multiplied."""
    gencost = np.zeros((len(units), 14))
    for row, (_, _, cells) in zip(gencost, units, strict=True):
        count = cells[3]
        factors = [power, money] * count if cells[0] == 1 else money / power ** np.arange(count - 1.0, -1, -1)
        row[: len(cells)] = *cells[:4], *np.multiply(cells[4:], factors)
    gen = [[1, 0, 0, 0, 0, 1, 100, 1, high * power, low * power] for low, high, _ in units]
    return Case(base_mva=100 * power, bus=[1, 3, load * power, 0, 0], gen=gen, branch=[], gencost=gencost)


def cheapest(network):
    """By merit order, so that no solver's tolerance plays a part."""
    fleet = network.generators
    output = np.clip(0, fleet.lower, fleet.upper)
    for at, price in enumerate(fleet.price):
        below, above = fleet.price < price, fleet.price > price
        output = np.where(below, fleet.upper, np.where(above, fleet.lower, 0))
        rest, tied = network.demand.sum() - output.sum(), ~below & ~above
        if fleet.lower[tied].sum() <= rest <= fleet.upper[tied].sum():
            output[at] = rest
            return fleet.fixed_cost.sum() + fleet.price @ output


def points(*xy):
    return [1, 0, 0, len(xy) // 2, *xy]


@pytest.mark.parametrize(("money", "power"), SCALES)
@pytest.mark.parametrize(
    ("unit", "expected", "tolerance"),
    [
        ((0, 80, points(76, 1520, 77.33, 1546.67, 78.67, 1573.33, 80, 1600)), 2600, 1e-9),
        ((0, 80, points(76, 1520, 78.7, 1574.4, 80, 1600)), 2600, 1e-9),
        ((0, 1e7, points(0, 0, 60, 1200, 5000, 200_000 - 1200, 1e7, 1e8)), 1200 + 40 * 40, 1e-9),
        ((0, 1e7, [2, 0, 0, 4, -1e-6, 0.01, 20, 0]), 2099, CHORD_ERROR),
    ],
)
def test_convex_enough(unit, expected, tolerance, money, power):
    network = load_network(one_bus(FIFTY, unit, money=money, power=power), shed_cost=1e4 * money / power)
    assert cheapest(network) == pytest.approx(expected * money, rel=tolerance)


def test_coarse_rounding_is_mentioned():
    with pytest.warns(InputWarning, match="gen:2 is convex only up to the rounding of its points.* 0.667 an hour"):
        network = load_network(one_bus(FIFTY, (0, 15, points(10, 200, 12.3, 246.667, 15, 300))))
    assert cheapest(network) == pytest.approx(300 + 85 * 50)


@pytest.mark.parametrize(("money", "power"), SCALES)
@pytest.mark.parametrize(
    "unit",
    [
        (0, 80, points(0, 0, 40, 900, 80, 1600)),
        (0, 1e7, points(0, 0, 50, 1500, 1e7, 2e8)),
        (0, 1e7, [2, 0, 0, 3, -0.001, 20, 0]),
        (20, 80, [2, 0, 0, 3, -0.05, 20, 0]),
    ],
)
def test_not_convex(unit, money, power):
    with pytest.raises(InputError, match=r"gen:2 is not convex: its price falls from [^;]*$"):
        load_network(one_bus(FIFTY, unit, money=money, power=power))


def test_convex_from_the_minimum_output(tmp_path):
    case = one_bus(FIFTY, (20, 80, [2, 0, 0, 4, 0.004, -0.15, 20, 100]))
    with pytest.warns(InputWarning, match="gen:2 is not convex below its Pmin of 20 MW"):
        network = load_network(case)
    for own in (network, load_network(case, min_output=True)):
        assert cheapest(own) == pytest.approx(3614.18, rel=CHORD_ERROR)
    write_case(network, {}, tmp_path / "out.m")
    assert cheapest(load_network(tmp_path / "out.m")) == pytest.approx(cheapest(network))

    # No convex curve has both this cost at 0 and these from Pmin on.
    case = one_bus(FIFTY, (20, 80, points(0, 0, 20, 900, 80, 1500)))
    with pytest.raises(InputError, match=r"convex from its Pmin of 20 MW, so network\.min_output = true reads it"):
        load_network(case)
    assert cheapest(load_network(case, min_output=True)) == pytest.approx(2500)


@pytest.mark.parametrize(("money", "power"), SCALES)
@pytest.mark.parametrize("limit", [1e7, 1e9, 1e12])
def test_quadratic_cost_between_huge_limits(limit, money, power):
    case = one_bus((-limit, limit, [2, 0, 0, 3, 0.1, 50, 0]), (0, 40, [2, 0, 0, 3, 0, 20, 0]), money=money, power=power)
    network = load_network(case, shed_cost=1e4 * money / power)
    assert cheapest(network) == pytest.approx(4160 * money, rel=5e-5)
    assert network.parameters()["gen:1"].nominal == pytest.approx(limit * power)


@pytest.mark.parametrize("seed", range(40))
def test_units_without_limits_trade_until_their_prices_meet(seed):
    warnings.filterwarnings("ignore", "Pmin is -Inf")
    rng = np.random.default_rng(seed)
    square, linear, load = 10 ** rng.uniform(-4, 0, 3), rng.uniform(5, 80, 3), 10 ** rng.uniform(0, 3)
    high = rng.choice([50, 1e7, 1e9, np.inf], 3)
    high[0] = max(high[0], 1e7)
    low = np.where(rng.random(3) < 0.6, -high, 0)
    units = [(a, b, [2, 0, 0, 3, c, d, 0]) for a, b, c, d in zip(low, high, square, linear, strict=True)]

    def outputs(price):
        return np.clip((price - linear) / (2 * square), low, high)

    output = outputs(brentq(lambda price: outputs(price).sum() - load, -1e4, 1e4, xtol=1e-13))
    size = np.maximum(np.abs(output), load / 10)
    allowed = 1.1 * CHORD_ERROR * (square @ size**2 + linear @ size)
    error = cheapest(load_network(one_bus(*units, load=load))) - (square @ output**2 + linear @ output)
    assert -allowed / 100 <= error <= allowed
