"""A set of your own. Run this file, or pass it to a command: --plugin custom_set.py --set uncertainty.set=pnorm"""

import numpy as np

from gridhedge.core import InputError, UncertaintySet, register


@register("sets", "pnorm")
class PNorm(UncertaintySet):
    """Deviations whose p-norm is at most beta standard deviations: between the diagonal ellipsoid and the box."""

    def __init__(self, distribution, beta, p: float = 3.0):
        self.distribution, self.beta, self.p = distribution, beta, p
        self.mean, self.reach = distribution.mean, beta * distribution.std
        if p <= 1:
            raise InputError(f"p must be above 1, not {p}")
        if (self.reach > np.minimum(self.mean - distribution.lower, distribution.upper - self.mean)).any():
            raise InputError("the set would cross a physical bound: choose a smaller beta")

    @property
    def centre(self):
        return self.mean

    def maximize(self, direction):
        gains = self.reach * direction
        if not gains.any():
            return self.mean
        step = np.sign(gains) * (np.abs(gains) / np.abs(gains).max()) ** (1 / (self.p - 1))
        return self.mean + self.reach * step / np.linalg.norm(step, self.p)

    def contains(self, point, tolerance=1e-6):
        return np.linalg.norm((point - self.mean) / np.maximum(self.reach, 1e-9), self.p) <= 1 + tolerance


if __name__ == "__main__":
    from importlib.resources import files

    from gridhedge.studies import load_study
    from gridhedge.uncertainty import Distribution, check_set

    check_set(PNorm(Distribution.from_std([80, 240, 40], [8, 20, 0]), beta=2))
    settings = {"uncertainty.set": "pnorm", "uncertainty.confidence": 0.8}
    answer = load_study(str(files("gridhedge.examples") / "garver6"), settings).solve()
    print(answer.status, answer.plan, f"{answer.total_cost / 1e6:.2f} million")
