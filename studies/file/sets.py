"""Builds a study's uncertainty set, for any beta, from its groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen

from ... import uncertainty
from ...core import InputError, UncertaintySet
from ...core.arrays import Floats, diagonal, stacked
from ...core.errors import suggestion
from ...core.registry import names
from ...uncertainty import Distribution
from .document import Document, Key
from .fingerprint import digest
from .groups import Group
from .parameters import Parameters
from .parts import Recipe, read_recipe
from .points import complete_rows, read_constraints, read_scenarios
from .rules import Section
from .settings import Settings, UncertaintySettings

_KEY = ("uncertainty",)


@frozen(eq=False)
class SetBuilder:
    """One factor for the groups that share the study's set, then one for each group that has its own."""

    factors: tuple[tuple[Recipe, Distribution], ...]

    @property
    def needs_radius(self) -> bool:
        return any(recipe.name != "scenarios" for recipe, _ in self.factors)

    @property
    def digest(self) -> str:
        options = (value for recipe, _ in self.factors for value in recipe.options.values())
        return digest(*(value for value in options if isinstance(value, np.ndarray)))

    def build(self, beta: float | None) -> UncertaintySet:
        sets = []
        for recipe, distribution in self.factors:
            sets.append(recipe.build(distribution, beta))
            if (shape := np.shape(sets[-1].centre)) != (distribution.size,):
                raise InputError(f"{recipe.name!r} has a centre of shape {shape}, for {distribution.size} parameters")
        return _product(sets)


def _product(sets: Sequence[UncertaintySet]) -> UncertaintySet:
    return sets[0] if len(sets) == 1 else uncertainty.Product(sets)


def _scenarios(_: Distribution, __: float | None, **tables: Floats) -> UncertaintySet:
    return _product([uncertainty.Scenarios(points) for points in tables.values()])


def _polyhedron(distribution: Distribution, beta: float, matrix: Floats, limit: Floats) -> UncertaintySet:
    # The box goes in as rows: an inflated copy grows those, and keeps the physical bounds.
    mean, reach, unit = distribution.mean, beta * distribution.std, diagonal(np.ones(distribution.size))
    limits = np.concatenate([limit, mean + reach, reach - mean])
    return uncertainty.Polyhedron(stacked(matrix, unit, -unit), limits, distribution.lower, distribution.upper)


def read_recipes(document: Document, settings: UncertaintySettings) -> dict[Key, Recipe | None]:
    """Check each set's name and options, which needs no network. Those made from tables have no options yet."""
    recipes: dict[Key, Recipe | None] = {
        _KEY: _recipe(document, _KEY, settings.set, settings.options, settings.gamma),
    }
    for index, group in enumerate(settings.groups):
        key = (*_KEY, "groups", index)
        if group.set == "polyhedron":
            document.fault((*key, "set"), "a polyhedron can only be the study's set, with uncertainty.constraints")
        elif group.set == "scenarios" and not group.history and document.sound(*key, "history"):
            document.fault((*key, "set"), "a group's own scenarios are the rows of its history, and it has none")
        elif group.set:
            recipes[key] = _recipe(document, key, group.set, {}, settings.gamma if group.gamma is None else group.gamma)
        elif group.gamma is not None and document.sound(*key):
            document.fault((*key, "gamma"), 'needs set = "budget" in the same group; or move it under [uncertainty]')
    shared = [group for group in settings.groups if not group.set]
    if settings.set == "scenarios" and not settings.scenarios and document.sound(*_KEY):
        if not (settings.groups and all(group.history for group in shared)):
            document.fault((*_KEY, "scenarios"), "is required by 'scenarios', unless every group has a history")
    elif settings.set == "polyhedron" and not settings.constraints and document.sound(*_KEY):
        document.fault((*_KEY, "constraints"), "is required by 'polyhedron': a table of coefficients and limits")
    if not document.overridden((*_KEY, "set")) and document.sound(*_KEY):
        _warn_unused(document, settings, recipes)
    return recipes


def _recipe(
    document: Document, key: Key, name: str, options: Mapping[str, object], gamma: float | None
) -> Recipe | None:
    from_tables = {"scenarios": _scenarios, "polyhedron": _polyhedron}
    if name in from_tables:
        for option in options:
            document.fault((*key, option), f"unknown key{Section(UncertaintySettings).advice(option, document)}")
        return Recipe("sets", name, from_tables[name], {})
    if not document.sound(*key, "set"):
        return None
    if name not in names("sets"):
        known = sorted({*names("sets"), *from_tables})
        document.fault(
            (*key, "set"), f"{name!r} is not one of the sets ({', '.join(known)}){suggestion(name.lower(), known)}"
        )
        return None
    return read_recipe(document, key, "sets", name, options, {} if gamma is None else {"gamma": gamma})


def _warn_unused(document: Document, settings: UncertaintySettings, recipes: Mapping[Key, Recipe | None]) -> None:
    fitted = any(g.history is None and g.std is None and g.relative_std is None for g in settings.groups)
    used = {
        "gamma": any(recipe and "gamma" in recipe.options for recipe in recipes.values()),
        "scenarios": settings.set == "scenarios" or fitted or not settings.groups,
        "constraints": settings.set == "polyhedron",
    }
    for name in used:
        if getattr(settings, name) is not None and not used[name]:
            document.warn((*_KEY, name), f"has no effect with the set {settings.set!r}")


def set_builder(
    settings: Settings,
    groups: Sequence[Group],
    recipes: Mapping[Key, Recipe | None],
    parameters: Parameters,
) -> SetBuilder:
    """Needs the groups that share the study's set to stand first."""
    shared = [group for group in groups if not group.settings.set]
    blocks = [(_KEY, shared)] if shared else []
    factors = []
    for key, block in blocks + [(group.key, [group]) for group in groups[len(shared) :]]:
        recipe, members = recipes[key], [name for group in block for name in group.names]
        assert recipe is not None
        options = recipe.options
        if recipe.name == "polyhedron" and settings.uncertainty.constraints:
            matrix, limit = read_constraints(settings, members, parameters)
            options = {"matrix": matrix, "limit": limit}
        elif recipe.name == "scenarios" and key == _KEY and settings.uncertainty.scenarios:
            options = {"points": read_scenarios(settings, members, parameters, alone=True)}
        elif recipe.name == "scenarios":
            options = {f"points{index}": _history_rows(group) for index, group in enumerate(block)}
        distribution = Distribution.joined(group.distribution for group in block)
        factors.append((Recipe("sets", recipe.name, recipe.factory, options), distribution))
    return SetBuilder(tuple(factors))


def _history_rows(group: Group) -> Floats:
    assert group.observations is not None
    rows = complete_rows(group.observations, group.settings.history)
    return np.clip(rows, group.distribution.lower, group.distribution.upper)
