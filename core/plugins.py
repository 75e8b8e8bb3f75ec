"""Runs the Python files that the user names, so that they can register their parts."""

from __future__ import annotations

import hashlib
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from attrs import frozen

from .errors import InputError


@frozen
class Plugin:
    """A file that has been run. Unpickling runs it again, so that another process finds its classes."""

    path: str
    source: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (self.path, self.source)


def load_plugin(path: str | os.PathLike[str]) -> Plugin:
    try:
        source = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"the plug-in cannot be read: {error.strerror}", path) from None
    return _run(os.path.abspath(path), source)


def _run(path: str, source: bytes) -> Plugin:
    name = f"gridhedge_plugin_{hashlib.sha256(source).hexdigest()[:16]}"
    if name in sys.modules:
        return Plugin(path, source)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = path
    # As for a script, the files beside it can be imported.
    sys.path.append(os.path.dirname(path))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(
            f"the plug-in failed: {type(error).__name__}: {cause}", path, f"line {line}" if line else ""
        ) from error
    finally:
        sys.path.remove(os.path.dirname(path))
    return Plugin(path, source)
