// The clients, and assertions on what they resolve to.

import assert from "node:assert/strict";
import { PostgrestClient, type PostgrestError } from "@supabase/postgrest-js";

const { API_URL: url, API_KEY: key } = process.env;
assert(url && key, "API_URL and API_KEY must be set");

// biome-ignore lint/suspicious/noExplicitAny: the client's own default, for a schema without generated types
type Untyped = any;

/** Sends the key as supabase-js does. */
export const clientWith = (secret: string) =>
  new PostgrestClient<Untyped, { PostgrestVersion: "13" }>(url, {
    headers: { apikey: secret, Authorization: `Bearer ${secret}` },
    schema: "public",
  });
export const api = clientWith(key);
export const anonymous = new PostgrestClient(url);

interface Reply {
  data: unknown;
  error: PostgrestError | null;
  count: number | null;
  status: number;
}

export async function gives(request: PromiseLike<Reply>, data: unknown, status = 200, count?: number): Promise<void> {
  const reply = await request;
  assert.deepEqual([reply.error, reply.data, reply.status, reply.count], [null, data, status, count ?? null]);
}

export async function fails(request: PromiseLike<Reply>, status: number, code: string): Promise<void> {
  const { error, data, status: found } = await request;
  assert.deepEqual([found, error?.code, data], [status, code, null], JSON.stringify(error));
  assert.deepEqual(Object.keys(error ?? {}).sort(), ["code", "details", "hint", "message"]);
}

export const ids = (...numbers: number[]) => numbers.map((id) => ({ id }));
