"""Reads of a task's memory, which wait until it holds just what is committed."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar

from streams.runtime.kafka.tasks.compute import Compute

T = TypeVar("T")


class CommittedReads:
    def __init__(self, compute: Compute) -> None:
        self._compute = compute
        self._waiting: dict[asyncio.Future[Any], Callable[[], Any]] = {}

    def __len__(self) -> int:
        return len(self._waiting)

    async def add(self, read: Callable[[], T]) -> T:
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting[answer] = read
        try:
            return await answer
        finally:
            self._waiting.pop(answer, None)

    async def run(self) -> None:
        """Call it between transactions. A read's error goes to the one who asked."""
        waiting, self._waiting = self._waiting, {}
        for answer, read in waiting.items():
            await asyncio.wait([done := self._compute.run(read)])
            if (error := done.exception()) and not answer.done():
                answer.set_exception(error)
            elif not answer.done():
                answer.set_result(done.result())
