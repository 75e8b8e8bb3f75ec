"""Pickles work for a process that may see none of the user's files."""

from __future__ import annotations

import io
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from ..core.errors import InputError
from ..core.plugins import Plugin

_UNPICKLABLE = (TypeError, AttributeError, pickle.PicklingError)


def pack(work: Any) -> bytes:
    """For `pickle.loads`. Plug-ins go as the classes and data that they made, with the user's modules that they import.

    Failing that, as for one that holds a lock, a plug-in goes as its source and runs again.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            return (Plugin, (obj.path, obj.source)) if isinstance(obj, Plugin) else super().reducer_override(obj)

    modules = [each for each in _users_modules() if each.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        with suppress(*_UNPICKLABLE), io.BytesIO() as stream:
            Pickler(stream).dump(work)
            return stream.getvalue()
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(work)
    except _UNPICKLABLE as error:
        raise InputError(f"the study cannot be sent to workers ({error}); run it with solve.jobs = 1") from error


def _users_modules() -> list[ModuleType]:
    """The plug-ins, and the modules and packages that were imported from beside them."""
    loaded = dict(sys.modules)
    plugins = [module for name, module in loaded.items() if name.startswith("gridhedge_plugin_")]
    folders = {Path(str(module.__file__)).parent for module in plugins}
    if not folders:
        return []
    beside = []
    for name, module in loaded.items():
        if "." not in name and name != "gridhedge" and getattr(module, "__name__", None) == name:
            file = Path(vars(module).get("__file__") or "")
            if (file.name == f"{name}.py" and file.parent in folders) or (
                file.parts[-2:] == (name, "__init__.py") and file.parent.parent in folders
            ):
                beside.append(module)
    return plugins + beside
