"""Brings a store's schema up to date. Alembic is slow to import, so it is loaded only when there is work."""

from pathlib import Path

from sqlalchemy import Connection, column, inspect, select, table

from oaipmh.errors import OaihubError

_FOLDER = Path(__file__).parent
#: Each migration's file name begins with its revision.
REVISIONS = sorted(path.name[:4] for path in (_FOLDER / "versions").glob("[0-9]*.py"))


def is_current(connection: Connection) -> bool:
    """Raises if the store is not one that this release may touch."""
    names = inspect(connection).get_table_names()
    if "alembic_version" not in names:
        if names:
            raise OaihubError("the database holds tables of some other program. Give oaihub one of its own.")
        return False
    revision = connection.scalar(select(column("version_num")).select_from(table("alembic_version")))
    if str(revision) < REVISIONS[0]:
        raise OaihubError(f"the store has schema {revision}, which was never released. Harvest into a new --home.")
    if revision not in REVISIONS:
        raise OaihubError(
            f"the store was written by a newer release of oaihub (schema {revision}; this one knows "
            f"{REVISIONS[-1]}) and was left untouched. Upgrade oaihub."
        )
    return bool(revision == REVISIONS[-1])


def upgrade(connection: Connection, revision: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, revision)
