"""The baseline, and Querygate in three setups."""

import base64
import hmac
import json
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

from .databases import Database
from .load import NEW_ITEM, PAGE, Call, Trial
from .processes import Server, free_port, serving

COLUMNS = "id, name, price, created_at, owner"
ROW_MARKER = '"item '
POINT = {"name": "point", "sql": f"select {COLUMNS} from item where id = {{id}}"}
APIS = [
    POINT,
    {"name": "page", "sql": f"select {COLUMNS} from item where id > {{after}} order by id limit {PAGE}"},
    {"name": "insert", "sql": "insert into item (name, price, owner) values ({name}, {price}, {owner})"},
]


@dataclass(frozen=True)
class Bench:
    """One engine's seeded database, and the programs to run against it."""

    database: Database
    rows: int
    folder: Path
    gateway: Path
    baseline: Path
    peers: Path


@dataclass(frozen=True)
class Contender:
    name: str
    server: Server
    calls: Mapping[str, Call]
    durability: str
    stored: Callable[[], int]

    def trial(self, workload: str, bench: Bench) -> Trial:
        return Trial(self.name, workload, self.server, self.calls[workload], bench.rows, self.stored)


def on_database(name: str, bench: Bench, server: Server, calls: Mapping[str, Call]) -> Contender:
    return Contender(name, server, calls, bench.database.durability, bench.database.last_id)


def gateway(
    bench: Bench, db: Mapping[str, Any], top: Mapping[str, Any] | None = None
) -> AbstractContextManager[Server]:
    port = free_port()
    config = {**(top or {}), "dbs": [{"name": "db", "type": bench.database.engine, "dsn": bench.database.dsn, **db}]}
    path = bench.folder / f"gateway-{port}.yaml"
    # JSON is YAML too.
    path.write_text(json.dumps(config, indent=1))
    return serving([bench.gateway, "serve", "--config", path, "--port", str(port)], port)


def group(apis: list[dict[str, str]]) -> dict[str, Any]:
    return {"groups": [{"name": "items", "apis": apis}]}


def named_calls(query: str, command: str, headers: Mapping[str, str]) -> dict[str, Call]:
    return {
        "point": Call(f"{query}/point?id=%d", ROW_MARKER, headers=headers, rows=itemgetter("result")),
        "page": Call(f"{query}/page?after=%d", ROW_MARKER, headers=headers, rows=itemgetter("result")),
        "insert": Call(f"{command}/insert", '"rowsAffected":1', NEW_ITEM, headers),
    }


def gateway_calls(headers: Mapping[str, str] | None = None) -> dict[str, Call]:
    return named_calls("/query/db/items", "/command/db/items", headers or {})


TABLE_CALLS = {
    "point": Call("/api/db/item?id=eq.%d", ROW_MARKER),
    "page": Call(f"/api/db/item?id=gt.%d&order=id&limit={PAGE}", ROW_MARKER),
    # Like the others, it answers with the new id.
    "insert": Call("/api/db/item?select=id", '"id":', NEW_ITEM, {"Prefer": "return=representation"}),
}


def token(secret: str) -> str:
    def encoded(data: bytes) -> str:
        return base64.urlsafe_b64encode(data).decode().rstrip("=")

    parts = [{"alg": "HS256", "typ": "JWT"}, {"sub": "7", "role": "user", "exp": int(time.time()) + 86400}]
    signed = ".".join(encoded(json.dumps(part).encode()) for part in parts)
    return f"{signed}.{encoded(hmac.digest(secret.encode(), signed.encode(), 'sha256'))}"


@contextmanager
def baseline(bench: Bench) -> Iterator[Contender]:
    port = free_port()
    with serving([bench.baseline, bench.database.engine, bench.database.dsn, str(port)], port) as server:
        yield on_database("baseline", bench, server, named_calls("", "", {}))


@contextmanager
def named(bench: Bench) -> Iterator[Contender]:
    with gateway(bench, group(APIS)) as server:
        yield on_database("named endpoints", bench, server, gateway_calls())


@contextmanager
def guarded(bench: Bench) -> Iterator[Contender]:
    secret = os.urandom(32).hex()
    # The limit is counted on every request, and never reached.
    top = {"auth": {"jwt": {"secret": secret}}, "rate_limit": {"requests": 1_000_000, "per": "1s"}}
    with gateway(bench, {**group(APIS), "allow": ["user"]}, top) as server:
        calls = gateway_calls({"Authorization": f"Bearer {token(secret)}"})
        yield on_database("with a JWT and a rate limit", bench, server, calls)


@contextmanager
def tables(bench: Bench) -> Iterator[Contender]:
    item = {"name": "item", "grants": [{"to": "public", "can": ["read", "create"]}]}
    with gateway(bench, {"tables": [item]}) as server:
        yield on_database("table API", bench, server, TABLE_CALLS)
