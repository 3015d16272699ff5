"""The table API through Python's postgrest. API_URL serves the library of tests/gateway/table_protocol/clients.rs."""

import asyncio
import os
import unittest
from typing import Any, Protocol

from postgrest import APIError, AsyncPostgrestClient, SyncPostgrestClient, SyncRequestBuilder, SyncSelectRequestBuilder
from postgrest.types import CountMethod, ReturnMethod

URL, KEY = os.environ["API_URL"], os.environ["API_KEY"]
YOUTH = "Youth, a Narrative (1902)"

api = SyncPostgrestClient(URL).auth(KEY)


class Request(Protocol):
    def execute(self) -> Any: ...  # noqa: ANN401 (each builder has its own kind of reply)


def books(columns: str = "id", count: CountMethod | None = None) -> SyncSelectRequestBuilder:
    return api.from_("book").select(columns, count=count)


def stock() -> SyncRequestBuilder:
    return api.from_("stock")


def ids(*numbers: int) -> list[dict[str, int]]:
    return [{"id": number} for number in numbers]


class Case(unittest.TestCase):
    def gives(self, request: Request, data: object, count: int | None = None) -> None:
        reply = request.execute()
        self.assertEqual((reply.data, reply.count), (data, count))

    def fails(self, request: Request, code: str) -> None:
        with self.assertRaises(APIError) as raised:
            request.execute()
        self.assertEqual(raised.exception.code, code, raised.exception)


class Reads(Case):
    def test_values_have_their_json_types(self) -> None:
        emma = {"name": "Emma", "price": 7.5, "in_print": True, "facts": {"pages": 474, "set": {"in": "Surrey"}}}
        self.gives(books("name:title, price, in_print, facts").eq("id", 1), [emma])
        self.gives(
            api.from_("author").select("*").eq("name", "Brontë"), [{"id": 3, "name": "Brontë", "born": "1816-04-21"}]
        )

    def test_comparisons(self) -> None:
        self.gives(books().eq("title", YOUTH), ids(4))
        self.gives(books().neq("author_id", 1), ids(3, 4, 5))
        self.gives(books().gte("published", 1847).lt("published", 1904), ids(4, 5))
        self.gives(books().gt("price", 4.75).lte("price", 7.5), ids(1, 2, 5))
        self.gives(books().match({"price": 7.5, "author_id": 3}), ids(5))
        self.gives(books().eq("facts->set->>in", "Bath"), ids(2))

    def test_pythons_spelling_of_true_false_and_none(self) -> None:
        self.gives(books().eq("in_print", False), ids(2, 4))
        self.gives(books().is_("in_print", True), ids(1, 3, 5, 6))
        self.gives(books().is_("published", None), ids(6))

    def test_lists_patterns_and_logic(self) -> None:
        self.gives(books().in_("title", ["Emma", YOUTH]), ids(1, 4))
        self.gives(books().in_("id", []), [])
        self.gives(books().like("title", "%E%"), ids(1, 5))
        self.gives(books().ilike("title", "*E*"), ids(1, 2, 4, 5, 6))
        self.gives(books().like_any_of("title", "Em*,*wulf"), ids(1, 6))
        self.gives(books().ilike_all_of("title", "*N*,*S*"), ids(2, 3))
        self.gives(books().not_.is_("author_id", "null").not_.in_("id", [1, 2]), ids(3, 4, 5))
        self.gives(books().or_("id.eq.6,and(price.gt.7,published.lt.1900)"), ids(1, 5, 6))

    def test_order_and_paging(self) -> None:
        self.gives(books().order("price", desc=True).order("id", desc=True), ids(6, 3, 5, 1, 2, 4))
        self.gives(books().order("published", nullsfirst=True).limit(2), ids(6, 1))
        self.gives(books().order("published").range(1, 3), ids(2, 5, 4))
        self.gives(books().offset(4), ids(5, 6))

    def test_counts_and_aggregates(self) -> None:
        self.gives(books(count=CountMethod.exact).range(2, 3), ids(3, 4), 6)
        self.gives(books(count=CountMethod.exact).eq("id", 99), [], 0)
        self.gives(api.from_("book").select("*", count=CountMethod.exact, head=True).gt("id", 1), [], 5)
        self.gives(books("count(), price.sum()"), [{"count": 6, "sum": 35}])

    def test_single_and_maybe_single(self) -> None:
        self.gives(books().eq("id", 2).single(), {"id": 2})
        self.fails(books().eq("id", 99).single(), "PGRST116")
        self.fails(books().single(), "PGRST116")
        self.gives(books().eq("id", 2).maybe_single(), {"id": 2})
        self.assertIsNone(books().eq("id", 99).maybe_single().execute())

    def test_embedding(self) -> None:
        self.gives(
            books("author!written_by(name)").in_("id", [1, 6]), [{"author": {"name": "Austen"}}, {"author": None}]
        )
        nested = api.from_("author").select("book!author_id(id, tag(label))").gte("id", 3)
        self.gives(nested, [{"book": [{"id": 5, "tag": [{"label": "classic"}]}]}, {"book": []}])
        self.gives(books("id, tag!inner()", CountMethod.exact).eq("tag.label", "sea"), ids(2, 3), 2)
        self.gives(books("tag(id)").eq("id", 1).or_("label.eq.sea,id.eq.3", reference_table="tag"), [{"tag": ids(3)}])
        last_tags = books("tag(id)").lte("id", 2).order("id", desc=True, foreign_table="tag")
        self.gives(last_tags.limit(1, foreign_table="tag"), [{"tag": ids(3)}, {"tag": ids(2)}])

    def test_csv(self) -> None:
        lines = str(books("id, title").in_("id", [3, 4]).csv().execute().data).splitlines()
        self.assertEqual(lines, ["id,title", "3,Nostromo", f'4,"{YOUTH}"'])

    def test_errors(self) -> None:
        self.fails(api.from_("missing").select("*"), "PGRST205")
        self.fails(books("missing"), "42703")
        self.fails(books().eq("id", "one"), "22P02")
        self.fails(books("author(name)"), "PGRST201")
        with SyncPostgrestClient(URL).auth("wrong") as stranger:
            self.fails(stranger.from_("book").select("*"), "PGRST301")

    def test_the_asynchronous_client(self) -> None:
        async def read() -> object:
            async with AsyncPostgrestClient(URL).auth(KEY) as client:
                return (await client.from_("book").select("id").lt("id", 3).execute()).data

        self.assertEqual(asyncio.run(read()), ids(1, 2))


class Writes(Case):
    def setUp(self) -> None:
        stock().delete().not_.is_("id", "null").execute()
        stock().insert([{"code": "a", "copies": 1}, {"code": "b", "copies": 2}]).execute()

    def returns(self, request: Request, **copies: int) -> None:
        self.assertEqual([(row["code"], row["copies"]) for row in request.execute().data], list(copies.items()))

    def holds(self, **copies: int) -> None:
        self.returns(stock().select("*").order("code"), **copies)

    def test_insert(self) -> None:
        [row] = stock().insert({"code": "c", "note": "Größe 🙂"}).execute().data
        assert isinstance(row, dict)
        self.assertEqual(row, {"id": row["id"], "code": "c", "copies": 1, "note": "Größe 🙂", "book_id": None})
        self.gives(stock().select("*").eq("id", row["id"]), [row])

    def test_bulk_insert(self) -> None:
        rows = [{"code": f"n{number}", "copies": number} for number in range(500)]
        self.gives(stock().insert(rows, count=CountMethod.exact, returning=ReturnMethod.minimal), [], 500)
        self.gives(stock().select("code, copies").like("code", "n*"), rows)
        uneven: list[dict[str, object]] = [{"code": "c", "copies": 5}, {"code": "d"}]
        self.fails(stock().insert(uneven), "23502")
        self.returns(stock().insert(uneven, default_to_null=False), c=5, d=1)

    def test_upsert(self) -> None:
        a, b, c, d = ({"code": code, "copies": 9} for code in "abcd")
        self.returns(stock().upsert([b, c], on_conflict="code"), b=9, c=9)
        self.returns(stock().upsert([a, d], on_conflict="code", ignore_duplicates=True), d=9)
        row = stock().select("*").eq("code", "a").single().execute().data
        assert isinstance(row, dict)
        self.gives(stock().upsert({**row, "copies": 3}), [{**row, "copies": 3}])
        self.holds(a=3, b=9, c=9, d=9)

    def test_update(self) -> None:
        self.returns(stock().update({"copies": 4}).eq("copies", 2), b=4)
        self.gives(stock().update({"copies": 0}, count=CountMethod.exact).eq("code", "z"), [], 0)
        self.holds(a=1, b=4)

    def test_delete(self) -> None:
        self.returns(stock().delete().in_("code", ["a", "z"]), a=1)
        self.holds(b=2)

    def test_a_refused_write_changes_nothing(self) -> None:
        self.fails(stock().insert([{"code": "c"}, {"code": "a"}]), "23505")
        self.fails(stock().insert({"code": "c", "book_id": 99}), "23503")
        self.fails(stock().insert({"code": "c", "missing": 1}), "PGRST204")
        self.fails(stock().update({"copies": -1}).eq("code", "a"), "23514")
        self.fails(stock().delete().gt("copies", 0).max_affected(1), "PGRST124")
        self.fails(stock().delete(), "21000")
        self.holds(a=1, b=2)


if __name__ == "__main__":
    unittest.main()
