"""Everything that a user's script may rely on, one line each. `python -m tests.compatibility.surface` adds new ones."""

import inspect
import re
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

from pydantic import BaseModel

from docs.tables.commands import walk
from metadata_formats import FORMATS
from oaipmh.app import create_app
from oaipmh.settings import Settings, load_settings
from oaipmh.store.sources import Config
from tests.support.commands import ROOT

LISTING = Path(__file__).with_name("surface.txt")
_LIBRARIES = ("harvester", "metadata_formats")
_SECTIONS = {"docs/harvesting.md": "## The harvester as a library", "docs/formats.md": "## In Python"}
#: The classes that the examples call, and those whose instances they only use.
_CONSTRUCTED = ("Access", "Client", "Listing", "Options")
_RETURNED = ("harvester.Batch", "harvester.Item", "metadata_formats.Format")
#: Optional parameters that the examples pass by position.
_BY_POSITION = ("harvester.Client(options)", "harvester.Client(access)", "harvester.Listing(prefix)")


def _commands() -> Iterator[str]:
    for words, command in walk():
        yield f"command {words}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield from (f"command {words} argument {place}" for place in range(1, len(arguments) + 1))
        for option in (each for each in command.params if each not in arguments):
            yield from (f"command {words} {flag}" for flag in (*option.opts, *option.secondary_opts))


def _routes() -> Iterator[str]:
    """Not the operators' pages, whose forms only a browser sends."""
    with tempfile.TemporaryDirectory() as home:
        rules = create_app(load_settings(Path(home))).url_map.iter_rules()
    for rule in rules:
        if not rule.endpoint.startswith("operator"):
            path = re.sub(r"<[^>]*>", "*", rule.rule)
            yield from (f"route {method} {path}" for method in rule.methods - {"HEAD", "OPTIONS"})


def _settings(model=Settings, prefix="") -> Iterator[str]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from _settings(type(field.default), f"{name}.")
        else:
            yield f"setting {prefix}{name}"


def _parameters(name, function, shown) -> Iterator[str]:
    """The required ones and those that the docs name; with a place, if one may be passed by position."""
    try:
        parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    except ValueError:
        return
    for place, each in enumerate(parameters, 1):
        is_optional, is_positional = each.default is not each.empty, f"{name}({each.name})" in _BY_POSITION
        is_shown = is_positional or each.name in shown
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) or (is_optional and not is_shown):
            continue
        if each.kind <= each.POSITIONAL_OR_KEYWORD and (is_positional or not is_optional):
            yield f"python {name}({each.name}) at {place}"
        if is_optional:
            yield f"python {name}({each.name}) optional"


def _python(name, value, shown) -> Iterator[str]:
    yield f"python {name}"
    if inspect.isroutine(value) or name.rpartition(".")[2] in _CONSTRUCTED:
        yield from _parameters(name, value, shown)
    for base in value.__mro__ if inspect.isclass(value) else ():
        members = {**dict.fromkeys(getattr(base, "__annotations__", ())), **vars(base)}
        for member, its in members.items() if base.__module__.startswith(_LIBRARIES) else ():
            if member in shown:
                yield from _python(f"{name}.{member}", its if inspect.isfunction(its) else None, shown)


def _examples() -> str:
    """The code in the manual's sections on the two libraries."""
    sections = ((ROOT / page).read_text(encoding="utf-8").partition(heading)[2] for page, heading in _SECTIONS.items())
    return "\n".join(code for section in sections for code in re.findall(r"`+([^`]+)`+", section))


def documented() -> set[str]:
    """The names that those sections show."""
    shown = set(re.findall(r"\w+", _examples()))
    exported = {f"{library}.{name}" for library in _LIBRARIES for name in import_module(library).__all__}
    imports = re.findall(r"^from ((?:harvester|metadata_formats)[\w.]*) import (.+)", _examples(), re.MULTILINE)
    imported = {f"{module}.{name}" for module, names in imports for name in names.split(", ")}
    return imported | {name for name in exported if name.rpartition(".")[2] in shown}


def today() -> set[str]:
    lines, shown = {*_commands(), *_routes(), *_settings()}, set(re.findall(r"\w+", _examples()))
    for name in {"oaipmh.app.create_app", *documented(), *_RETURNED}:
        lines.update(_python(name, resolve_name(name), shown))
    return lines | {f"format {each}" for each in FORMATS} | {f"source key {each}" for each in Config.__struct_fields__}


def promised() -> set[str]:
    return set(LISTING.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    new = today() - promised()
    LISTING.write_text("".join(f"{line}\n" for line in sorted(promised() | new)), encoding="utf-8")
    print(f"Added {len(new)} lines to {LISTING.name}.")
