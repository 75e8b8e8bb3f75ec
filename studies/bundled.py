"""The example studies that ship with the package."""

from __future__ import annotations

import os
from importlib.resources import files
from pathlib import Path

from ..core.errors import InputError, suggestion
from .store.output import prepare_folder, write_atomic

_STUDY = "study.toml"


def bundled_examples() -> dict[str, str]:
    """Each example's name, and the comment on the first line of its study file."""
    return {
        folder.name: (folder / _STUDY).read_text("utf-8").partition("\n")[0].removeprefix("#").strip()
        for folder in sorted(files("gridhedge.examples").iterdir(), key=lambda folder: folder.name)
        if folder.is_dir() and (folder / _STUDY).is_file()
    }


def copy_example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a bundled study into a folder, and return its study file. No file is ever replaced."""
    known = bundled_examples()
    if name not in known:
        raise InputError(f"{name!r} is not one of the examples ({', '.join(known)}){suggestion(name, known)}")
    sources = {
        file.name: file.read_bytes() for file in (files("gridhedge.examples") / name).iterdir() if file.is_file()
    }
    target = prepare_folder(folder)
    present = sorted(file for file in sources if os.path.lexists(target / file))
    if changed := [file for file in present if not _holds(target / file, sources[file])]:
        raise InputError(f"already holds a different {', '.join(changed)}; choose another folder", target)
    for file in sources.keys() - present:
        write_atomic(target / file, sources[file])
    return target / _STUDY


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content
