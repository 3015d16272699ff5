"""Turns rounds into Markdown."""

import os
import platform
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from .load import Round, Trial


@dataclass
class Table:
    title: str
    headings: Sequence[str]
    rows: list[Sequence[str]] = field(default_factory=list)

    def markdown(self) -> str:
        lines = [self.headings, ["---"] * len(self.headings), *self.rows]
        return f"## {self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


class Report:
    """The tables of requests, and then the others in the order of their first rows."""

    def __init__(self) -> None:
        self.tables: dict[str, Table] = {}

    def add(self, title: str, row: dict[str, str]) -> None:
        self.tables.setdefault(title, Table(title, list(row))).rows.append(list(row.values()))

    def markdown(self) -> str:
        ordered = sorted(self.tables.values(), key=lambda table: not table.title.startswith("Requests"))
        return "\n".join(table.markdown() for table in ordered)


def middle(trial: Trial, figure: Callable[[Round], float] = lambda result: result.per_second) -> float:
    return median(map(figure, trial.rounds))


def spread(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return f"{median(ordered):.2f} ({ordered[0]:.2f}–{ordered[-1]:.2f})"


def ratio(trial: Trial, reference: Trial) -> str:
    """Round by round, since the machine's speed drifts between rounds."""
    return spread(own.per_second / other.per_second for own, other in zip(trial.rounds, reference.rounds, strict=True))


def speed(trial: Trial) -> dict[str, str]:
    return {"Requests/s": f"{middle(trial):,.0f}", "p99, ms": f"{middle(trial, lambda result: result.p99_ms):.1f}"}


def machine() -> str:
    models = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    model = models[0].partition(":")[2].strip() if models else platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{len(os.sched_getaffinity(0))} cores of {model} and {memory:.0f} GiB"
