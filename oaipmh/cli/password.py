"""password."""

import sys

import click

from oaipmh.cli.common import Command, open_store, say


@click.command(cls=Command)
@click.option("--random", "made_up", is_flag=True, help="Make one up, and print it.")
@click.option("--remove", is_flag=True, help="Close the operator pages again.")
def password(made_up: bool, remove: bool) -> None:
    """Set the password of the console's operator pages. Everyone who is signed in is signed out.

    It is asked for twice on a terminal, and otherwise read from standard input. Only its hash is stored.

    \b
    Examples:
      oaihub password
      oaihub password < /run/secrets/console
      oaihub password --random
    """
    from oaipmh.operations import operators
    from oaipmh.text import decode

    if made_up and remove:
        raise click.UsageError("give --random or --remove, not both.")
    if remove:
        operators.set_password(open_store(), None)
        say("There is no password now, so the operator pages allow nothing.")
        return
    if made_up:
        say(operators.set_random_password(open_store()))
        return
    if sys.stdin.isatty():
        typed = click.prompt("New password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        typed = decode(sys.stdin.buffer.read(8 * operators.LONGEST)).rstrip("\r\n")
    operators.check_password(typed)
    operators.set_password(open_store(), typed)
    say("The password is set. Sign in at /operator/ on the address that `oaihub serve` prints.")


COMMANDS = (password,)
