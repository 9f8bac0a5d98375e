"""The queue that all machines share, kept by procrastinate in PostgreSQL.

Our own threads take the jobs. procrastinate's worker stops when the database restarts, and a job that it holds for
the length of a run would keep a dead worker's source from the others for longer than the source's lease does.
"""

import asyncio
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from procrastinate.connector import BaseConnector
from procrastinate.jobs import Job, Status
from procrastinate.manager import JobManager
from procrastinate.schema import SchemaManager
from psycopg.types.json import Jsonb
from sqlalchemy import Connection, inspect
from sqlalchemy.exc import DBAPIError

from oaipmh.store.database import Store

_TABLES = SchemaManager.get_schema()
#: Outside our migrations and backups. The queue holds nothing that lasts, so another procrastinate just starts afresh.
SCHEMA = f"oaihub_queue_{hashlib.sha256(_TABLES.encode()).hexdigest()[:8]}"


class SharedQueue:
    def __init__(self, store: Store) -> None:
        self._jobs = JobManager(_Connector(store))
        with store.write() as writer:
            if not inspect(writer.connection).has_schema(SCHEMA):
                script = f"CREATE SCHEMA {SCHEMA}; SET LOCAL search_path = {SCHEMA}; {_TABLES}"
                writer.connection.exec_driver_sql(script.replace("%", "%%"))

    def waiting(self) -> dict[str, str]:
        lanes = {}
        for job in asyncio.run(self._jobs.list_jobs_async()):
            if job.status == Status.TODO.value:
                lanes[str(job.task_kwargs["source"])] = job.queue
            else:
                # Its taker may have died before it could say so.
                self._finish(job)
        return lanes

    def offer(self, name: str, lane: str) -> None:
        job = Job(queue=lane, lock=None, queueing_lock=name, task_name="harvest", task_kwargs={"source": name})
        with _ignoring(psycopg.errors.UniqueViolation):
            asyncio.run(self._jobs.defer_job_async(job))

    def take(self, lane: str) -> str | None:
        job = asyncio.run(self._jobs.fetch_job([lane], worker_id=None))  # type: ignore[arg-type]
        if job is None:
            return None
        self._finish(job)
        return str(job.task_kwargs["source"])

    def _finish(self, job: Job) -> None:
        # It raises if someone else has finished the job first.
        with _ignoring(psycopg.errors.RaiseException):
            asyncio.run(self._jobs.finish_job(job, Status.SUCCEEDED, delete_job=True))


@contextmanager
def _ignoring(kind: type[psycopg.Error]) -> Iterator[None]:
    try:
        yield
    except DBAPIError as error:
        if not isinstance(error.orig, kind):
            raise


class _Connector(BaseConnector):
    """Runs procrastinate's queries on the store's connections, which are made anew after a restart."""

    def __init__(self, store: Store) -> None:
        self._store = store

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        """With no transaction, so that a process that freezes here holds no row."""
        with self._store.connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            try:
                connection.exec_driver_sql(f"SET search_path = {SCHEMA}")
                yield connection
            finally:
                # This fails only with a broken connection, which the pool does not hand out again.
                with suppress(DBAPIError):
                    if not connection.invalidated:
                        connection.exec_driver_sql("RESET search_path")

    async def execute_query_all_async(self, query: str, **arguments: Any) -> list[dict[str, Any]]:
        values = {name: _adapted(value) for name, value in arguments.items()}
        with self._connect() as connection:
            return [dict(row) for row in connection.exec_driver_sql(query, values).mappings()]

    async def execute_query_one_async(self, query: str, **arguments: Any) -> dict[str, Any]:
        return (await self.execute_query_all_async(query, **arguments))[0]

    async def execute_query_async(self, query: str, **arguments: Any) -> None:
        await self.execute_query_all_async(query, **arguments)


def _adapted(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_adapted, value))
    return Jsonb(value) if isinstance(value, dict) else value
