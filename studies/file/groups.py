"""Turns the groups of a study file into parameters and their distribution."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fnmatch import translate
from typing import Any

import numpy as np
from attrs import frozen
from scipy import sparse

from ...core.arrays import Floats, floats
from ...core.errors import InputError, suggestion
from ...grid.formats.observations import read_observations
from ...grid.network import Parameter
from ...tables.correlations import read_correlation
from ...uncertainty import Distribution
from .document import Document, Key, dotted
from .fingerprint import digest
from .points import Parameters, aliases_of, parameter_columns, read_scenarios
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
        members = list(_members(document, (*key, "members"), group.members or (), parameters))
        taken: dict[Key, list[str]] = {}
        for member in members:
            if owners.setdefault(member.name, key) != key:
                taken.setdefault(owners[member.name], []).append(member.name)
        for owner, names in taken.items():
            cause = f"{_few(names)} already in group {owner[-1]}; a parameter belongs to one group"
            document.fault((*key, "members"), cause)
        if members and document.sound(*key):
            with document.at(*key):
                groups.append(_group(document, key, group, members, settings, parameters))
    return groups


def _few(names: Sequence[str]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return f"{', '.join(names[:5])}{more} {'is' if len(names) == 1 else 'are'}"


def _members(document: Document, key: Key, patterns: Sequence[str], parameters: Parameters) -> Iterator[Parameter]:
    found: dict[str, Parameter] = {}
    unknown = []
    for pattern in patterns:
        # A name is taken as it stands first: it may hold the characters of a glob.
        matches = [pattern] if pattern in parameters else list(filter(re.compile(translate(pattern)).match, parameters))
        if not matches:
            unknown.append(pattern)
        found.update((parameters[name].name, parameters[name]) for name in matches)
    for pattern in unknown[:_MOST_UNKNOWN]:
        document.fault(key, _unknown(pattern, parameters))
    if unknown[_MOST_UNKNOWN:]:
        document.fault(key, f"{_few(unknown[_MOST_UNKNOWN:])} unknown too")
    if negative := [name for name, member in found.items() if member.nominal < 0]:
        document.fault(key, f"{_few(negative)} of negative capacity, which cannot be uncertain")
    yield from found.values()


def _unknown(pattern: str, parameters: Parameters) -> str:
    cause = "matches no parameter" if re.search(r"[*?\[]", pattern) else "is no parameter"
    if re.fullmatch(r"load:\d+", pattern):
        return f"{pattern!r} {cause}: the case has no bus {pattern[5:]} with Pd > 0"
    if pattern.startswith("gen:"):
        near = "" if pattern[4:].isdigit() else suggestion(pattern, parameters)
        return f"{pattern!r} {cause}{near or ': there is no such unit in service (see network.switch_on)'}"
    return f"{pattern!r} {cause}{suggestion(pattern, parameters) or '; names are load:BUS, gen:ROW and gen:NAME'}"


def _group(
    document: Document,
    key: Key,
    group: GroupSettings,
    members: Sequence[Parameter],
    settings: Settings,
    parameters: Parameters,
) -> Group:
    names = tuple(member.name for member in members)
    nominal = floats([member.nominal for member in members])
    is_load = np.array([member.is_load for member in members])
    lower, upper = _bounds(group, nominal, is_load)
    source: dict[str, Any] = {"names": names, "file": document.file, "place": document.place(key)}

    if group.history:
        if settings.network.demand_scale != 1 and is_load.any():
            document.warn((*key, "history"), "is taken in MW as it stands: network.demand_scale does not scale it")
        path = settings.tables.path(group.history, group.history_unit, dotted((*key, "history_unit")))
        values = read_observations(path, names, aliases_of(parameters), parameters=parameters).values
        source.update(file=group.history, place="")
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
    std = np.full(len(mean), group.std) if group.relative_std is None else group.relative_std * mean
    if group.distribution == "beta" and np.isinf(upper).any():
        document.warn(
            (*key, "distribution"), "beta needs an upper bound; with no relative_max it is taken as symmetric"
        )
        upper = np.where(np.isinf(upper), 2 * mean - lower, upper)
    correlation: Any = group.correlation or 0.0
    entries: list[Any] = []
    if isinstance(correlation, str):
        source.update(file=correlation, place="")
        correlation = read_correlation(settings.tables.path(correlation), names, aliases_of(parameters))
        matrix = sparse.csr_array(correlation)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        # A repaired matrix differs between machines in its last digits.
        entries = [matrix.indptr, matrix.indices, matrix.data.round(9)]
    distribution = Distribution.from_std(
        mean, std, correlation, lower, upper, marginal=group.distribution or "normal", **source
    )
    return Group(key, group, names, distribution, None, digest(names, *entries))


def _bounds(group: GroupSettings, nominal: Floats, is_load: Any) -> tuple[Floats, Floats]:
    """A unit's value in the case is its rating where the mean is stated apart; otherwise it is only the mean."""
    lower = (group.relative_min or 0.0) * nominal
    if group.relative_max is not None:
        return lower, group.relative_max * nominal
    rated = bool(group.history) or (group.relative_mean is not None and group.relative_mean < 1)
    return lower, np.where(~is_load & rated, nominal, np.inf)
