"""Turns the groups of a study file into parameters and their distribution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen
from scipy import sparse

from ...core.arrays import Floats, floats
from ...core.errors import InputError
from ...tables.correlations import read_correlation
from ...tables.members import matching
from ...uncertainty import Distribution
from .document import Document, Key, dotted
from .fingerprint import digest
from .parameters import Parameters
from .points import parameter_columns, read_scenarios
from .settings import GroupSettings, Settings

_MOST_UNKNOWN = 10
_GIVEN_BY_HISTORY = ("relative_std", "std", "correlation", "relative_mean")


@frozen(eq=False)
class Group:
    """`observations` are those of the history, if any; `digest` is a hash of all that was read from files."""

    key: Key
    settings: GroupSettings
    names: tuple[str, ...]
    distribution: Distribution
    observations: Floats | None
    digest: str


def check_groups(document: Document, settings: Settings) -> None:
    """The checks that need no network."""
    for index, group in enumerate(settings.uncertainty.groups):
        key = ("uncertainty", "groups", index)
        if not document.sound(*key):
            continue
        if group.history:
            for name in _GIVEN_BY_HISTORY:
                if getattr(group, name) is not None:
                    document.fault(
                        (*key, name), "cannot stand beside history, which gives mean, spread and correlation"
                    )
        elif group.std is not None and group.relative_std is not None:
            document.fault((*key, "std"), "give std or relative_std, not both")
        elif group.std is None and group.relative_std is None:
            if not settings.uncertainty.scenarios and document.sound("uncertainty", "scenarios"):
                document.fault(key, "needs a spread: relative_std, std or history")
            elif group.correlation is not None or group.relative_mean is not None:
                document.fault(key, "needs relative_std or std beside its correlation or relative_mean")
        elif group.distribution == "empirical":
            document.fault((*key, "distribution"), "empirical needs a history in place of the spread")
        if group.relative_max is not None and (group.relative_min or 0) > group.relative_max:
            document.fault((*key, "relative_max"), "is below relative_min")
        for end in ("min", "max"):
            if getattr(group, end) is not None and getattr(group, f"relative_{end}") is not None:
                document.fault((*key, end), f"give {end} or relative_{end}, not both")
        if group.min is not None and group.max is not None and group.min > group.max:
            document.fault((*key, "max"), "is below min")
        if group.relative_std is not None and group.relative_std > 2:
            document.warn((*key, "relative_std"), f"is a share of the mean: {group.relative_std:.0%} looks unintended")


def read_groups(document: Document, settings: Settings, parameters: Parameters) -> list[Group]:
    """The groups that are sound. Without any, the columns of `uncertainty.scenarios` form one."""
    given = [(("uncertainty", "groups", index), group) for index, group in enumerate(settings.uncertainty.groups)]
    if not given and settings.uncertainty.scenarios:
        with document.at("uncertainty", "scenarios"):
            columns = parameter_columns(settings, parameters)
            given = [(("uncertainty", "scenarios"), GroupSettings(members=columns))]
    owners: dict[str, Key] = {}
    groups = []
    for key, group in given:
        members = tuple(_members(document, (*key, "members"), group.members or (), parameters))
        taken: dict[Key, list[str]] = {}
        for member in members:
            if owners.setdefault(member, key) != key:
                taken.setdefault(owners[member], []).append(member)
        for owner, names in taken.items():
            cause = f"{few(names)} already in group {owner[-1]}; a parameter belongs to one group"
            document.fault((*key, "members"), cause)
        if members and document.sound(*key):
            with document.at(*key):
                groups.append(_group(document, key, group, members, settings, parameters))
    return groups


def few(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return f"{', '.join(names[:5])}{more} {'is' if len(names) == 1 else 'are'}"


def _members(document: Document, key: Key, patterns: Sequence[str], parameters: Parameters) -> list[str]:
    found: dict[str, None] = {}
    unknown = []
    for pattern in patterns:
        if not (matches := matching(pattern, parameters.aliases)):
            unknown.append(pattern)
        found.update((parameters.aliases[name], None) for name in matches)
    for pattern in unknown[:_MOST_UNKNOWN]:
        document.fault(key, parameters.unknown(pattern))
    if unknown[_MOST_UNKNOWN:]:
        document.fault(key, f"{few(unknown[_MOST_UNKNOWN:])} unknown too")
    for cause in parameters.refusals(list(found)):
        document.fault(key, cause)
    return list(found)


def _group(
    document: Document,
    key: Key,
    group: GroupSettings,
    names: tuple[str, ...],
    settings: Settings,
    parameters: Parameters,
) -> Group:
    nominal = floats([parameters.nominal[name] for name in names])
    if group.min is not None and group.min < parameters.least:
        raise InputError(f"must be at least {parameters.least:g}", place=dotted((*key, "min")))
    lower, upper = _bounds(group, nominal, parameters.least, parameters.ceiling(document, key, group, names))
    source: dict[str, Any] = {"names": names, "file": document.file, "place": document.place(key)}

    if group.history:
        path = settings.tables.path(group.history, group.history_unit, dotted((*key, "history_unit")))
        values = parameters.observations(path, names).values
        source.update(file=str(group.history), place="")
        distribution = Distribution.from_observations(
            values, lower, upper, marginal=group.distribution or "empirical", **source
        )
        return Group(key, group, names, distribution, values, digest(names, np.nan_to_num(values, nan=-1e300)))

    if group.std is None and group.relative_std is None:
        if not settings.uncertainty.scenarios:
            raise InputError(())
        values = read_scenarios(settings, names, parameters)
        # Scenarios are chosen, not drawn: their few rows call for no shrinkage.
        distribution = Distribution.from_observations(
            values if len(values) > 1 else values.repeat(2, axis=0),
            *(lower, upper),
            marginal=group.distribution or "empirical",
            shrinkage=0.0,
            **source,
        )
        return Group(key, group, names, distribution, None, digest(names, values))

    mean = nominal if group.relative_mean is None else group.relative_mean * nominal
    std = np.full(len(mean), group.std) if group.relative_std is None else group.relative_std * np.abs(mean)
    if group.relative_std and parameters.least < 0 and (zero := [names[at] for at in np.flatnonzero(mean == 0)]):
        document.warn((*key, "relative_std"), f"{few(zero)} 0 at the mean, and so without spread; give std instead")
    if group.distribution == "beta" and np.isinf(lower).any():
        raise InputError("beta needs a lower bound: give min or relative_min", place=dotted((*key, "distribution")))
    if group.distribution == "beta" and np.isinf(upper).any():
        document.warn(
            (*key, "distribution"), "beta needs an upper bound; with no relative_max it is taken as symmetric"
        )
        upper = np.where(np.isinf(upper), 2 * mean - lower, upper)
    correlation: Any = group.correlation or 0.0
    entries: list[Any] = []
    if isinstance(correlation, str):
        source.update(file=str(correlation), place="")
        correlation = read_correlation(settings.tables.path(correlation), names, parameters.aliases, parameters.exact)
        matrix = sparse.csr_array(correlation)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        # A repaired matrix differs between machines in its last digits.
        entries = [matrix.indptr, matrix.indices, matrix.data.round(9)]
    distribution = Distribution.from_std(
        mean, std, correlation, lower, upper, marginal=group.distribution or "normal", **source
    )
    return Group(key, group, names, distribution, None, digest(names, *entries))


def _bounds(group: GroupSettings, nominal: Floats, least: float, ceiling: Floats) -> tuple[Floats, Floats]:
    """Relative bounds are on the ratio to the nominal value, so for a negative one they change ends."""
    lower, upper = np.full(len(nominal), least), ceiling
    if group.relative_min is not None:
        near = group.relative_min * nominal
        lower, upper = np.where(nominal < 0, lower, near), np.where(nominal < 0, near, upper)
    if group.relative_max is not None:
        far = group.relative_max * nominal
        lower, upper = np.where(nominal < 0, far, lower), np.where(nominal < 0, upper, far)
    if group.min is not None:
        lower = np.maximum(lower, group.min)
    if group.max is not None:
        upper = np.where(nominal < 0, np.minimum(upper, group.max), group.max)
    return lower, upper
