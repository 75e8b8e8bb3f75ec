"""A method of your own. Run this file, or pass it to a command: --plugin custom_method.py --set method.name=draws"""

import numpy as np
from attrs import evolve

from gridhedge.core import Method, register
from gridhedge.methods import Ccg
from gridhedge.uncertainty import Scenarios


@register("methods", "draws")
class Draws(Method):
    """The scenario approach: the plan that does best against the worst of some random draws."""

    objective = "the worst operating cost among its draws"

    def __init__(self, samples: int = 100):
        self.samples = samples

    def choose(self, task):
        if task.distribution is not None:
            draws = task.distribution.sample(np.random.default_rng(task.seed), self.samples)
            task = evolve(task, uncertainty=Scenarios(draws))
        yield from Ccg().choose(task)


if __name__ == "__main__":
    from importlib.resources import files

    from gridhedge.methods import check_method
    from gridhedge.studies import load_study

    check_method(Draws())
    answer = load_study(str(files("gridhedge.examples") / "garver6"), {"method.name": "draws"}).solve()
    print(
        answer.status, answer.plan, f"{answer.objective / 1e6:.2f} on its draws, {answer.total_cost / 1e6:.2f} million"
    )
