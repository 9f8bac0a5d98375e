"""search and stats."""

import click

COMMANDS: tuple[click.Command, ...] = ()
