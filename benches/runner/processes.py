"""Starts private processes, reads what they use from /proc, and stops them."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

PATIENCE_SECONDS = 300

Command = Sequence[str | Path]


class BenchmarkError(Exception):
    """The figures would be wrong or missing, so the run stops."""


def progress(message: str) -> None:
    print(f"{time.strftime('%T')} {message}", file=sys.stderr, flush=True)


def find_program(name: str, package: str, pattern: str = "usr/sbin") -> Path:
    """Looks on the PATH, then in the folders below the root that match `pattern`."""
    folders = [os.environ.get("PATH", ""), *map(str, sorted(Path("/").glob(pattern), reverse=True))]
    found = shutil.which(name, path=os.pathsep.join(folders))
    if found is None:
        raise BenchmarkError(f"`{name}` is missing: install {package}")
    return Path(found)


def run(command: Command, stdin: str = "", user: int | None = None) -> str:
    """Runs a command to its end, and gives its output."""
    folder = None if user is None else "/"
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, user=user, cwd=folder, check=False)
    if done.returncode != 0:
        raise BenchmarkError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@dataclass(frozen=True)
class Server:
    pid: int
    port: int
    seconds_to_start: float

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(") ")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_mib(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024


@contextmanager
def serving(
    command: Command,
    port: int,
    *,
    is_ready: Callable[[int], bool] = accepts,
    environment: Mapping[str, str] | None = None,
    user: int | None = None,
    stop: signal.Signals = signal.SIGKILL,
) -> Iterator[Server]:
    with tempfile.TemporaryFile("w+") as log:
        began = time.monotonic()
        variables = {**os.environ, **(environment or {})}
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=variables, user=user, cwd="/"
        )
        try:
            while not is_ready(port):
                if process.poll() is not None or time.monotonic() - began > PATIENCE_SECONDS:
                    log.seek(0)
                    raise BenchmarkError(f"{command[0]} did not start:\n{log.read()[-4000:]}")
                time.sleep(0.005)
            yield Server(process.pid, port, time.monotonic() - began)
        finally:
            process.send_signal(stop)
            process.wait()
