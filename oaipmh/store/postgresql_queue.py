"""The queue that all machines share on PostgreSQL. procrastinate keeps the jobs, and its workers take them.

There is one worker for each lane. They run in a thread of their own, and are started again after a database failure.
"""

import asyncio
import hashlib
import logging
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import psycopg
from procrastinate import App, PsycopgConnector
from procrastinate.exceptions import AlreadyEnqueued, ConnectorException, UniqueViolation
from procrastinate.jobs import Status
from procrastinate.schema import SchemaManager
from psycopg_pool import AsyncConnectionPool, PoolClosed
from sqlalchemy import inspect

from oaipmh.store.database import Store
from oaipmh.store.postgresql import connection_arguments
from oaipmh.store.scheduling import Submit

log = logging.getLogger(__name__)
# These log a traceback for every query that a database restart breaks. We log the cause once.
for _library in ("procrastinate", "psycopg.pool"):
    logging.getLogger(_library).setLevel(logging.CRITICAL)

_TABLES = SchemaManager.get_schema()
#: Outside our migrations and backups. The queue holds nothing that lasts, so another procrastinate just starts afresh.
SCHEMA = f"oaihub_queue_{hashlib.sha256(_TABLES.encode()).hexdigest()[:8]}"
_FETCH_SECONDS, _OFFER_SECONDS, _RESTART_SECONDS = 0.5, 0.05, 1
#: How long a stop, or a query, waits for a database that does not answer.
_STOP_SECONDS, _CONNECT_SECONDS = 2, 10


class SharedQueue:
    """The workers start with the first offer, so a process that runs no schedule takes no jobs."""

    def __init__(self, store: Store, threads: Mapping[str, int], submit: Submit) -> None:
        self._store, self._threads = store, threads
        self._lease_seconds = store.settings.workers.lease_seconds
        self.queued: set[str] = set()
        self._offered: Mapping[str, str] | None = None
        self._last_error = ""
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run_until_stopped, name="queue", daemon=True)
        self._app = App(connector=PsycopgConnector())

        @self._app.task(name="harvest", pass_context=True)
        async def harvest(context: Any, source: str) -> None:
            await asyncio.wrap_future(submit(source, context.job.queue))

        with store.write() as writer:
            if not inspect(writer.connection).has_schema(SCHEMA):
                script = f"CREATE SCHEMA {SCHEMA}; SET LOCAL search_path = {SCHEMA}; {_TABLES}"
                writer.connection.exec_driver_sql(script.replace("%", "%%"))

    def offer(self, lanes: Mapping[str, str]) -> None:
        self._offered = lanes
        if self._thread.ident is None:
            self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_SECONDS)

    def _run_until_stopped(self) -> None:
        while not self._stop.is_set():
            # psycopg cannot use the default event loop of Windows.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.get_loop().set_exception_handler(_ignore_unfinished_jobs)
                try:
                    runner.run(self._run_workers())
                except* Exception as errors:
                    self._log_once(errors.exceptions[0])
            self._stop.wait(_RESTART_SECONDS)

    def _log_once(self, error: Exception) -> None:
        cause = error.__cause__ if isinstance(error, ConnectorException) and error.__cause__ else error
        if isinstance(cause, PoolClosed):
            # The next try at connecting gives the real cause.
            return
        message = str(self._store.backend.explain(cause) or cause)
        if message != self._last_error and not self._stop.is_set():
            is_bug = not isinstance(cause, psycopg.Error)
            log.error("The job queue is waiting: %s", message, exc_info=error if is_bug else None)
        self._last_error = message

    async def _run_workers(self) -> None:
        """Run until a stop is requested or a query fails."""
        # With no transactions, a process that freezes holds no job's row.
        arguments = {**connection_arguments(self._store.backend.engine.url), "autocommit": True}
        # The pool would report only a timeout. This fails at once, and names the cause.
        await (await psycopg.AsyncConnection.connect(**arguments)).close()
        pool: AsyncConnectionPool[Any] = AsyncConnectionPool(
            kwargs=arguments,
            min_size=1,
            open=False,
            timeout=_CONNECT_SECONDS,
            configure=_use_schema,
            check=AsyncConnectionPool.check_connection,
            # If it cannot reconnect, every query fails at once, and the workers end.
            reconnect_timeout=0,
            reconnect_failed=partial(AsyncConnectionPool.close, timeout=0),
        )
        with self._app.replace_connector(PsycopgConnector()):
            async with pool, self._app.open_async(pool), asyncio.TaskGroup() as group:
                tasks = [group.create_task(self._work(lane)) for lane in self._threads]
                tasks.append(group.create_task(self._recover_stalled_jobs()))
                while not self._stop.is_set():
                    await self._defer_offered()
                    await asyncio.sleep(_OFFER_SECONDS)
                for task in tasks:
                    task.cancel()

    async def _work(self, lane: str) -> None:
        # A worker returns, without an error, if it stops itself because one of its background tasks has failed.
        while True:
            await self._app.run_worker_async(
                queues=[lane],
                concurrency=self._threads[lane],
                fetch_job_polling_interval=_FETCH_SECONDS,
                # Listening would take another connection for each lane.
                listen_notify=False,
                update_heartbeat_interval=self._lease_seconds / 4,
                stalled_worker_timeout=self._lease_seconds,
                # The next worker must not wait hours for a run. That goes on in its thread, under its lease.
                shutdown_graceful_timeout=0,
                delete_jobs="always",
                install_signal_handlers=False,
            )

    async def _defer_offered(self) -> None:
        offered, self._offered = self._offered, None
        if offered is None:
            return
        jobs = await self._app.job_manager.list_jobs_async(status=Status.TODO.value)
        self.queued, self._last_error = {str(job.task_kwargs["source"]) for job in jobs}, ""
        for source, lane in offered.items():
            if source not in self.queued:
                with suppress(AlreadyEnqueued):
                    await self._app.configure_task("harvest", queue=lane, queueing_lock=source).defer_async(
                        source=source
                    )

    async def _recover_stalled_jobs(self) -> None:
        """Put back the jobs of workers whose heartbeats have stopped."""
        manager = self._app.job_manager
        while True:
            for job in await manager.get_stalled_jobs(seconds_since_heartbeat=self._lease_seconds):
                # This fails if another process recovers the job first. A failing database is noticed by the next query.
                with suppress(ConnectorException):
                    try:
                        await manager.retry_job(job)
                    except UniqueViolation:
                        # The source has been queued again already.
                        await manager.finish_job(job, Status.ABORTED, delete_job=True)
            await asyncio.sleep(self._lease_seconds / 4)


async def _use_schema(connection: psycopg.AsyncConnection[Any]) -> None:
    await connection.execute(f"SET search_path = {SCHEMA}")


def _ignore_unfinished_jobs(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A worker cannot mark a job as finished if the database is down, or if the job was recovered as stalled."""
    if not isinstance(context.get("exception"), ConnectorException):
        loop.default_exception_handler(context)
