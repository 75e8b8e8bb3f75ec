"""Finds the uncertain parameters that a table's labels mean."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from fnmatch import translate

from ..core.errors import Faults, suggestion
from . import limits
from .cells import damage
from .measures import split_unit, suffixes, unit_name
from .text import shown


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """A name is taken as it stands first: it may hold the characters of a glob."""
    return [pattern] if pattern in names else list(filter(re.compile(translate(pattern)).match, names))


class Members:
    """Finds the members that a label may mean: as written, else without "gen:", else in any case and spacing.

    If `exact`, only as written: in a model, x1, X1 and x_1 may all be different columns.
    """

    def __init__(self, members: Sequence[str], aliases: Mapping[str, str] | None, exact: bool = False) -> None:
        self.names, self._only_exact = list(members), exact
        own = {name: at for at, name in enumerate(members)}
        self._exact = {alias: own[name] for alias, name in (aliases or {}).items() if name in own} | own
        self._bare: dict[str, set[int]] = defaultdict(set)
        self._loose: dict[str, set[int]] = defaultdict(set)
        for name, at in () if exact else self._exact.items():
            self._loose[self._words(name)].add(at)
            bare = name.partition(":")[2]
            if re.search(r"[^\W\d]", bare):  # a bare number could be a bus, a row or a value
                self._bare[bare].add(at)
                self._loose[self._words(bare)].add(at)

    @staticmethod
    def _words(label: str) -> str:
        return " ".join(re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", label).casefold()))

    def meant(self, label: str) -> set[int]:
        if label in self._exact:
            return {self._exact[label]}
        stem, unit = split_unit(label)
        words = self._words(stem if unit_name(unit) == "MW" else label)
        return self._bare.get(label) or (self._loose.get(words) if words else None) or set()

    def count(self, labels: Sequence[str]) -> int:
        return len({at for label in labels for at in self.meant(label)})

    def columns(self, header: Sequence[str]) -> dict[int, tuple[str, str]]:
        """The label and the unit in each heading that means a member. Another unit counts only if MW is not there."""
        if self._only_exact:
            return {at: (heading, "") for at, heading in enumerate(header) if heading in self._exact}
        plain: dict[int, tuple[str, str]] = {}
        suffixed: dict[int, tuple[str, str]] = {}
        for at, heading in enumerate(header):
            as_written = heading in self._exact or heading in self._bare
            unit = "" if as_written else split_unit(heading)[1]
            if self.meant(heading) and not re.search("[%‰]", unit):
                plain[at] = heading, unit if unit_name(unit) == "MW" else ""
            elif ways := [way for way in suffixes(heading) if self.meant(way[0])]:
                suffixed[at] = ways[0]
            elif self.meant(heading):
                suffixed[at] = heading, unit
        taken = {member for label, _ in plain.values() for member in self.meant(label)}
        return dict(
            sorted((plain | {at: way for at, way in suffixed.items() if not self.meant(way[0]) <= taken}).items())
        )

    def count_columns(self, header: Sequence[str]) -> int:
        return self.count([label for label, _ in self.columns(header).values()])

    def one(self, label: str, faults: Faults, file: str, place: str) -> int | None:
        meant = sorted(self.meant(label))
        if len(meant) == 1:
            return meant[0]
        if meant:
            faults.add(f"{shown(label)} could be {' or '.join(self.names[at] for at in meant)}", file, place)
        elif not label or damage(label):
            faults.add(damage(label) or "the member's name is missing", file, place)
        else:
            hint = suggestion(label, self._exact) if len(faults.found) < limits.FAULTS else ""
            faults.add(f"{shown(label)} is not a member of this group{hint}", file, place)
        return None

    def distinct(self, labels: Mapping[int, tuple[str, str]], faults: Faults, file: str) -> dict[int, int]:
        """The member of each (label, place), under the same key; no member may stand twice."""
        keys: dict[int, int] = {}
        for key, (label, place) in labels.items():
            member = self.one(label, faults, file, place)
            if member is not None and keys.setdefault(member, key) != key:
                faults.add(f"{self.names[member]} is already given in {labels[keys[member]][1]}", file, place)
        return {key: member for member, key in keys.items()}
