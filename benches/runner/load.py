"""Sends requests: one at a time to check what they answer, and through wrk to time them."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from .databases import CREATED_AT, expected_row
from .processes import PATIENCE_SECONDS, BenchmarkError, Server, run

CONNECTIONS = 32
PAGE = 100
WORKLOADS = {"point": "point read", "page": "100-row page", "insert": "insert"}
NEW_ITEM = json.dumps({"name": "new item", "price": 9.99, "owner": 7})


@dataclass(frozen=True)
class Call:
    """A request. A `%d` in it takes an id; in a body it has a fixed width, as the length is sent first."""

    path: str
    # Text that only a good answer holds.
    marker: str
    body: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    # Finds the rows in a read's answer.
    rows: Callable[[Any], Any] = lambda answer: answer

    def all_headers(self) -> dict[str, str]:
        if self.body is None:
            return dict(self.headers)
        return {**self.headers, "Content-Type": "application/json", "Content-Length": str(len(filled(self.body, 1)))}

    def method(self) -> str:
        return "GET" if self.body is None else "POST"

    def template(self) -> str:
        headers = "".join(f"{name}: {value}\r\n" for name, value in self.all_headers().items())
        return f"{self.method()} {self.path} HTTP/1.1\r\nHost: 127.0.0.1\r\n{headers}\r\n{self.body or ''}"

    def send(self, server: Server, number: int) -> str:
        with closing(HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE_SECONDS)) as connection:
            body = self.body and filled(self.body, number)
            connection.request(self.method(), filled(self.path, number), body, self.all_headers())
            response = connection.getresponse()
            text = response.read().decode()
        if response.status >= 300 or self.marker not in text:
            raise BenchmarkError(f"{self.path} answered {response.status}: {text[:500]}")
        return text


def filled(template: str, number: int) -> str:
    return template % number if "%" in template else template


@dataclass(frozen=True)
class Round:
    requests: int
    per_second: float
    p99_ms: float
    cpu_microseconds: float
    bytes_each: float


@dataclass
class Trial:
    """One workload on one server, with its rounds so far."""

    name: str
    workload: str
    server: Server
    call: Call
    # The number of seeded rows.
    size: int
    # A number that grows with each stored row.
    stored: Callable[[], int]
    rounds: list[Round] = field(default_factory=list)
    checked_bytes: float = 0

    def warm_up(self) -> None:
        """Compares some answers with the seeded rows, and then looks at every body for a second under load."""
        for number in (1, self.size // 2, self.size - PAGE):
            text = self.call.send(self.server, number)
            if self.workload != "insert":
                numbers = [number] if self.workload == "point" else range(number + 1, number + 1 + PAGE)
                self.compare(self.call.rows(json.loads(text)), numbers)
        self.checked_bytes = self.load(1, self.call.marker).bytes_each

    def compare(self, rows: Sequence[Mapping[str, Any]], numbers: Sequence[int]) -> None:
        found = [(int(row["id"]), row["name"], float(row["price"]), row["owner"]) for row in rows]
        times = {row["created_at"].replace("T", " ")[:19] for row in rows}
        if found != [expected_row(number) for number in numbers] or times != {CREATED_AT}:
            raise BenchmarkError(f"{self.name} gave wrong rows for a {self.workload}: {rows[:2]}")

    def measure(self, seconds: int) -> None:
        result = self.load(seconds)
        if abs(result.bytes_each / self.checked_bytes - 1) > 0.1:
            raise BenchmarkError(f"{self.name}'s answers to a {self.workload} differ in size from the checked ones")
        self.rounds.append(result)

    def load(self, seconds: int, *marker: str) -> Round:
        stored = self.stored() if self.workload == "insert" else None
        cpu = self.server.cpu_seconds()
        script = ["--script", str(Path(__file__).with_name("load.lua"))]
        arguments = ["--", self.call.template(), str(self.size - PAGE), *marker]
        output = run([*wrk(CONNECTIONS, seconds), *script, f"http://127.0.0.1:{self.server.port}", *arguments])
        cpu = self.server.cpu_seconds() - cpu
        requests, microseconds, size, p99, failed = map(int, output.splitlines()[-1].split())
        if failed or not requests:
            raise BenchmarkError(f"{self.name} failed {failed} of {requests} requests for a {self.workload}")
        # A slow server still has a queue, which must not run into the next trial.
        self.call.send(self.server, 1)
        if stored is not None and self.stored() - stored < requests:
            raise BenchmarkError(f"{self.name} acknowledged more inserts than it stored")
        return Round(requests, requests / microseconds * 1e6, p99 / 1000, cpu / requests * 1e6, size / requests)


def wrk(connections: int, seconds: int) -> list[str]:
    return ["wrk", "--threads=1", f"--connections={connections}", f"--duration={seconds}s", "--timeout=60s"]


def interleave(trials: Sequence[Trial], rounds: int, seconds: int) -> None:
    """Each round starts with another trial, so that a drift in the machine's speed favours none."""
    for trial in trials:
        trial.warm_up()
    for index in range(rounds):
        first = index % len(trials)
        for trial in [*trials[first:], *trials[:first]]:
            trial.measure(seconds)
