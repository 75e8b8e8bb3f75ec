"""Splits the text of a MATLAB file into tokens, one at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ....core.errors import InputError
from ....tables import limits
from ....tables.text import shown

_TOKEN = re.compile(
    r"""(?P<space>(?:[^\S\n]++|\.\.\..*+\n?(?:[ \t]*+%.*+\n)*+)*+)(?P<comment>[%#].*+)?
    (?:(?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)
    |(?P<name>[A-Za-z][A-Za-z0-9_]*+)
    |(?P<string>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    |(?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||[\s\S])
    |(?P<eof>))""",
    re.VERBOSE,
)
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)


def _without_block_comments(text: str, file: str) -> str:
    if "%{" not in text and "#{" not in text:
        return text
    pieces: list[str] = []
    depth = done = 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                pieces.append(text[done : mark.start()])
                done = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                pieces.append("%\n" * text.count("\n", done, mark.end()) + "%")
                done = mark.end()
    if depth:
        line = text.count("\n", 0, done) + 1
        raise InputError("the block comment %{ is never closed", file, f"line {line}")
    return "".join(pieces) + text[done:]


class Scanner:
    """The current token: its `kind` (number, name, string, symbol or eof), its `token` text, and where it stands."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = _without_block_comments(text, file), file
        self.kind = self.token = ""
        self.start = self.end = 0
        self.spaced = False
        self.column_names: list[str] = []  # of the last %column_names% comment
        self._depth = 0
        self._counted, self._line = 0, 1
        self.advance()

    def advance(self) -> str:
        """Move on, and return the token left behind."""
        left = self.token
        after_value = self.kind in ("number", "name") or left in (")", "]", "}", "'", ".'")
        if after_value and self.text.startswith("'", self.end):
            self.kind, self.token, self.start, self.end, self.spaced = "symbol", "'", self.end, self.end + 1, False
            return left
        found = _TOKEN.match(self.text, self.end)
        assert found is not None and found.lastgroup is not None
        self.kind = found.lastgroup
        self.token, self.spaced = found[self.kind], bool(found["space"])
        self.start, self.end = found.span(self.kind)
        if found["comment"] and found["comment"].startswith("%column_names%"):
            self.column_names = found["comment"][14:].replace(",", " ").split()
        return left

    def seek(self, position: int) -> None:
        self.kind, self.token, self.end = "", "", position
        self.advance()

    def accept(self, *tokens: str) -> str:
        return self.advance() if self.token in tokens else ""

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(repr(token))

    def name(self) -> str:
        if self.kind != "name":
            raise self.unexpected("a name")
        return self.advance()

    def line(self, position: int) -> int:
        """Counts from the position last asked for, which keeps a pass through the file linear."""
        if position >= self._counted:
            self._line += self.text.count("\n", self._counted, position)
        else:
            self._line -= self.text.count("\n", position, self._counted)
        self._counted = position
        return self._line

    def error(self, cause: str, position: int | None = None) -> InputError:
        return InputError(cause, self.file, f"line {self.line(self.start if position is None else position)}")

    def unexpected(self, wanted: str) -> InputError:
        found = {"": "the end of the file", "\n": "the end of the line"}.get(self.token) or shown(self.token)
        return self.error(f"expected {wanted}, but found {found}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > limits.DEPTH:
            raise self.error(f"brackets, signs or blocks are nested deeper than the limit of {limits.DEPTH}")
        yield
        self._depth -= 1
