"""Measures Querygate against a hand-written server and its peers, and prints Markdown tables."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from .contenders import Bench
from .databases import ENGINES, seed
from .load import CONNECTIONS, PAGE, WORKLOADS
from .processes import BenchmarkError, progress
from .report import Report, machine
from .scenarios import OWN, PEERS, SCENARIOS, Plan

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("benches/run", description=__doc__)

    def subset(flag: str, names: Iterable[str]) -> None:
        choices = list(names)
        parser.add_argument(flag, nargs="+", choices=choices, default=choices, metavar="NAME", help=", ".join(choices))

    parser.add_argument("--rounds", type=positive, default=5, help="default: 5")
    parser.add_argument("--seconds", type=positive, default=2, help="the length of a round; default: 2")
    parser.add_argument("--rows", type=positive, default=1_000_000, help="default: 1000000")
    subset("--engines", ENGINES)
    subset("--contenders", [*OWN, *(name for peers in PEERS.values() for name in peers)])
    subset("--workloads", WORKLOADS)
    subset("--scenarios", SCENARIOS)
    parser.add_argument("--endpoint-counts", nargs="+", type=positive, default=[100, 1000, 10_000], metavar="N")
    parser.add_argument("--table-counts", nargs="+", type=positive, default=[50, 500], metavar="N")
    parser.add_argument("--gateway", type=Path, help="a querygate binary; default: a release build")
    parser.add_argument("--baseline", type=Path, help="a baseline binary; default: a release build")
    parser.add_argument("--peers", type=Path, default=TARGET / "peers", help="where the peers are installed")
    options = parser.parse_args()
    if options.rows < 2 * PAGE:
        parser.error(f"--rows must be at least {2 * PAGE}")
    return options


def measure(options: argparse.Namespace, report: Report) -> None:
    if options.gateway is None or (options.baseline is None and "baseline" in options.contenders):
        build = ["cargo", "build", "--release", "--locked", "--bin", "querygate", "--example", "baseline"]
        subprocess.run(build, cwd=ROOT, check=True)
    gateway = (options.gateway or TARGET / "release/querygate").resolve()
    baseline = (options.baseline or TARGET / "release/examples/baseline").resolve()
    counts = options.endpoint_counts, options.table_counts
    plan = Plan(options.rounds, options.seconds, options.contenders, options.workloads, *counts)

    for engine in options.engines:
        # Not /tmp, which is often in memory, where a durable commit costs nothing.
        with tempfile.TemporaryDirectory(prefix="querygate-bench-", dir=os.environ.get("TMPDIR", "/var/tmp")) as name:
            folder = Path(name)
            # PostgreSQL may run as another user.
            folder.chmod(0o711)
            with ENGINES[engine](folder) as database:
                progress(f"{database.version}: seeding {options.rows:,} rows")
                seed(database, options.rows)
                bench = Bench(database, options.rows, folder, gateway, baseline, options.peers.resolve())
                for key, scenario in SCENARIOS.items():
                    if key in options.scenarios:
                        progress(f"{database.version}: {key}")
                        scenario(bench, plan, report)


def main() -> None:
    options, report = parse_options(), Report()
    # So that the servers are stopped and their folders removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        measure(options, report)
    except (BenchmarkError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted")
    finally:
        if report.tables:
            print(
                f"On {machine()}, shared by wrk, the server and the database. {options.rows:,} rows, {CONNECTIONS} "
                f"connections, {options.rounds} rounds of {options.seconds} s.\nFigures are medians, and brackets hold "
                "the lowest and highest round. CPU and memory are those of the HTTP server's process.\n"
            )
            print(report.markdown(), end="")


main()
