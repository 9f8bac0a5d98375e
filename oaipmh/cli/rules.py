"""rules, and discipline map."""

import click

COMMANDS: tuple[click.Command, ...] = ()
