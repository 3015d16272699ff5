"""A private database of each engine, with durable settings and the table `item`."""

import os
import signal
import sqlite3
import subprocess
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from .processes import Command, find_program, free_port, run, serving

NOBODY = 65534
CREATED_AT = "2024-03-07 09:30:00"


@dataclass(frozen=True)
class Database:
    engine: str
    dsn: str
    version: str
    durability: str
    # Runs statements, and gives the last one's only value as text.
    sql: Callable[[str], str]

    def last_id(self) -> int:
        return int(self.sql("select max(id) from item"))


def expected_row(number: int) -> tuple[int, str, float, int]:
    """The id, name, price and owner that `seed` gives a row."""
    return number, f"item {number}", (number % 9999 + 1) / 100, number % 1000


def seed(database: Database, rows: int) -> None:
    key, time, numbers, name, analyze = {
        "sqlite": (
            "integer",
            "datetime",
            f"(with recursive s (n) as (select 1 union all select n + 1 from s where n < {rows}) select n from s)",
            "'item ' || n",
            "analyze",
        ),
        "postgres": ("serial", "timestamp(0)", f"generate_series(1, {rows}) n", "'item ' || n", "vacuum analyze"),
        "mysql": (
            "integer auto_increment",
            "datetime",
            f"(select seq as n from seq_1_to_{rows}) s",
            "concat('item ', n)",
            "analyze table item",
        ),
    }[database.engine]
    database.sql(f"""
        create table item (
            id {key} primary key,
            name varchar(100) not null,
            price decimal(10, 2) not null,
            created_at {time} not null default current_timestamp,
            owner integer not null
        );
        insert into item (name, price, created_at, owner)
            select {name}, (n % 9999 + 1) / 100.0, '{CREATED_AT}', n % 1000 from {numbers} order by n;
        create table ten (n integer primary key);
        insert into ten values {", ".join(f"({n})" for n in range(10))};
        {analyze}
    """)


def sqlite_sql(path: Path, script: str) -> str:
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        results = [connection.execute(statement).fetchall() for statement in script.split(";")]
    return str(results[-1][0][0]) if results[-1] else ""


def succeeds(command: Command) -> bool:
    return subprocess.run(command, input=b"", capture_output=True, check=False).returncode == 0


@contextmanager
def sqlite(folder: Path) -> Iterator[Database]:
    path = folder / "bench.db"
    sqlite_sql(path, "pragma journal_mode = wal")
    yield Database("sqlite", str(path), "SQLite", "WAL, `synchronous=FULL`", lambda script: sqlite_sql(path, script))


@contextmanager
def postgres(folder: Path) -> Iterator[Database]:
    programs = find_program("initdb", "PostgreSQL", "usr/lib/postgresql/*/bin").resolve().parent
    data, port = folder / "postgres", free_port()
    data.mkdir()
    # PostgreSQL refuses to run as root.
    user = NOBODY if os.getuid() == 0 else None
    if user:
        os.chown(data, user, user)
    password = os.urandom(16).hex()
    (data / "password").write_text(password)
    data.chmod(0o700)
    # SCRAM would add its key stretching to each connection that a hang-up at the end of a round has closed.
    options = ["--no-sync", "--encoding=UTF8", "--locale=C", "--username=bench", "--auth=md5"]
    run([programs / "initdb", "-D", data / "data", f"--pwfile={data / 'password'}", *options], user=user)

    dsn = f"postgres://bench:{password}@127.0.0.1:{port}/postgres?sslmode=disable"
    client: Command = [programs / "psql", "-XAtq", "--set=ON_ERROR_STOP=1", dsn]
    settings = [f"--port={port}", "--listen_addresses=127.0.0.1", "--unix_socket_directories="]
    settings += ["--max_connections=300", "--shared_buffers=256MB", "--fsync=on", "--synchronous_commit=on"]
    command: Command = [programs / "postgres", "-D", data / "data", *settings]
    with serving(command, port, is_ready=lambda _: succeeds(client), user=user, stop=signal.SIGQUIT):
        version = f"PostgreSQL {run(client, 'show server_version').split()[0]}"
        durability = "`fsync=on`, `synchronous_commit=on`"
        yield Database("postgres", dsn, version, durability, lambda script: run(client, script))


@contextmanager
def mysql(folder: Path) -> Iterator[Database]:
    port, password, setup = free_port(), os.urandom(16).hex(), folder / "setup.sql"
    setup.write_text(f"create database bench;\ngrant all on *.* to bench@'%' identified by '{password}';\n")
    common = ["--no-defaults", f"--datadir={folder / 'mysql'}", f"--tmpdir={folder}", "--skip-name-resolve"]
    common += ["--user=root"] if os.getuid() == 0 else []
    run([find_program("mariadb-install-db", "MariaDB"), *common, "--skip-test-db"])

    client: Command = [
        *(find_program("mariadb", "MariaDB"), "--no-defaults", "--batch", "--skip-column-names", "--host=127.0.0.1"),
        *(f"--port={port}", "--user=bench", f"--password={password}", "bench"),
    ]
    settings = [f"--port={port}", "--bind-address=127.0.0.1", "--socket=socket", f"--init-file={setup}"]
    settings += ["--max-connections=300", "--innodb-buffer-pool-size=256M", "--innodb-flush-log-at-trx-commit=1"]
    command: Command = [find_program("mariadbd", "MariaDB"), *common, *settings, "--character-set-server=utf8mb4"]
    with serving(command, port, is_ready=lambda _: succeeds(client)):
        dsn = f"mysql://bench:{password}@127.0.0.1:{port}/bench"
        version = f"MariaDB {run(client, 'select version()').split('-')[0]}"
        yield Database("mysql", dsn, version, "`innodb_flush_log_at_trx_commit=1`", lambda script: run(client, script))


ENGINES = {"sqlite": sqlite, "postgres": postgres, "mysql": mysql}
