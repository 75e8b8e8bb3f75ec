"""Independent sets side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from attrs import field, frozen
from scipy import sparse

from ..core.arrays import Floats, floats
from ..core.errors import InputError
from ..core.sets import SetDescription, UncertaintySet

_MOST_ENTRIES = 50_000_000


def _parts(sets: Iterable[UncertaintySet]) -> tuple[UncertaintySet, ...]:
    parts = tuple(sets) if isinstance(sets, Iterable) else ()
    if not parts or not all(isinstance(part, UncertaintySet) for part in parts):
        raise InputError("a product is built from a list of one or more uncertainty sets")
    return parts


@frozen(eq=False, slots=False)
class Product(UncertaintySet):
    """Every combination of one member from each set; the parameters follow each other in the order of `sets`."""

    sets: tuple[UncertaintySet, ...] = field(converter=_parts)

    @cached_property
    def _ends(self) -> list[int]:
        return np.cumsum([0, *(len(part.centre) for part in self.sets)]).tolist()

    def _split(self, values: Floats) -> Iterator[tuple[UncertaintySet, Floats]]:
        values = floats(values)
        for part, start, end in zip(self.sets, self._ends, self._ends[1:], strict=False):
            yield part, values[..., start:end]

    @property
    def exact_maximizer(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        return all(part.exact_maximizer for part in self.sets)

    @property
    def centre(self) -> Floats:
        return np.concatenate([part.centre for part in self.sets])

    def maximize(self, direction: Floats) -> Floats:
        return np.concatenate([part.maximize(piece) for part, piece in self._split(direction)])

    def support(self, directions: Floats) -> Floats:
        return np.sum([part.support(piece) for part, piece in self._split(directions)], axis=0)

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        return len(point) == self._ends[-1] and all(part.contains(x, tolerance) for part, x in self._split(point))

    def inflated(self, factor: float) -> Product | None:
        grown = [part.inflated(factor) for part in self.sets]
        if all(part is None for part in grown):
            return None
        return Product(old if new is None else new for old, new in zip(self.sets, grown, strict=True))

    def members(self) -> Floats | None:
        """All combinations if every set is finite, unless they would hold more than 50 million numbers."""
        tables = [table for part in self.sets if (table := part.members()) is not None]
        counts = [len(table) for table in tables]
        if len(tables) < len(self.sets) or math.prod(counts) * max(self._ends[-1], 1) > _MOST_ENTRIES:
            return None
        number = np.arange(math.prod(counts))
        return np.hstack([table[number // math.prod(counts[i + 1 :]) % counts[i]] for i, table in enumerate(tables)])

    def describe(self) -> SetDescription | None:
        forms = [form for part in self.sets if (form := part.describe()) is not None]
        if len(forms) < len(self.sets):
            return None
        starts = np.cumsum([0, *(len(form.lower) for form in forms)])
        return SetDescription(
            origin=np.concatenate([form.origin for form in forms]),
            factor=sparse.block_diag([form.factor for form in forms]),
            lower=np.concatenate([form.lower for form in forms]),
            upper=np.concatenate([form.upper for form in forms]),
            matrix=sparse.block_diag([form.matrix for form in forms]),
            limit=np.concatenate([form.limit for form in forms]),
            balls=tuple(ball + start for form, start in zip(forms, starts, strict=False) for ball in form.balls),
        )
