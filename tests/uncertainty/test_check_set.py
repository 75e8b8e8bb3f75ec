import threading

import numpy as np
import pytest
from attrs import evolve

from gridhedge.core import SetDescription, UncertaintySet
from gridhedge.uncertainty import check_set


class Ball(UncertaintySet):
    centre = np.zeros(3)

    def maximize(self, direction):
        return direction / (np.linalg.norm(direction) or 1)

    def contains(self, point, tolerance=1e-6):
        return np.linalg.norm(point) <= 1 + tolerance


FORM = SetDescription(origin=np.zeros(3), factor=np.eye(3), lower=-np.ones(3), upper=np.ones(3), balls=(np.arange(3),))


def in_place(self, direction):
    direction /= np.linalg.norm(direction) or 1
    return direction


def test_checks_that_do_not_apply_are_reported():
    outcomes = check_set(Ball())
    assert outcomes["maximizers are best"] == "passed"
    assert outcomes["description matches"].startswith("not applicable: the set has no description")


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ({"centre": np.ones(3)}, "centre is a member"),
        ({"maximize": lambda self, g: -Ball().maximize(g)}, "maximizers are best"),
        ({"maximize": lambda self, g: np.sign(g) / np.sqrt(3)}, "outsiders are refused"),
        ({"maximize": lambda self, g: 1.01 * Ball().maximize(g)}, "maximizers are members"),
        ({"maximize": lambda self, g: Ball().maximize(g) if g.any() else g + np.nan}, "maximizers are members"),
        ({"maximize": lambda self, g: g / (np.linalg.norm(g) + 1e-9)}, "length of a direction"),
        ({"maximize": in_place}, "arguments and state"),
        ({"contains": lambda *_: True}, "outsiders are refused"),
        ({"support": lambda self, g: 0.999 * np.linalg.norm(g, axis=1)}, "support matches"),
        ({"members": lambda self: np.eye(3)}, "members match"),
        ({"describe": lambda self: evolve(FORM, factor=0.999 * np.eye(3))}, "description matches"),
        ({"describe": lambda self: evolve(FORM, balls=())}, "description matches"),
        ({"describe": lambda self: evolve(FORM, upper=np.full(3, np.inf))}, "description matches"),
        ({"inflated": lambda self, factor: altered(support=lambda self, g: 0 * g[:, 0])}, "inflated copy"),
        ({"__init__": lambda self: setattr(self, "lock", threading.Lock())}, "pickles"),
    ],
)
def test_broken_sets_fail(fault, check):
    with pytest.raises(AssertionError, match=f"\n- {check}"):
        check_set(altered(**fault))


def altered(**members):
    return type("Altered", (Ball,), members)()


def test_a_class_in_place_of_an_instance_fails():
    with pytest.raises(AssertionError, match="not an instance"):
        check_set(Ball)
