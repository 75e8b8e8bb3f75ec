"""How often each search finds the proven worst case, on generated tight grids of 5 to 10 buses."""

import argparse
import sys
from pathlib import Path

import numpy as np

from gridhedge.backends import Highs
from gridhedge.core import Findings, SearchContext, Strategy
from gridhedge.strategies import Exact, Multistart, Taylor
from gridhedge.strategies.remembered import Remembered
from gridhedge.uncertainty import Ellipsoid

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import generated


class RandomStarts(Strategy):
    """Ascents from the centre and from 100 random points on the boundary."""

    def search(self, recourse, uncertainty, context):
        size = len(uncertainty.centre)
        starts = [None, *(uncertainty.maximize(context.rng.standard_normal(size)) for _ in range(100))]
        return Findings(Taylor().search(recourse, uncertainty, SearchContext(start=start)).worst for start in starts)


def tight_grid(seed):
    """The next grid in the seed's sequence that sheds nothing at the mean, but does within twice the set's radius."""
    rng = np.random.default_rng(seed)
    while True:
        number = int(rng.integers(2**31))
        problem, distribution = generated.study(number, buses=int(rng.integers(5, 11)), margin=1.7, line_size=1.8)
        dispatch = problem.recourse(generated.some_plan(problem, number), Highs())
        around = Ellipsoid(distribution, 2 * 2.326)
        points = [distribution.mean, *(around.maximize(rng.standard_normal(distribution.size)) for _ in range(200))]
        sheds = dispatch.operate(np.array(points)).shed.sum(axis=1) > 1e-6
        if not sheds[0] and sheds.any():
            return dispatch, Ellipsoid(distribution, 2.326)


def main(grids, first):
    searches = {"one start": Taylor(), "100 random starts": RandomStarts(), "default": Multistart()}
    hits, solves, proven = dict.fromkeys(searches, 0), dict.fromkeys(searches, 0), 0
    for seed in range(first, first + grids):
        dispatch, ellipsoid = tight_grid(seed)
        # The proof starts from one ascent, so that the reference owes nothing to the default search.
        context = SearchContext()
        exact = Exact().prove(Taylor().search(dispatch, ellipsoid, context), dispatch, ellipsoid, context)
        if exact.upper_bound is None:
            print(f"grid {seed}: {exact.note}")
            continue
        proven += 1
        for name, strategy in searches.items():
            counted = Remembered(dispatch)
            found = strategy.search(counted, ellipsoid, SearchContext()).worst.cost
            hit = exact.upper_bound - found <= 1e-4 * abs(exact.upper_bound)
            hits[name], solves[name] = hits[name] + hit, solves[name] + len(counted)
            if name == "default" and not hit:
                print(f"grid {seed}: the default found {found:.2f}, and the bound is {exact.upper_bound:.2f}")
    print(f"{proven} of {grids} grids proven\n\n| search | hits | LP solves a grid |\n|---|---|---|")
    for name in searches:
        print(f"| {name} | {hits[name]} of {grids} | {solves[name] / proven:.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grids", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    main(**vars(parser.parse_args()))
