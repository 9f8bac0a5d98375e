"""The command line, as its own help gives it."""

from collections.abc import Iterator

import click

from docs.tables import Rows
from oaipmh.cli import cli


def walk(command: click.Command = cli, words: str = "oaihub") -> Iterator[tuple[str, click.Command]]:
    yield words, command
    for name, each in sorted(getattr(command, "commands", {}).items()):
        yield from walk(each, f"{words} {name}")


def _leaves() -> Iterator[tuple[str, click.Command]]:
    for words, command in walk():
        if not isinstance(command, click.Group) or (command.invoke_without_command and command is not cli):
            yield words.removeprefix("oaihub "), command


def commands() -> Rows:
    yield "Command", "What it does"
    for words, command in _leaves():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        yield f"`{' '.join([words, *arguments])}`", " ".join((command.help or "").split("\n\n")[0].split())


def options() -> Rows:
    yield "Command", "Option", "Meaning"
    for words, command in _leaves():
        for option in command.params:
            record = isinstance(option, click.Option) and option.get_help_record(click.Context(command))
            if record and option.name != "home":
                yield f"`{words}`", f"`{record[0]}`", " ".join(record[1].split())
