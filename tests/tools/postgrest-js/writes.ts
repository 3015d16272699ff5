// Inserts, upserts, updates and deletes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { anonymous, api, fails, gives } from "./client";

const stock = () => api.from("stock");
const A = { code: "a", copies: 1 };
const B = { code: "b", copies: 2 };

/** A test that starts with the rows A and B. */
function withStock(name: string, body: () => Promise<void>): void {
  test(name, async () => {
    await gives(stock().delete().not("id", "is", null), null, 204);
    await gives(stock().insert([A, B]), null, 201);
    await body();
  });
}

const holds = (...rows: object[]) => gives(stock().select("code, copies").order("code"), rows);

withStock("insert", async () => {
  const insert = stock().insert({ code: "c", note: 'Größe "XL", 🙂', book_id: 1 });
  const created = { copies: 1, note: 'Größe "XL", 🙂', book: { title: "Emma" } };
  await gives(insert.select("copies, note, book(title)").single(), created, 201);
  await holds(A, B, { code: "c", copies: 1 });
});

withStock("bulk insert", async () => {
  const rows = Array.from({ length: 500 }, (_, copies) => ({ code: `n${copies}`, copies }));
  await gives(stock().insert(rows, { count: "exact" }).select("code, copies"), rows, 201, 500);
  await gives(stock().insert([]).select(), [], 201);
});

withStock("missing keys are null, or the default on request", async () => {
  const rows = [{ code: "c", copies: 5 }, { code: "d" }];
  await fails(stock().insert(rows), 400, "23502");
  await gives(stock().insert(rows, { defaultToNull: false }).select("copies"), [{ copies: 5 }, { copies: 1 }], 201);
});

withStock("upsert", async () => {
  const [b, c, d] = ["b", "c", "d"].map((code) => ({ code, copies: 9 }));
  await gives(stock().upsert([b, c], { onConflict: "code", count: "exact" }).select("code, copies"), [b, c], 201, 2);
  const ignoring = stock().upsert([{ ...A, copies: 9 }, d], { onConflict: "code", ignoreDuplicates: true });
  await gives(ignoring.select("code, copies"), [d], 201);
  const { data } = await stock().select("id").eq("code", "a").single();
  assert(data);
  await gives(stock().upsert({ id: data.id, code: "aa" }).select("id, copies"), [{ id: data.id, copies: 1 }]);
  await fails(stock().upsert({ id: data.id, code: "b" }), 409, "23505");
  await holds({ code: "aa", copies: 1 }, b, c, d);
});

withStock("update", async () => {
  await gives(stock().update({ copies: 3 }).eq("code", "a"), null, 204);
  await gives(stock().update({ copies: 4 }).eq("copies", 2).select("code, copies"), [{ ...B, copies: 4 }]);
  await gives(stock().update({ note: null }, { count: "exact" }).gt("copies", 0), null, 204, 2);
  await gives(stock().update({ copies: 0 }).eq("code", "z").select(), []);
  await gives(stock().update({ copies: 0 }).eq("code", "z").select().maybeSingle(), null);
  await holds({ ...A, copies: 3 }, { ...B, copies: 4 });
});

withStock("delete", async () => {
  await gives(stock().delete({ count: "exact" }).eq("code", "z"), null, 204, 0);
  await gives(stock().delete().in("code", ["a", "z"]).select("code, copies"), [A]);
  await holds(B);
});

withStock("a refused or rehearsed write changes nothing", async () => {
  await fails(stock().insert([{ code: "c" }, { code: "a" }]), 409, "23505");
  await fails(stock().insert({ code: "c", book_id: 99 }), 409, "23503");
  await fails(stock().insert({ note: "no code" }), 400, "23502");
  await fails(stock().insert({ code: "c", copies: "many" }), 400, "22P02");
  await fails(stock().insert({ code: "c", missing: 1 }), 400, "PGRST204");
  await fails(stock().update({ copies: -1 }).eq("code", "a"), 400, "23514");
  await fails(stock().update({ copies: 0 }).gt("copies", 0).select().single(), 406, "PGRST116");
  await fails(stock().delete().gt("copies", 0).maxAffected(1), 400, "PGRST124");
  await fails(stock().delete(), 400, "21000");
  await fails(anonymous.from("stock").delete().eq("code", "a"), 401, "PGRST301");
  await gives(stock().delete().eq("code", "a").select("code").rollback(), [{ code: "a" }]);
  await gives(anonymous.from("stock").select("code, copies"), [A, B]);
});
