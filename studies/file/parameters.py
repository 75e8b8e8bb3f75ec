"""What a kind of problem tells the reader of groups and tables about the things that can be uncertain in it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from ...core.arrays import Floats
from ...core.errors import Faults
from ...tables.members import Members
from ...tables.table import Table
from ...tables.table_path import TablePath
from .document import Document, Key
from .settings import GroupSettings

if TYPE_CHECKING:
    from ...tables.observations import Observations


class Parameters(ABC):
    #: The least value that any parameter can have, and the unit of all.
    least: float
    unit: str
    #: Whether tables must spell names exactly.
    exact: bool
    #: For messages: what they belong to, and what their names are like.
    owner: str
    examples: str

    def __init__(self, aliases: Mapping[str, str], nominal: Mapping[str, float]) -> None:
        #: Every name of every parameter, to the one that results use; and by that, its value in the problem.
        self.aliases, self.nominal = aliases, nominal

    def members(self, names: Sequence[str] | None = None) -> Members:
        return Members(list(dict.fromkeys(self.aliases.values())) if names is None else names, self.aliases, self.exact)

    @abstractmethod
    def unknown(self, pattern: str) -> str:
        """What to say of a name or glob that matches nothing."""

    @abstractmethod
    def resembles(self, heading: str) -> bool:
        """Whether an unknown heading seems meant for a parameter."""

    @abstractmethod
    def refusals(self, names: Sequence[str]) -> Iterator[str]:
        """Why some of these cannot be uncertain."""

    @abstractmethod
    def ceiling(self, document: Document, key: Key, group: GroupSettings, names: Sequence[str]) -> Floats:
        """The upper bounds of a group that states none. This is also the place to warn of the group's settings."""

    @abstractmethod
    def observations(self, path: TablePath, names: Sequence[str], chosen: bool = False) -> Observations:
        """A history, or `chosen` scenarios."""

    @abstractmethod
    def limits(
        self, table: Table, path: TablePath, matrix: Floats, limit: Floats, names: Sequence[str], faults: Faults
    ) -> Floats:
        """The limits of a polyhedron's rows, in the parameters' unit. Raises the `faults`, with any of its own."""
