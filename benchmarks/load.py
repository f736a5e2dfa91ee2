"""A small HTTP load generator for loopback. It sends a fixed number of requests, and stops."""

import asyncio
import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

CONNECTIONS = 200
GIVE_UP_SECONDS = 180


@dataclass
class Tally:
    seconds: float = 0
    errors: int = 0
    latencies: list[float] = field(default_factory=list)

    @property
    def per_second(self) -> float:
        return (len(self.latencies) - self.errors) / self.seconds

    @property
    def p99_ms(self) -> float:
        return 1000 * sorted(self.latencies)[len(self.latencies) * 99 // 100]


def post(path: str, body: object, **headers: str) -> bytes:
    data = json.dumps(body)
    lines = "".join(f"{name.replace('_', '-')}: {value}\r\n" for name, value in headers.items())
    head = (
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: {len(data)}\r\n"
    )
    return f"{head}{lines}\r\n{data}".encode()


def send(ports: Sequence[int], requests: Sequence[bytes], tally: Tally) -> None:
    """Anything but 201 is an error."""

    async def client(port: int, queue: Iterator[bytes]) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for request in queue:
            start = time.perf_counter()
            writer.write(request)
            head = (await reader.readuntil(b"\r\n\r\n")).lower()
            if b"content-length:" in head:
                await reader.readexactly(int(head.partition(b"content-length:")[2].split()[0]))
            else:
                await reader.readuntil(b"0\r\n\r\n")
            tally.latencies.append(time.perf_counter() - start)
            tally.errors += not head.startswith(b"http/1.1 201")
        writer.close()

    async def run() -> None:
        queue = iter(requests)
        async with asyncio.timeout(GIVE_UP_SECONDS):
            await asyncio.gather(*(client(ports[number % len(ports)], queue) for number in range(CONNECTIONS)))

    start = time.perf_counter()
    asyncio.run(run())
    tally.seconds += time.perf_counter() - start
