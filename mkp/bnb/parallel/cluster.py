"""Spreads one search over Dask. A task searches a path for a while and returns what is left of it."""

import logging
import pickle
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from mkp.bnb.parallel.remote import explore, mismatch, release
from mkp.bnb.parallel.threads import IDLE_SECONDS, SOLO_WORK, ThreadPool
from mkp.errors import InputError, import_extra

CONNECT_SECONDS = 5
TASK_SECONDS = 0.5
SHORTEST_TASK = 0.02
TASKS_PER_THREAD = 2  # one runs while the other travels
HEADCOUNT_SECONDS = 1.0

logger = logging.getLogger("mkp")


@contextmanager
def connected(target: Any) -> Iterator[Any]:
    """A Dask client whose workers run this mkp. One that the caller owns is left open."""
    distributed = import_extra("distributed", "cluster", "A cluster")
    if isinstance(target, distributed.Client):
        _check_workers(target)
        yield target
        return
    if not isinstance(target, str) or not target.strip():
        raise InputError(f"client must be a Dask client or a scheduler's address, not {target!r:.40}.")
    try:
        client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no one type for a bad address, a refusal and a time-out
        raise InputError(f"Cannot reach a Dask scheduler at {target}: {error}") from error
    try:
        _check_workers(client)
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=1)


def _check_workers(client: Any) -> None:
    def their_release() -> str:
        """Nested, so that it travels as code and runs where mkp is missing."""
        import importlib

        try:
            return str(importlib.import_module("mkp.bnb.parallel.remote").release())
        except (ImportError, AttributeError) as error:
            return f"no usable mkp ({error})"

    if client.status != "running":
        raise InputError(f"The Dask client is {client.status}.")
    answers = client.run(their_release, on_error="ignore")
    for worker, theirs in answers.items():
        if theirs != release():
            raise mismatch(f"The Dask worker at {worker}", theirs, release())
    if not answers:
        logger.warning("The Dask scheduler has no workers yet. Waiting for them.")


def run_on_cluster(pool: ThreadPool, client: Any) -> None:
    """If the cluster fails, the search goes on here: the queue still holds every path that was lent."""
    pool.run_alone(until=lambda: pool.queue.work > SOLO_WORK)
    if not pool.monitor.tick():
        return
    dispatcher = _Dispatcher(pool, client)
    try:
        dispatcher.run()
    except _ClusterFailure as failure:
        logger.warning("The cluster failed (%s). The search goes on in this process.", failure)
    finally:
        dispatcher.recall_all()
    pool.run()


class _ClusterFailure(Exception):
    pass


@contextmanager
def _talking_to_dask() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise _ClusterFailure(f"{type(error).__name__}: {error}") from error


class _Dispatcher:
    def __init__(self, pool: ThreadPool, client: Any) -> None:
        self._pool, self._queue, self._monitor, self._client = pool, pool.queue, pool.monitor, client
        self._token = uuid.uuid4().hex
        self._out: dict[Any, object] = {}  # each future's ticket in the queue
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._job: Any = None
        self._slots, self._next_headcount = 0, 0.0

    def run(self) -> None:
        while self._monitor.tick():
            self._count_slots()
            while len(self._out) < self._slots and not self._monitor.must_stop() and self._send_one():
                pass
            self._pool.between_slices()
            with suppress(Empty):
                self._collect(self._done.get(timeout=IDLE_SECONDS))
                while True:
                    self._collect(self._done.get_nowait())

    def recall_all(self) -> None:
        """Dask drops a task once nobody holds its future."""
        with self._queue.lock:
            for future, ticket in self._out.items():
                self._queue.recall(ticket)
                future.release()
        self._out.clear()

    def _count_slots(self) -> None:
        if time.monotonic() < self._next_headcount:
            return
        with _talking_to_dask():
            if self._client.status != "running":
                raise ConnectionError("the scheduler is gone")
            self._slots = TASKS_PER_THREAD * sum(self._client.nthreads().values())
            if self._job is None:
                # A task rather than scattered data, so that Dask can rebuild it after losing a worker.
                job = self._pool.job
                packed = pickle.dumps((replace(job, bound=None), job.bound.name))  # type: ignore[arg-type]
                self._job = self._client.submit(bytes, packed, key=f"mkp-job-{self._token}")
        self._next_headcount = time.monotonic() + HEADCOUNT_SECONDS

    def _send_one(self) -> bool:
        queue, ticket = self._queue, object()
        with queue.lock:
            nodes = queue.nodes_to_grant(self._slots)
            if nodes <= 0 or not queue.has_waiting():
                return False
            path = queue.pop(shared=queue.waiting_count < self._slots)
            queue.lend(ticket, path, nodes)
            if planned := self._pool.plan(path):
                queue.settle(ticket, planned)
                queue.push(planned.paths)
                return True
        # Short tasks spread the work at the start, and bring it home before a time limit.
        seconds = max(
            SHORTEST_TASK, min(TASK_SECONDS, self._monitor.clock() / 4, self._monitor.seconds_left() / 3)
        )
        task = pickle.dumps((path, queue.incumbents.cutoff, seconds, nodes))
        try:
            with _talking_to_dask():
                future = self._client.submit(explore, release(), self._token, self._job, task, pure=False)
        except _ClusterFailure:
            with queue.lock:
                queue.recall(ticket)
            raise
        self._out[future] = ticket
        future.add_done_callback(self._done.put)
        return True

    def _collect(self, future: Any) -> None:
        with _talking_to_dask():
            report = future.result()
        with self._queue.lock:
            self._queue.settle(self._out.pop(future), report)
            self._queue.push(report.paths)
