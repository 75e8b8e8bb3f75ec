"""Every name, argument and flag of release 0.1.0 still exists."""

import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
from release.listing import PACKAGES, arguments, flags, members

RELEASED = json.loads((Path(__file__).parent / "interface.json").read_text())
# Their constructors took objects that were not public, so no program built them.
ONLY_RETURNED = ("Dispatch", "Study")


def breaks(then, now):
    """What a call that fitted the released arguments may no longer do."""
    then, now = then.split(), now.split()

    def bare(words):
        return {word.strip("*=") for word in words if not word.startswith(("...", "**"))}

    def in_order(words):
        return [word.strip("=") if word[0] != "." else "..." for word in words if word[0] != "*"]

    def required(words):
        return bare(word for word in words if not word.endswith("="))

    faults = [f"lacks {name}" for name in sorted(bare(then) - bare(now))]
    faults += [f"now needs {name}" for name in sorted(required(now) - required(then))]
    if in_order(now)[: len(in_order(then))] != in_order(then):
        faults.append(f"takes {in_order(now)} in place of {in_order(then)}")
    if any(word.startswith("**") for word in then) and not any(word.startswith("**") for word in now):
        faults.append("takes no further keywords")
    return faults


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b= *c=", True),
        ("a= b= d= *e= *c=", True),
        ("a b= c=", True),
        ("a d= b= *c=", False),
        ("a *b= *c=", False),
        ("a b *c=", False),
        ("a b=", False),
        ("a b= *c= *d", False),
    ],
)
def test_what_counts_as_a_break(now, fits):
    assert (not breaks("a b= *c=", now)) == fits


def faults_of(module, name, released):
    name, _, must_define = name.partition(" ")
    first, _, member = name.partition(".")
    if first not in module.__all__:
        return ["is gone"]
    owner = getattr(module, first)
    if must_define:
        return [f"must now define {method}" for method in owner.__abstractmethods__ - set(released.split())]
    if member and not hasattr(owner, member) and member not in members(owner):
        return ["is gone"]
    if released is None or name in ONLY_RETURNED:
        return []
    now = reduce(getattr, name.split("."), module)
    return breaks(released, arguments(now) or "") if callable(now) else ["cannot be called"]


@pytest.mark.parametrize("package", PACKAGES)
def test_names_members_and_arguments(package):
    module, released = import_module(f"gridhedge.{package}"), RELEASED["names"][package]
    assert released
    assert [f"{name} {fault}" for name in released for fault in faults_of(module, name, released[name])] == []


def test_commands_and_flags():
    now = flags()
    assert [(name, flag) for name, old in RELEASED["flags"].items() for flag in old if flag not in now[name]] == []
