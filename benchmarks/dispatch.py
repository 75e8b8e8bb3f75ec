"""The dispatch alone: sampled scenarios in a batch beside one at a time, and one dispatch beside PYPOWER."""

import time
from pathlib import Path

import numpy as np
from corpus import own_cost, pypower_cost
from measure import heading, row

from gridhedge.backends import Highs
from gridhedge.grid import load_network
from gridhedge.studies import load_study

EXAMPLES = Path(__file__).parents[1] / "examples"


def timed(work):
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def sampling(name, samples=10_000, cold=50):
    tuned, plain = (load_study(EXAMPLES / name / "study.toml", {"solve.formulation": f}) for f in ("tuned", "textbook"))
    points = tuned.distribution.sample(np.random.default_rng(0), samples)
    plan = np.zeros(len(tuned.problem.network.candidates))
    batch, batch_time = timed(lambda: tuned.problem.recourse(plan, Highs()).costs(points))
    # Only the solver's own time counts for the cold side, and not that of building its model.
    program = plain.problem.recourse(plan, Highs()).program()
    models = (Highs().load(program.at(point)) for point in points[:cold])
    solves = [timed(model.solve) for model in models]
    cold_time = np.mean([seconds for _, seconds in solves])
    singly, warm_time = timed(lambda: plain.problem.recourse(plan, Highs()).costs(points))
    reduced = tuned.problem.recourse(plan, Highs())
    _, reduced_time = timed(lambda: [reduced.evaluate(point) for point in points[:1000]])
    from_cold = np.array([solution.objective for solution, _ in solves])
    difference = max(np.abs(batch / singly - 1).max(), np.abs(batch[:cold] / from_cold - 1).max())
    each = (cold_time, warm_time / samples, reduced_time / 1000, batch_time / samples)
    row(name, *(f"{1000 * seconds:.3g}" for seconds in each), f"{each[0] / each[3]:.0f}", f"{difference:.0e}")


def beside_pypower(name):
    network = load_network(f"pglib:{name}", min_output=True, shed_cost=1e6)
    ours, our_time = timed(lambda: own_cost(network))
    case = network.case
    tables = {key: getattr(case, key) for key in ("bus", "gen", "branch", "gencost")}
    theirs, their_time = timed(lambda: pypower_cost({"baseMVA": network.base_mva, **tables}))
    difference = "PYPOWER did not converge" if theirs is None else f"{abs(ours / theirs - 1):.0e}"
    row(name, f"{our_time:.3f}", f"{their_time:.3f}", f"{their_time / our_time:.0f}", difference)


def main():
    columns = ("cold, ms", "warm, ms", "reduced, ms", "batch, ms", "cold / batch", "largest difference")
    heading("10,000 sampled dispatches", "study", *columns)
    for name in ("ieee118", "polish2383"):
        sampling(name)
    heading("One dispatch", "case", "gridhedge, s", "PYPOWER, s", "ratio", "difference in cost")
    for name in ("case118_ieee", "case300_ieee", "case1354_pegase", "case2383wp_k"):
        beside_pypower(name)


if __name__ == "__main__":
    main()
