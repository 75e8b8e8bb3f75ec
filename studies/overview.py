"""The facts by which a user sees that a study was read as it was meant."""

from __future__ import annotations

from typing import Any

from .definition import Definition
from .report.statements import provable
from .store.output import plain


def overview(study: Definition) -> dict[str, Any]:
    """Strict JSON data. A grid's power is in MW."""
    return plain(
        {
            "format_version": 1,
            "status": "valid",
            "study": study.path,
            **study.kind.facts(),
            "beta": study.beta,
            "provable": provable(study),
            "parameters": len(study.names),
            "groups": [_group(study, names) for names in study.groups],
            "settings": study.settings.to_dict(),
            "fingerprint": study.fingerprint,
        }
    )


def _group(study: Definition, names: tuple[str, ...]) -> dict[str, Any]:
    assert study.distribution is not None
    first = study.names.index(names[0])
    mean, std = (values[first : first + len(names)] for values in (study.distribution.mean, study.distribution.std))
    return {"members": names, "total_mean": mean.sum(), "least_std": std.min(), "greatest_std": std.max()}
