"""The `oaihub` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import io
import os
import sys

import click

from oaipmh import logs
from oaipmh.cli import (
    accounts,
    corrections,
    disciplines,
    harvesting,
    import_export,
    maintenance,
    reports,
    rules,
    search,
    serving,
    sets,
    sources,
    universities,
    withholding,
)
from oaipmh.cli.common import Group
from oaipmh.process_tuning import tune_process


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
    accounts,
    corrections,
    disciplines,
    harvesting,
    import_export,
    maintenance,
    reports,
    rules,
    search,
    serving,
    sets,
    sources,
    universities,
    withholding,
):
    for command in module.COMMANDS:
        cli.add_command(command)


def main() -> None:
    tune_process()
    # A worker process would otherwise import modules from the working folder as it starts.
    os.environ["PYTHONSAFEPATH"] = "1"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    logs.configure()
    cli(prog_name="oaihub")
