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


def _parameters(name, function) -> Iterator[str]:
    """With its place, where one may be passed by position, and whether it may be left out."""
    try:
        parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    except ValueError:
        return
    for place, each in enumerate(parameters, 1):
        yield f"python {name}({each.name})"
        if each.kind <= each.POSITIONAL_OR_KEYWORD:
            yield f"python {name}({each.name}) at {place}"
        if each.default is not each.empty:
            yield f"python {name}({each.name}) optional"


def _python(name, value) -> Iterator[str]:
    yield f"python {name}"
    if inspect.isroutine(value) or inspect.isclass(value):
        yield from _parameters(name, value)
    for base in value.__mro__ if inspect.isclass(value) else ():
        for member, its in vars(base).items() if base.__module__.startswith(_LIBRARIES) else ():
            if not member.startswith("_"):
                yield from _python(f"{name}.{member}", getattr(value, member) if inspect.isfunction(its) else None)


def documented() -> set[str]:
    """What the examples in the docs import."""
    text = "".join(page.read_text(encoding="utf-8") for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
    imports = re.findall(r"^from ((?:harvester|metadata_formats|oaipmh)[\w.]*) import (.+)", text, re.MULTILINE)
    return {f"{module}.{name}" for module, names in imports for name in names.split(", ")}


def today() -> set[str]:
    lines = {*_commands(), *_routes(), *_settings()}
    exported = {f"{library}.{name}" for library in _LIBRARIES for name in import_module(library).__all__}
    for name in {"oaipmh.app.create_app", *exported, *documented()}:
        lines.update(_python(name, resolve_name(name)))
    return lines | {f"format {each}" for each in FORMATS} | {f"source key {each}" for each in Config.__struct_fields__}


def promised() -> set[str]:
    return set(LISTING.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    new = today() - promised()
    LISTING.write_text("".join(f"{line}\n" for line in sorted(promised() | new)), encoding="utf-8")
    print(f"Added {len(new)} lines to {LISTING.name}.")
