"""The commands account and password."""

import sys

import click

from oaipmh.cli.common import Command, Group, echo, echo_err, echo_json, json_option, open_store, print_table

_random_option = click.option("--random", "generate", is_flag=True, help="Generate a password and print it.")
_university_option = click.option("--university", metavar="NAME", help="Make it a member of this university.")
_admin_option = click.option("--admin", is_flag=True, help="Make it an administrator.")
_email_option = click.option("--email", metavar="ADDRESS", help="Where a member gets its sources' alerts.")


def _new_password(generate: bool) -> str:
    """Return a generated password, or one that is typed twice on a terminal, or else standard input."""
    from oaipmh.accounts import passwords
    from oaipmh.text_files import decode

    if generate:
        return passwords.random_password()
    if sys.stdin.isatty():
        typed = click.prompt("New password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        typed = decode(sys.stdin.buffer.read(8 * passwords.MAX_PASSWORD_LENGTH)).rstrip("\r\n")
    return passwords.check_password(typed)


@click.command(cls=Command)
@_random_option
@click.option("--remove", is_flag=True, help="Remove the account. With no other administrator, this closes the pages.")
def password(generate: bool, remove: bool) -> None:
    """Set the password of the console's first administrator, "operator", and end that account's sessions.

    On a terminal you type it twice; otherwise it is read from standard input. Only its hash is stored.

    \b
    Examples:
      oaihub password
      oaihub password < /run/secrets/console
      oaihub password --random
    """
    from oaipmh import accounts

    if generate and remove:
        raise click.UsageError("give --random or --remove, not both.")
    new = None if remove else _new_password(generate)
    accounts.set_password(store := open_store(), new)
    if new:
        echo(
            new if generate else "The password is set. Sign in at /operator/ on the address that `oaihub serve` prints."
        )
    elif accounts.has_password(store):
        echo("The first administrator is removed. The accounts in `oaihub account list` can still sign in.")
    else:
        echo("There is no password now, so the operator pages are disabled.")


@click.group(cls=Group)
def account() -> None:
    """Manage the console's administrators, and its members, who work only with their university's sources.

    \b
    Example:
      oaihub account add li --university 北京大学 --email li@example.edu --random
    """


@account.command()
@click.argument("name")
@_university_option
@_admin_option
@_email_option
@_random_option
def add(name: str, university: str | None, admin: bool, email: str | None, generate: bool) -> None:
    """Add an account. Its password is typed twice on a terminal, or else read from standard input.

    Give a university by its name, code or ROR id.

    \b
    Examples:
      oaihub account add li --university 10001 --email li@example.edu --random
      oaihub account add wang --admin
    """
    from oaipmh import accounts
    from oaipmh.store.accounts import Account

    if admin == bool(university):
        raise click.UsageError("give either --university, for a member, or --admin.")
    new = _new_password(generate)
    added = accounts.add(store := open_store(), Account(name, university or None, email), new)
    with store.read() as connection:
        scope = "all" if added.is_admin else ", ".join(accounts.sources_of(connection, added))
    echo_err(f"Added the {added.role} {added.name}. Sources: {scope or 'none yet; see `source edit --university`'}.")
    if generate:
        echo(new)


@account.command("list")
@json_option
def list_accounts(as_json: bool) -> None:
    """List the accounts, with each member's university and sources.

    \b
    Example:
      oaihub account list --json
    """
    from oaipmh import accounts
    from oaipmh.store.accounts import all_accounts

    with open_store().read() as connection:
        rows = [
            (each, None if each.is_admin else accounts.sources_of(connection, each))
            for each in all_accounts(connection)
        ]
    if as_json:
        echo_json([each._asdict() | {"role": each.role, "sources": names} for each, names in rows])
    elif rows:
        cells = [
            (each.name, each.role, each.university or "-", each.email or "-", "all" if own is None else ", ".join(own))
            for each, own in rows
        ]
        print_table([("NAME", "ROLE", "UNIVERSITY", "E-MAIL", "SOURCES"), *cells])
    else:
        echo("There are no accounts yet. `oaihub password` makes the first administrator.")


@account.command()
@click.argument("name")
@_university_option
@_admin_option
@_email_option
def edit(name: str, university: str | None, admin: bool, email: str | None) -> None:
    """Change an account's role, university or e-mail address. A new role or university ends its sessions.

    \b
    Examples:
      oaihub account edit li --university 清华大学
      oaihub account edit li --email ''
    """
    from oaipmh import accounts

    if university is not None and (admin or not university):
        raise click.UsageError("give either --university with a name, for a member, or --admin.")
    changes: dict[str, str | None] = {} if email is None else {"email": email}
    if admin or university:
        changes["university"] = university
    if not changes:
        raise click.UsageError("say what to change: --university, --admin or --email.")
    changed = accounts.edit(open_store(), name, **changes)
    echo(f"Saved the {changed.role} {changed.name}.")


@account.command("password")
@click.argument("name")
@_random_option
def set_password(name: str, generate: bool) -> None:
    """Set an account's password, and end its sessions.

    \b
    Example:
      oaihub account password li --random
    """
    from oaipmh import accounts

    store = open_store()
    with store.read() as connection:
        accounts.require(connection, name)
    accounts.change_password(store, name, new := _new_password(generate))
    echo(new if generate else "The password is set.")


@account.command()
@click.argument("name")
def remove(name: str) -> None:
    """Remove an account, and end its sessions. The last administrator cannot be removed.

    \b
    Example:
      oaihub account remove li
    """
    from oaipmh import accounts

    accounts.remove(open_store(), name)
    echo(f"Removed {name}.")


COMMANDS = (account, password)
