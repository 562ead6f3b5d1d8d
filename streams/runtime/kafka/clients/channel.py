"""One connection to a broker, whose time limit allows for quotas.

A broker enforces a quota by naming a time in its answer, and then reading nothing from that
connection for so long (KIP-219). It has not frozen, so that time counts against no request.
"""

import asyncio
from typing import Any


def throttle_seconds(answer: Any) -> float:
    return float(getattr(answer, "throttle_time_ms", 0) / 1000)


class Channel:
    def __init__(self, connection: Any, seconds: float) -> None:
        self.connection, self._seconds = connection, seconds
        connection._request_timeout = None
        self._clock = asyncio.get_running_loop().time
        self._muted_until = 0.0
        self._limits: set[asyncio.Timeout] = set()

    async def send(self, request: Any) -> Any:
        deadline = max(self._clock(), self._muted_until) + self._seconds
        async with asyncio.timeout_at(deadline) as limit:
            self._limits.add(limit)
            try:
                answer = await self.connection.send(request)
            finally:
                self._limits.remove(limit)
        if pause := throttle_seconds(answer):
            self._muted_until = self._clock() + pause
            for other in self._limits:
                if not other.expired():
                    other.reschedule(self._muted_until + self._seconds)
        return answer
