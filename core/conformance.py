"""What the conformance checks of sets, strategies and backends share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

Part = TypeVar("Part")


class NotApplicable(Exception):
    """A check does not apply, as the part lacks something optional. The reason is reported."""


def expect(holds: Any, otherwise: str) -> None:
    # Not an assert statement, which `python -O` would drop.
    if not holds:
        raise AssertionError(otherwise)


def expect_close(found: Any, right: Any, what: str, tolerance: float = 1e-6) -> None:
    close = found is not None and np.shape(found) == np.shape(right) and np.allclose(found, right, tolerance, tolerance)
    expect(close, f"{what} is {found}, where {right} is right")


def run_checks(part: Part, checks: Iterable[Callable[[Part], object]]) -> dict[str, str]:
    """Each check's name, with "passed" or why it does not apply. Raises `AssertionError` listing every failure."""
    outcomes: dict[str, str] = {}
    failures: dict[str, Exception] = {}
    for check in checks:
        name = check.__name__.strip("_").replace("_", " ")
        try:
            check(part)
            outcomes[name] = "passed"
        except NotApplicable as reason:
            outcomes[name] = f"not applicable: {reason}"
        except Exception as error:
            failures[name] = error
    if failures:
        lines = (f"- {name}: {e if isinstance(e, AssertionError) else repr(e)}" for name, e in failures.items())
        heading = f"{type(part).__name__} fails {len(failures)} of {len(failures) + len(outcomes)} checks:"
        raise AssertionError("\n".join([heading, *lines])) from next(iter(failures.values()))
    return outcomes


def shipped(part: Part) -> Part:
    """The copy that a worker process would get: joblib and Dask also pickle lambdas and local classes."""
    import pickle

    try:
        return pickle.loads(pickle.dumps(part))
    except (pickle.PicklingError, AttributeError):
        from joblib import wrap_non_picklable_objects

        return pickle.loads(pickle.dumps(wrap_non_picklable_objects([part], keep_wrapper=False)))[0]
