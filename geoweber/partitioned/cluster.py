"""Passes over all partitions, on whichever scheduler Dask is set to use."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import dask
import distributed
from dask.base import get_scheduler

from ..errors import GeoweberError, InputError
from .memory import memory_kept

Result = TypeVar("Result")

_CONNECT_SECONDS = 5
_POLL_SECONDS = 0.2
_MERGED_AT_ONCE = 8


@contextmanager
def scheduler(address: str | None = None) -> Iterator[None]:
    """Run what is inside on the Dask scheduler at `address`, or without one on this machine's threads."""
    if address is None:
        with dask.config.set(scheduler="threads"):
            yield
        return
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} (--scheduler): {str(error).rstrip('.')}. "
            "Give an address such as tcp://127.0.0.1:8786, or leave it out to work on this machine."
        ) from error
    with client:
        if not client.nthreads():
            raise InputError(f"The Dask scheduler at {address!r} has no workers. Start some with `dask worker`.")
        yield


@dataclass(frozen=True, eq=False)
class Partitions:
    """A task graph, and for each partition the task or the key in it that gives the partition."""

    graph: Mapping[Any, Any]
    sources: Sequence[Any]

    @classmethod
    def of_frame(cls, frame: Any) -> Partitions:
        optimised = frame.optimize()
        return cls(dict(optimised.__dask_graph__()), optimised.__dask_keys__())

    def fold(
        self,
        job: Callable[[int, Any], Result],
        merge: Callable[[list[Result]], Result],
        report: Callable[[float], None],
    ) -> Result:
        """One pass: `job(number, partition)` on each, merged on the workers. `report` may raise to abandon it.

        The merges form a fixed tree, so rounding is the same whichever worker does what, and whenever.
        """
        name, graph = uuid.uuid4().hex, dict(self.graph)
        level = [(f"geoweber_rows-{name}", number) for number in range(len(self.sources))]
        ticks = [(f"geoweber_tick-{name}", number) for number in range(len(level))]
        for number, (key, source) in enumerate(zip(level, self.sources, strict=True)):
            graph[key] = (partial(_run, job, number), source)
        ticking = {tick: (_nothing, key) for tick, key in zip(ticks, level, strict=True)}
        leaves = set(level)
        while len(level) > 1:
            groups = [level[start : start + _MERGED_AT_ONCE] for start in range(0, len(level), _MERGED_AT_ONCE)]
            level = [(f"geoweber_merge-{name}", len(graph) + number) for number in range(len(groups))]
            graph.update({key: (merge, group) for key, group in zip(level, groups, strict=True)})

        get = get_scheduler() or get_scheduler(scheduler="threads")
        client = getattr(get, "__self__", None)
        result: Result
        if isinstance(client, distributed.Client):
            result = _on_cluster(client, graph | ticking, level[0], ticks, report)
        else:
            result = _on_this_machine(get, graph, level[0], leaves, report)
        return result


def _run(job: Callable[[int, Any], Result], number: int, partition: Any) -> Result:
    with memory_kept():
        return job(number, partition)


def _nothing(_: object) -> None:
    """Shows that a partition is done, without keeping its result alive."""


def _on_this_machine(get: Any, graph: Any, root: Any, leaves: set[Any], report: Callable[[float], None]) -> Any:
    left = set(leaves)

    def after_task(key: Any, *_: object) -> None:
        left.discard(key)
        report(1 - len(left) / len(leaves))

    return get(graph, root, callbacks=[(None, None, None, after_task, None)])


def _on_cluster(client: Any, graph: Any, root: Any, ticks: list[Any], report: Callable[[float], None]) -> Any:
    futures = client.get(graph, [root, *ticks], sync=False)
    try:
        while not futures[0].done():
            report(sum(future.done() for future in futures[1:]) / len(ticks))
            with suppress(TimeoutError):
                futures[0].exception(timeout=_POLL_SECONDS)  # waits, without fetching the result
        return futures[0].result()
    except distributed.KilledWorker as error:
        raise GeoweberError(
            "Dask's workers died again and again on one partition. Give them more memory, or use smaller partitions."
        ) from error
    finally:
        for future in futures:
            future.release()
