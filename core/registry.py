"""Finds parts by name: built-in and third-party ones use the same entry points."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal, TypeVar

from .errors import InputError, suggestion

Kind = Literal["sets", "strategies", "backends", "methods", "cone_solvers"]
Factory = TypeVar("Factory", bound=Callable[..., Any])

_registered: dict[str, dict[str, Callable[..., Any]]] = {"sets": {}, "strategies": {}, "backends": {}, "methods": {}}


@cache
def _installed(kind: Kind) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=f"gridhedge.{kind}")}


def register(kind: Kind, name: str) -> Callable[[Factory], Factory]:
    """Decorate a class or function to make it available by name in this process.

    A set is built as `factory(distribution, beta, **options)`, any other part as `factory(**options)`.
    """
    if kind not in _registered:
        raise InputError(f"cannot register {name!r} among {kind!r}: the kinds are {', '.join(_registered)}")
    if name in _installed(kind):
        raise InputError(f"the name {name!r} is taken among the {kind}, by {_installed(kind)[name].value}")

    def decorate(factory: Factory) -> Factory:
        _registered[kind][name] = factory
        return factory

    return decorate


def names(kind: Kind) -> list[str]:
    return sorted({*_installed(kind), *_registered.get(kind, ())})


def lookup(kind: Kind, name: str) -> Callable[..., Any]:
    if name in _registered.get(kind, ()):
        return _registered[kind][name]
    if name not in _installed(kind):
        known = names(kind)
        raise InputError(f"{name!r} is not one of the {kind} ({', '.join(known)}){suggestion(name, known)}")
    entry = _installed(kind)[name]
    try:
        return entry.load()
    except Exception as error:
        raise InputError(f"{name!r} could not be loaded from {entry.value}: {error!r}") from error
