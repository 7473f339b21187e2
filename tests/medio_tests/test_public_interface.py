"""What was released keeps working, and the viewer uses only what is public."""

import ast
import importlib
import json
from pathlib import Path
from typing import NamedTuple

import pytest
from medio_tests import public_interface

import viewer

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")


class Parameter(NamedTuple):
    name: str
    kind: str
    need: str


def successor_of(old, position, parameters):
    """The parameter that takes what callers passed for `old`, or None."""
    if old.kind in POSITIONAL:
        new = parameters[position] if position < len(parameters) else None
        if new and old.kind == "POSITIONAL_ONLY":
            return new if new.kind in POSITIONAL else None
        return new if new and (new.name, new.kind) == (old.name, old.kind) else None
    if old.kind == "KEYWORD_ONLY":
        return next((new for new in parameters if new.name == old.name and new.kind in BY_NAME), None)
    return next((new for new in parameters if new.kind == old.kind), None)


def broken_calls(released, present):
    """The ways in which a call that fitted the released parameters does not fit the present ones."""
    parameters = [Parameter(*text.split()) for text in present]
    always_given = set()
    for position, text in enumerate(released):
        old = Parameter(*text.split())
        new = successor_of(old, position, parameters)
        if new is None:
            yield f"has lost or moved the parameter {old.name}"
        elif old.need == "required":
            always_given.add(new)
    for new in parameters:
        if new.need == "required" and new not in always_given:
            yield f"now requires {new.name}"


def breaks(released, present):
    """The ways in which one thing no longer is what was released."""
    if ("parameters" in released) != ("parameters" in present) and "bases" not in released:
        yield "has changed between a method and a value"
    elif "parameters" in released:
        yield from broken_calls(released["parameters"], present.get("parameters", []))
    for base in set(released.get("bases", ())) - set(present.get("bases", ())):
        yield f"is no longer a {base}"
    if "choices" in present:
        for choice in set(released.get("choices", ["any value"])) - set(present["choices"]):
            yield f"no longer takes {choice}"
    for argument in set(present.get("required", ())) - set(released.get("required", ())):
        yield f"now requires {argument}"
    widenings = {("None", "?"), ("None", "+"), ("None", "*"), ("?", "*"), ("+", "*")}
    values = released.get("values"), present.get("values")
    if values[0] != values[1] and values not in widenings:
        yield "takes another number of values"


def test_all_that_was_released_is_still_there():
    present = public_interface.describe()
    releases = sorted(public_interface.RELEASES.glob("*.json"))
    assert releases
    faults = []
    for release in releases:
        for name, released in json.loads(release.read_text(encoding="utf-8")).items():
            found = breaks(released, present[name]) if name in present else ["is gone"]
            faults += [f"{name} of {release.stem} {fault}" for fault in found]
    assert faults == []


@pytest.mark.parametrize(
    ("changed", "is_compatible"),
    [
        (lambda path, start=0, *, end=1: None, True),
        (lambda path="", start=0, end=1, step=1, *, more=1: None, True),
        (lambda file, start=0, *, end=1: None, False),
        (lambda path, step=1, start=0, *, end=1: None, False),
        (lambda path, *, start=0, end=1: None, False),
        (lambda path, start, *, end=1: None, False),
        (lambda path, start=0: None, False),
        (lambda path, start=0, *, end=1, more: None, False),
    ],
)
def test_a_change_of_parameters_counts_only_if_it_breaks_a_call(changed, is_compatible):
    released = public_interface.parameters_of(lambda path, start=0, *, end=1: None)
    faults = list(broken_calls(released, public_interface.parameters_of(changed)))
    assert (faults == []) == is_compatible


def names_taken_from_medio(source):
    """The module and name of each `from medio… import name`, and of each `medio.….name`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").partition(".")[0] == "medio":
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Attribute):
            module = ast.unparse(node.value)
            is_a_home = f"{module}.{node.attr}" in public_interface.HOMES
            if module in (*public_interface.PACKAGES, *public_interface.HOMES) and not is_a_home:
                yield module, node.attr


def test_the_viewer_imports_only_names_that_medio_lists_as_public():
    taken = set()
    for path in Path(viewer.__file__).parent.rglob("*.py"):
        taken.update(names_taken_from_medio(path.read_text(encoding="utf-8")))
    assert ("medio", "open") in taken
    unlisted = [
        f"{module}.{name}"
        for module, name in taken
        if name not in getattr(importlib.import_module(module), "__all__", ())
    ]
    assert sorted(unlisted) == []
