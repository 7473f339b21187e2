"""Describes the public interface of whichever medtrace is imported.

At a release, keep that release's interface for `test_public_interface.py` to hold:

    python tests/medio_tests/public_interface.py

It writes released_interfaces/VERSION.json, and never replaces one.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import tempfile
from pathlib import Path
from unittest import mock

import medio
import medio.med

RELEASES = Path(__file__).parent / "released_interfaces"
PACKAGES = ("medio", "medio.med", "medio.exchange", "medio.conversion", "medio.integrity")
HOMES = ("medio.errors", "medio.records", "medio.session", "medio.channel", "medio.samples", "medio.clock")
COMMANDS = {"medio": "medio.cli", "medtrace": "viewer.cli"}
_DATA = Path(__file__).parents[1] / "data"
_RECORDINGS = {"MED": "med/plain10.medd", "MEF 3": "mef3/pymef_plain.mefd", "MEF 2": "mef2/plain"}
# A method of the channel and video writers, whose classes are not exported. Any other caller would spoil the session.
_CALLED_BY_THE_WRITER_ALONE = {"finish_segment"}
_SPECIAL_METHODS = ("__enter__", "__exit__", "__bool__", "__len__", "__iter__", "__getitem__")


def describe():
    """What is known of each public thing, by its full name."""
    return _names() | _homes() | _objects() | _commands()


def _names():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value = getattr(package, name)
            full_name = f"{package.__name__}.{name}"
            found[full_name] = _facts_of(value)
            if inspect.isclass(value):
                found |= _members_of(full_name, value)
    return found


def _facts_of(value):
    facts = {}
    if inspect.isclass(value):
        facts["bases"] = sorted(base.__name__ for base in value.__mro__[1:] if issubclass(base, Exception))
        if inspect.isfunction(value.__init__):
            facts["parameters"] = parameters_of(value)
    elif inspect.isfunction(value) or inspect.ismethod(value):
        facts["parameters"] = parameters_of(value)
    return facts


def parameters_of(function):
    """Each parameter as "name kind required" or "name kind optional"."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name.startswith("_") and parameter.kind is not parameter.VAR_POSITIONAL:
            continue  # A private field of a dataclass.
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        is_required = parameter.default is parameter.empty and not is_variadic
        described.append(f"{parameter.name} {parameter.kind.name} {'required' if is_required else 'optional'}")
    return described


def _members_of(owner_name, owner):
    names = {name for name in dir(owner) if not name.startswith("_") or name in _SPECIAL_METHODS}
    names -= {*dir(Exception), *dir(tuple)}  # These come and go with Python's versions.
    names -= _CALLED_BY_THE_WRITER_ALONE
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner) if not field.name.startswith("_")}
    return {f"{owner_name}.{name}": _facts_of(getattr(owner, name, None)) for name in names}


def _homes():
    """The names that can also be imported from the module that defines them."""
    found = {}
    for home in map(importlib.import_module, HOMES):
        for name in medio.__all__:
            value = getattr(home, name, None)
            if value is getattr(medio, name) and getattr(value, "__module__", "").startswith(home.__name__):
                found[f"{home.__name__}.{name}"] = {}
    return found


def _objects():
    """The attributes that only instances have, and the methods of classes that are met but never imported."""
    found = {}
    for format_name, path in _RECORDINGS.items():
        with medio.open(_DATA / path) as session:
            found |= _attributes_of(f"{format_name} session", session)
            found |= _attributes_of(f"{format_name} channel", session.channels[0])
    with tempfile.TemporaryDirectory() as folder, medio.med.Writer(Path(folder, "a.medd"), 0) as writer:
        found |= _attributes_of("writer", writer)
        found |= _attributes_of("channel writer", writer.add_channel("A", 256))
        found |= _attributes_of("video writer", writer.add_video("Camera", 25, 640, 480))
    return found


def _attributes_of(label, instance):
    attributes = {f"{label}.{name}": {} for name in vars(instance) if not name.startswith("_")}
    return attributes | _members_of(label, type(instance))


class _ParserMet(BaseException):
    """Stops a command as it begins to parse, and carries its parser."""


def _commands():
    def stop(parser, *_):
        raise _ParserMet(parser)

    found = {}
    for command, module in COMMANDS.items():
        try:
            with mock.patch.object(argparse.ArgumentParser, "parse_known_args", stop):
                importlib.import_module(module).main(["--help"])
        except _ParserMet as met:
            found |= _arguments_of(f"$ {command}", met.args[0])
    return found


def _arguments_of(command, parser):
    found = {command: {"required": []}}
    position = 0
    for action in parser._actions:
        names = action.option_strings
        if not names:
            position += 1
            names = [f"<argument {position}>"]
        if action.required:
            found[command]["required"].append(names[-1])
        facts = {"values": str(action.nargs)}
        if action.choices is not None:
            facts["choices"] = sorted(map(str, action.choices))
        found |= {f"{command} {name}": facts for name in names}
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                found |= _arguments_of(f"{command} {name}", subparser)
    return found


def _write_release():
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in sorted(describe().items())]
    RELEASES.mkdir(exist_ok=True)
    with open(RELEASES / f"{medio.__version__}.json", "x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    _write_release()
