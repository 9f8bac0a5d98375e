"""The `oaihub` command. Commands import what they need when they run, so that `--help` is quick."""

import gc
import io
import sys

import click

from oaipmh import logs
from oaipmh.cli import (
    catalogue,
    disciplines,
    files,
    harvesting,
    password,
    records,
    reports,
    rules,
    serving,
    source,
    upkeep,
    validation,
)
from oaipmh.cli.common import Group


@click.group(cls=Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="oaihub")
def cli() -> None:
    """Harvest repositories over OAI-PMH, normalise their records, and serve them by degree discipline.

    \b
    Examples:
      oaihub demo
      oaihub serve https://repository.example.edu/oai
      oaihub status
    """


for module in (
    catalogue,
    disciplines,
    files,
    harvesting,
    password,
    records,
    reports,
    rules,
    serving,
    source,
    upkeep,
    validation,
):
    for command in module.COMMANDS:
        cli.add_command(command)


def main() -> None:
    # Pages of records hold no cycles, and looking for them took a tenth of a large import.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    logs.configure()
    cli(prog_name="oaihub")
