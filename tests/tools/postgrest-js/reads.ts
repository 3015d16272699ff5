// Filters, order, paging, counts, embedding and formats.

import assert from "node:assert/strict";
import { test } from "node:test";
import { PostgrestError } from "@supabase/postgrest-js";
import { anonymous, api, clientWith, fails, gives, ids } from "./client";

const books = (columns = "id") => api.from("book").select(columns);
const authors = (columns: string) => api.from("author").select(columns);
const YOUTH = "Youth, a Narrative (1902)";

test("values have their JSON types", async () => {
  const facts = { pages: 474, set: { in: "Surrey" } };
  const emma = { id: 1, title: "Emma", author_id: 1, editor_id: 2, published: 1815, price: 7.5, in_print: true, facts };
  await gives(api.from("book").select().eq("id", 1), [emma]);
  await gives(authors("who:name, born").eq("id", 3), [{ who: "Brontë", born: "1816-04-21" }]);
  await gives(books("facts->pages, place:facts->set->>in").eq("id", 2), [{ pages: 249, place: "Bath" }]);
});

test("comparisons", async () => {
  await gives(books().eq("title", YOUTH), ids(4));
  await gives(books().eq("title", "emma"), []);
  await gives(books().neq("author_id", 1), ids(3, 4, 5));
  await gives(books().gt("published", 1847), ids(3, 4));
  await gives(books().gte("published", 1847).lt("published", 1904), ids(4, 5));
  await gives(books().lte("price", 6.25), ids(2, 4));
  await gives(books().match({ price: 7.5, in_print: true, author_id: 3 }), ids(5));
  await gives(books().is("published", null), ids(6));
  await gives(books().is("in_print", false), ids(2, 4));
  await gives(books().isDistinct("author_id", 1), ids(3, 4, 5, 6));
  await gives(books().eq("facts->set->>in", "Bath"), ids(2));
  await gives(books().gt("facts->pages", 300), ids(1, 5));
  await gives(authors("id").lt("born", "1816-04-22"), ids(1, 3));
});

test("lists and patterns", async () => {
  await gives(books().in("title", ["Emma", YOUTH, "Ulysses"]), ids(1, 4));
  await gives(books().in("id", []), []);
  await gives(books().notIn("id", [1, 2, 3]), ids(4, 5, 6));
  await gives(books().like("title", "%E%"), ids(1, 5));
  await gives(books().ilike("title", "%E%"), ids(1, 2, 4, 5, 6));
  await gives(books().likeAnyOf("title", ["Em%", "%wulf"]), ids(1, 6));
  await gives(books().ilikeAllOf("title", ["%N%", "%S%"]), ids(2, 3));
  await gives(books().regexMatch("title", "^[A-E]"), ids(1, 6));
  await gives(books().regexIMatch("title", "EYRE$"), ids(5));
});

test("logic", async () => {
  await gives(books().not("author_id", "is", null).not("id", "in", "(1,2)"), ids(3, 4, 5));
  await gives(books().or("id.eq.6,and(price.gt.7,published.lt.1900)"), ids(1, 5, 6));
  await gives(books().or(`title.eq."${YOUTH}",id.in.(1,2)`).or("in_print.is.false,id.eq.3"), ids(2, 4));
});

test("order and paging", async () => {
  await gives(books().order("price"), ids(4, 2, 1, 5, 3, 6));
  await gives(books().order("price", { ascending: false }).order("id", { ascending: false }), ids(6, 3, 5, 1, 2, 4));
  await gives(books().order("published", { nullsFirst: true }).limit(2), ids(6, 1));
  await gives(books().order("published", { ascending: false, nullsFirst: false }).range(1, 3), ids(4, 5, 2));
  await gives(books().range(5, 20), ids(6));
  await gives(books().range(10, 20), []);
  await gives(books().limit(0), []);
});

test("counts", async () => {
  const counted = (head = false) => api.from("book").select("id", { count: "exact", head });
  await gives(counted().eq("author_id", 1), ids(1, 2), 200, 2);
  await gives(counted().range(2, 3), ids(3, 4), 206, 6);
  await gives(counted().eq("id", 99), [], 200, 0);
  await gives(counted(true).gt("id", 1), null, 200, 5);
  await gives(api.from("book").select("id", { count: "estimated" }).limit(1), ids(1), 206, 6);
  await fails(counted().range(10, 20), 416, "PGRST103");
});

test("aggregates", async () => {
  await gives(books("count(), total:price.sum(), published.max()"), [{ count: 6, total: 35, max: 1904 }]);
  await gives(books("author_id, price.avg()").in("author_id", [1, 3]).order("author_id"), [
    { author_id: 1, avg: 6.875 },
    { author_id: 3, avg: 7.5 },
  ]);
  await gives(books("tag(count)").in("id", [1, 6]), [{ tag: [{ count: 2 }] }, { tag: [{ count: 0 }] }]);
});

test("single and maybeSingle", async () => {
  await gives(books().eq("id", 2).single(), { id: 2 });
  await fails(books().eq("id", 99).single(), 406, "PGRST116");
  await fails(books().single(), 406, "PGRST116");
  await gives(books().limit(1).single(), { id: 1 });
  await gives(books().eq("id", 2).maybeSingle(), { id: 2 });
  await gives(books().eq("id", 99).maybeSingle(), null);
  await fails(books().maybeSingle(), 406, "PGRST116");
});

test("embedding", async () => {
  await gives(books("by:author!written_by(name), editor:author!editor_id(name)").in("id", [1, 6]), [
    { by: { name: "Austen" }, editor: { name: "Conrad" } },
    { by: null, editor: null },
  ]);
  await gives(books("writer:author_id(name)").eq("id", 3), [{ writer: { name: "Conrad" } }]);
  await gives(books("id, ...author!author_id(name)").eq("id", 5), [{ id: 5, name: "Brontë" }]);
  await gives(authors("book!written_by(price, in_print, tag(label))").in("id", [3, 4]), [
    { book: [{ price: 7.5, in_print: true, tag: [{ label: "classic" }] }] },
    { book: [] },
  ]);
  await fails(books("author(name)"), 300, "PGRST201");
  await fails(authors("tag(label)"), 400, "PGRST200");
});

test("filters, order and limits on embedded rows", async () => {
  const tag = { referencedTable: "tag" };
  await gives(books("tag(id)").lte("id", 2).eq("tag.label", "sea"), [{ tag: [] }, { tag: ids(2) }]);
  await gives(books("tag(id)").eq("id", 1).or("label.eq.sea,id.eq.3", tag), [{ tag: ids(3) }]);
  const lastTags = books("tag(id)")
    .lte("id", 2)
    .order("id", { ...tag, ascending: false });
  await gives(lastTags.limit(1, tag), [{ tag: ids(3) }, { tag: ids(2) }]);
  await gives(books("id, tag()").is("tag", null), ids(4, 6));
  const atSea = api.from("book").select("id, tag!inner()", { count: "exact" }).eq("tag.label", "sea");
  await gives(atSea.limit(1), ids(2), 206, 2);
  const byAge = books("id, author!written_by!inner(born)").order("author(born)", { ascending: false });
  await gives(byAge.limit(1), [{ id: 3, author: { born: "1857-12-03" } }]);
});

test("CSV and stripped nulls", async () => {
  const { data } = await books("id, title, editor_id").in("id", [3, 4]).csv();
  assert.deepEqual(data?.trimEnd().split(/\r?\n/), ["id,title,editor_id", "3,Nostromo,", `4,"${YOUTH}",1`]);
  await gives(books("id, price").eq("id", 6).stripNulls(), ids(6));
});

test("errors", async () => {
  await fails(api.from("missing").select(), 404, "PGRST205");
  await fails(books("missing"), 400, "42703");
  await fails(books().eq("missing", 1), 400, "42703");
  await fails(books().eq("id", "one"), 400, "22P02");
  await fails(books().filter("id", "near", 1), 400, "PGRST100");
  await fails(books().eq("tag.label", "sea"), 400, "PGRST108");
  await fails(api.schema("private").from("book").select(), 406, "PGRST106");
  await fails(anonymous.from("book").select(), 401, "PGRST301");
  await fails(clientWith("wrong").from("stock").select(), 401, "PGRST301");
  await assert.rejects(async () => await books("missing").throwOnError(), PostgrestError);
});
