"""A search of your own. Run this file, or pass it to a command: --plugin custom_strategy.py --set strategy.name=axes"""

import numpy as np

from gridhedge.core import Findings, Scenario, Strategy, register


@register("strategies", "axes")
class Axes(Strategy):
    """Push each parameter in turn as far as the set allows, both ways, then follow the gradient for some steps."""

    def __init__(self, steps: int = 5):
        self.steps = steps

    def search(self, recourse, uncertainty, context):
        axes = np.eye(len(uncertainty.centre))
        starts = [uncertainty.centre, *context.earlier, *(uncertainty.maximize(axis) for axis in (*axes, *-axes))]
        scenarios = []
        for point in starts:
            outcome = recourse.evaluate(point)
            for _ in range(self.steps):
                ahead = uncertainty.maximize(outcome.gradient)
                there = recourse.evaluate(ahead)
                if there.severity <= outcome.severity:
                    break
                point, outcome = ahead, there
            scenarios.append(Scenario(point, outcome.cost, violation=outcome.violation))
        return Findings(scenarios)


if __name__ == "__main__":
    from importlib.resources import files

    from gridhedge.strategies import check_strategy
    from gridhedge.studies import load_study

    check_strategy(Axes())
    settings = {"strategy.name": "axes", "uncertainty.confidence": 0.8}
    answer = load_study(str(files("gridhedge.examples") / "garver6"), settings).solve()
    print(answer.status, answer.plan, f"{answer.total_cost / 1e6:.2f} million")
