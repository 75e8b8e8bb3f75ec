"""The path of a table, with what its user has said about how to read it."""

from __future__ import annotations

import os
from collections.abc import Mapping

from attrs import field, frozen

from .text import FilePath


@frozen(eq=False)
class TablePath:
    """Serves wherever a table's path does.

    `encoding` is that of the file if it is not Unicode. `units` gives, by column, a unit's name or a factor; the
    column "" stands for all. `key` is the setting that states them, for messages. With `content`, that is the
    table, and `path` is only its name.
    """

    path: str = field(converter=str)
    encoding: str | None = None
    units: Mapping[str, str | float | None] = field(factory=dict[str, str | float | None])
    key: str = ""
    content: bytes | None = None

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.path

    @classmethod
    def of(cls, path: FilePath) -> TablePath:
        return path if isinstance(path, TablePath) else cls(os.fspath(path))
