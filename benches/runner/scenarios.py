"""What is measured on one engine."""

import subprocess
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from http.client import HTTPConnection
from typing import Any

from . import contenders, peers
from .contenders import COLUMNS, POINT, TABLE_CALLS, Bench, gateway, gateway_calls, group, on_database
from .load import WORKLOADS, Call, Trial, interleave, wrk
from .processes import PATIENCE_SECONDS, BenchmarkError, Server, progress
from .report import Report, middle, ratio, speed

OWN = {
    "baseline": contenders.baseline,
    "named": contenders.named,
    "guarded": contenders.guarded,
    "tables": contenders.tables,
}
PEERS = {
    "sqlite": {"pocketbase": peers.pocketbase, "datasette": peers.datasette},
    "postgres": {"postgraphile": peers.postgraphile},
    "mysql": {},
}


@dataclass(frozen=True)
class Plan:
    rounds: int
    seconds: int
    contenders: Sequence[str]
    workloads: Sequence[str]
    endpoint_counts: Sequence[int]
    table_counts: Sequence[int]

    def brief(self) -> "Plan":
        """For the scenarios that look only for large effects."""
        return replace(self, rounds=min(self.rounds, 3), seconds=max(self.seconds // 2, 1))


def throughput(bench: Bench, plan: Plan, report: Report) -> None:
    engine, known_peers = bench.database.version, PEERS[bench.database.engine]
    with ExitStack() as stack:
        starters = {key: start for key, start in {**OWN, **known_peers}.items() if key in plan.contenders}
        running = {key: stack.enter_context(start(bench)) for key, start in starters.items()}
        for workload in plan.workloads if running else []:
            progress(f"{engine}: {WORKLOADS[workload]}")
            trials = {key: contender.trial(workload, bench) for key, contender in running.items()}
            interleave(list(trials.values()), plan.rounds, plan.seconds)
            fastest_peer = max((trials[key] for key in known_peers if key in trials), key=middle, default=None)
            for key, trial in trials.items():
                row = {"Work": WORKLOADS[workload], "Server": trial.name, **speed(trial)}
                row["CPU per request, µs"] = f"{middle(trial, lambda result: result.cpu_microseconds):,.0f}"
                row["To the baseline"] = ratio(trial, trials["baseline"]) if "baseline" in trials else ""
                row["To the fastest peer"] = ratio(trial, fastest_peer) if fastest_peer and key in OWN else ""
                report.add(f"Requests on {engine}", row)
        for contender in running.values():
            peak = f"{contender.server.peak_mib():.0f}"
            row = {"Engine": engine, "Server": contender.name, "Peak MiB": peak, "Durability": contender.durability}
            report.add("Memory under load, and durability", row)


def streaming(bench: Bench, plan: Plan, report: Report) -> None:
    sql = f"select {COLUMNS} from item cross join ten where id <= {bench.rows} and n < {{copies}}"
    for copies in (1, 10):
        # A new process each time, so that the peak is this response's.
        with (
            gateway(bench, {**group([{"name": "all", "sql": sql}]), "timeout": "10m"}) as server,
            closing(HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE_SECONDS)) as connection,
        ):
            began = time.monotonic()
            connection.request("GET", f"/query/db/items/all?copies={copies}")
            response = connection.getresponse()
            # Each row opens a brace, and so does the envelope.
            rows = -1
            while chunk := response.read(1 << 20):
                rows += chunk.count(b"{")
            if rows != bench.rows * copies:
                raise BenchmarkError(f"the stream answered {response.status} with {rows} rows")
            figures = {"Seconds": f"{time.monotonic() - began:.1f}", "Peak MiB": f"{server.peak_mib():.0f}"}
            report.add("Streaming one response", {"Engine": bench.database.version, "Rows": f"{rows:,}", **figures})


def compiling(bench: Bench, plan: Plan, report: Report) -> None:
    def compare(noun: str, configs: dict[int, dict[str, Any]], call: Call) -> None:
        with ExitStack() as stack:
            servers = {count: stack.enter_context(gateway(bench, db)) for count, db in configs.items()}
            trials = {count: point_trial(bench, server, call) for count, server in servers.items()}
            interleave(list(trials.values()), plan.brief().rounds, plan.brief().seconds)
            for count, trial in trials.items():
                row = {"Engine": bench.database.version, "Config": f"{count:,} {noun}"}
                row["Start to listening, s"] = f"{trial.server.seconds_to_start:.2f}"
                row["Peak MiB"] = f"{trial.server.peak_mib():.0f}"
                row["Point reads/s"] = f"{middle(trial):,.0f}"
                report.add("Compiling", {**row, "To the smallest": ratio(trial, trials[min(trials)])})

    # No two have the same SQL, so no cache can stand in for compiling.
    sql = "select id, name, price + NUMBER as price from item where owner = {owner} {#name} and name = {name} {/name}"
    apis = [POINT, *({"name": f"a{n}", "sql": sql.replace("NUMBER", str(n))} for n in range(max(plan.endpoint_counts)))]
    compare("endpoints", {count: group(apis[:count]) for count in plan.endpoint_counts}, gateway_calls()["point"])

    if "tables" in plan.contenders:
        names = ["item", *(f"t{n}" for n in range(1, max(plan.table_counts)))]
        columns = "id integer primary key, name varchar(100), parent integer, foreign key (parent) references"
        pairs = zip(names[1:], ["ten (n)", *(f"{name} (id)" for name in names[1:])], strict=False)
        bench.database.sql(";".join(f"create table {name} ({columns} {parent})" for name, parent in pairs))
        configs = {count: {"tables": [{"name": name} for name in names[:count]]} for count in plan.table_counts}
        compare("tables", configs, TABLE_CALLS["point"])


def scans(bench: Bench, plan: Plan, report: Report) -> None:
    sql = "select count(*) as n from item, ten a, ten b where owner + a.n + b.n < 0"
    plan = plan.brief()
    with gateway(bench, group([POINT, {"name": "scan", "sql": sql}])) as server:
        alone, beside = (point_trial(bench, server, gateway_calls()["point"]) for _ in range(2))
        alone.warm_up()
        beside.checked_bytes = alone.checked_bytes
        scanning = [*wrk(2, plan.seconds + 1), f"http://127.0.0.1:{server.port}/query/db/items/scan"]
        for _ in range(plan.rounds):
            alone.measure(plan.seconds)
            # It outlasts the round, and its hang-up then cancels the scans.
            with subprocess.Popen(scanning, stdout=subprocess.PIPE, text=True) as scanner:
                beside.measure(plan.seconds)
                if "Non-2xx" in scanner.communicate()[0] or scanner.returncode != 0:
                    raise BenchmarkError("the slow scans failed")
        row = {"Engine": bench.database.version, **speed(beside), "To their speed alone": ratio(beside, alone)}
        report.add("Point reads beside two slow scans", row)


def point_trial(bench: Bench, server: Server, call: Call) -> Trial:
    return on_database("Querygate", bench, server, {"point": call}).trial("point", bench)


# Compiling comes last, since its tables would slow every later start.
SCENARIOS = {"throughput": throughput, "streaming": streaming, "scans": scans, "compiling": compiling}
