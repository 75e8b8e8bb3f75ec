"""Seeded random grids and sets, for tests and benchmarks."""

import itertools

import numpy as np
from hypothesis import strategies as st

from gridhedge.grid import ExpansionProblem, Network
from gridhedge.grid.network import Candidates, Generators, Lines
from gridhedge.uncertainty import Distribution

ODDITIES = ("islands", "shifters", "unlimited", "negative", "shedding", "curves", "floors", "fixed")

seeds = st.integers(0, 10**6)
oddities = st.sets(st.sampled_from(ODDITIES), max_size=4)


def _lines(rng, pairs, odd, capacity, prefix):
    count = len(pairs)
    susceptance = 100 / rng.uniform(0.1, 0.6, count)
    rating = np.round(capacity * rng.uniform(0.5, 1.5, count))
    shift = np.zeros(count)
    if "shifters" in odd:
        shift = np.where(rng.random(count) < 0.25, rng.uniform(-0.06, 0.06, count), 0.0)
    if "unlimited" in odd:
        rating[rng.random(count) < 0.3] = np.inf
    if "negative" in odd and count:
        susceptance[rng.integers(count)] *= -0.2
    ends = np.array(pairs, dtype=int).reshape(count, 2)
    names = [f"{prefix}{number}" for number in range(count)]
    return Lines(
        names=names, from_bus=ends[:, 0], to_bus=ends[:, 1], susceptance=susceptance, shift=shift, capacity=rating
    )


def _generators(rng, buses, total, odd):
    count = max(2, buses // 2)
    capacity = np.round(total * rng.dirichlet(np.full(count, 3.0)))
    pieces = rng.integers(1, 4, count) if "curves" in odd else np.ones(count, dtype=int)
    unit = np.repeat(np.arange(count), pieces)
    first = np.diff(unit, prepend=-1) > 0
    upper = capacity[unit] / pieces[unit]
    price = rng.uniform(-5 if "curves" in odd else 10, 80, count)[unit] + 3.0 * np.arange(len(unit))
    return Generators(
        names=[(f"gen:{number + 1}",) for number in range(count)],
        bus=rng.choice(buses, count, replace=False),
        fixed_cost=rng.uniform(0, 50, count) * ("curves" in odd),
        unit=unit,
        lower=np.where(first & ("floors" in odd), upper * rng.uniform(0, 0.5, len(unit)), 0.0),
        upper=upper,
        price=price,
    )


def grid(seed, odd=(), buses=None, candidates=4, margin=1.5, line_size=1.3):
    """A meshed grid whose lines and units are close to their limits."""
    rng = np.random.default_rng(seed)
    buses = buses or int(rng.integers(4, 8))
    pairs = [(int(rng.integers(bus)), bus) for bus in range(1, buses)]
    if "islands" in odd:
        pairs = [pair for pair in pairs if rng.random() < 0.6]
    pairs += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(1 if "islands" in odd else buses // 2)]
    demand = np.round(rng.uniform(30, 150, buses)) * ((rng.random(buses) < 0.8) | (np.arange(buses) == 0))
    size = line_size * demand.sum() / buses
    old = _lines(rng, pairs, odd, size, "old")
    corridors = [
        pairs[rng.integers(len(pairs))] if rng.random() < 0.4 else tuple(rng.choice(buses, 2, replace=False))
        for _ in range(candidates)
    ]
    # An unrated candidate beside an unrated negative reactance has no flow bound, and is refused.
    new = _lines(rng, corridors, set(odd) - ({"unlimited"} if "negative" in odd else set()), size, "new")
    return Network(
        bus_numbers=np.arange(1, buses + 1),
        demand=demand,
        fixed_demand=rng.uniform(-8, 8, buses) * (rng.random(buses) < 0.4) * ("fixed" in odd),
        shed_cost=rng.uniform(1000, 1500, buses),
        lines=old,
        generators=_generators(rng, buses, demand.sum() * (0.8 if "shedding" in odd else margin), odd),
        candidates=Candidates(
            lines=new, cost=np.round(rng.uniform(1e5, 3e6, candidates)), max_circuits=rng.integers(1, 3, candidates)
        ),
    )


def correlation(rng, size, singular=False):
    factor = rng.standard_normal((size, max(1, size // 2) if singular else size + 2)) + rng.uniform(0, 1)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    return factor @ factor.T


def study(seed, odd=(), formulation="tuned", spread=1.0, singular=False, **shape):
    """A problem on a generated grid, with every load and all units but one uncertain, and their distribution."""
    network, rng = grid(seed, odd, **shape), np.random.default_rng([seed, 1])
    parameters = list(network.parameters().values())[:-1]
    mean = np.array([parameter.nominal for parameter in parameters])
    std = spread * mean * [0.09 if parameter.is_load else 0.18 for parameter in parameters]
    covariance = correlation(rng, len(mean), singular) * np.outer(std, std)
    budget = None if rng.random() < 0.5 else float(network.candidates.cost.sum() * rng.uniform(0.3, 0.9))
    names = [parameter.name for parameter in parameters]
    problem = ExpansionProblem(network, names, budget=budget, formulation=formulation)
    return problem, Distribution(mean, covariance, lower=np.zeros(len(mean)))


def plans(problem):
    """Every plan within the budget."""
    counts = [range(most + 1) for most in problem.network.candidates.max_circuits]
    every = (np.array(plan, dtype=float) for plan in itertools.product(*counts))
    return [plan for plan in every if problem.budget is None or problem.investment(plan) <= problem.budget]


def some_plan(problem, seed):
    return np.random.default_rng(seed).integers(0, problem.network.candidates.max_circuits + 1).astype(float)
