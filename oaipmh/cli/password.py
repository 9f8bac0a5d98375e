"""The command that sets the console's password."""

import sys

import click

from oaipmh.cli.common import Command, open_store, say


@click.command(cls=Command)
@click.option("--random", "generate", is_flag=True, help="Generate a password and print it.")
@click.option("--remove", is_flag=True, help="Remove the password, which disables the operator pages.")
def password(generate: bool, remove: bool) -> None:
    """Set the password of the console's operator pages. Everyone who is signed in is signed out.

    On a terminal you type it twice; otherwise it is read from standard input. Only its hash is stored.

    \b
    Examples:
      oaihub password
      oaihub password < /run/secrets/console
      oaihub password --random
    """
    from oaipmh.operations import operators
    from oaipmh.text import decode

    if generate and remove:
        raise click.UsageError("give --random or --remove, not both.")
    if remove:
        operators.set_password(open_store(), None)
        say("There is no password now, so the operator pages are disabled.")
        return
    if generate:
        say(operators.set_random_password(open_store()))
        return
    if sys.stdin.isatty():
        new_password = click.prompt("New password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        new_password = decode(sys.stdin.buffer.read(8 * operators.LONGEST)).rstrip("\r\n")
    operators.check_password(new_password)
    operators.set_password(open_store(), new_password)
    say("The password is set. Sign in at /operator/ on the address that `oaihub serve` prints.")


COMMANDS = (password,)
