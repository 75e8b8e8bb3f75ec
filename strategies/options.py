"""Checks of the options that strategies take."""

from collections.abc import Callable
from typing import Any

from ..core.errors import InputError


def at_least(least: float) -> Callable[[object, Any, Any], None]:
    def check(_: object, attribute: Any, value: Any) -> None:
        kinds, noun = ((int,), "a whole number") if attribute.type in (int, "int") else ((int, float), "a number")
        if isinstance(value, bool) or not isinstance(value, kinds) or not value >= least:
            raise InputError(f"{attribute.name} must be {noun}, {least} or more, not {value!r}")

    return check
