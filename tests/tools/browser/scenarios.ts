// The browser tests. Usage: scenarios.ts SCENARIO GATEWAY_URL [ARGUMENT]

import assert from "node:assert/strict";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { inBrowser } from "./browser";
import { behindProxy } from "./proxy";
import { authorize, logOut, operation, tryOut } from "./swagger";

const [scenario, gateway, argument] = process.argv.slice(2);

async function useBookshop(page: Page, base: string): Promise<void> {
  await page.goto(`${base}/`);
  assert.equal(page.url(), `${base}/docs`);

  const found = await tryOut(page, "getShopBooksSearch", { title: "%sea%", sort: "cheapest", size: "1" });
  assert.deepEqual(JSON.parse(found.text), {
    result: [{ id: 7, title: "The Sea-Wolf", author: "Jack London", published: 1904, price: 7.95 }],
  });

  const added = await tryOut(page, "postShopBooksAdd", {}, { title: "Emma", author_id: 1, price: 8.25 });
  assert.deepEqual(JSON.parse(added.text), { result: { rowsAffected: 1, lastInsertId: 12 } });

  await page.goto(`${base}/docs/`);
  const shaped = await tryOut(page, "getBooksById", { id: "12", show: "title", output: "array" });
  assert.deepEqual(JSON.parse(shaped.text), { title: "Emma" });
}

async function signInEachWay(page: Page): Promise<void> {
  const ways: [scheme: string, values: string[], id: string, subject: string][] = [
    ["jwt", [argument], "getDbGEditors", "editor-1"],
    ["apiKey", ["the-key-of-the-reporting-job-0123456789"], "getDbGAnalysts", "key:reporting"],
    ["basic", ["clerk", "pässword of the clerk €"], "getDbGClerks", "user:clerk"],
  ];
  await page.goto(`${gateway}/docs`);
  await operation(page, "getDbGOpen").waitFor();
  for (const [scheme, values, id, subject] of ways) {
    await authorize(page, scheme, values);
    assert.deepEqual(JSON.parse((await tryOut(page, id)).text), { result: [{ subject }] });
    for (const [, , other] of ways) assert.equal(await operation(page, other).count(), Number(other === id));
    await logOut(page, scheme);
    await operation(page, id).waitFor({ state: "detached" });
  }

  await authorize(page, "basic", ["clerk", "wrong"]);
  await page.getByRole("alert").getByText("could not be loaded").waitFor();
  assert.equal((await tryOut(page, "getDbGOpen")).status, 401);
  await logOut(page, "basic");
  await page.locator("#problem").waitFor({ state: "hidden" });
}

/** Every description in the config holds `argument`. */
async function readMarkup(page: Page): Promise<void> {
  await page.goto(`${gateway}/docs`);
  const block = operation(page, "getDbGFind");
  await block.locator(".opblock-summary-control").click();
  const places = [
    page.locator(".info .title"),
    page.locator(".info__description"),
    page.locator(".opblock-tag").first(),
    block.locator(".opblock-summary-description"),
    block.locator(".opblock-description").first(),
    block.locator('tr[data-param-name="id"]'),
  ];
  for (const place of places) assert((await place.innerText()).includes(argument), await place.innerText());
  assert.equal(await page.locator(".info__description code").innerText(), "a < b");
  assert.equal(await page.locator("#swagger-ui img, #swagger-ui marquee").count(), 0);
  assert.deepEqual(JSON.parse((await tryOut(page, "getHealth")).text), { status: "ok" });
}

/** `argument` is the folder of the built front end, which is served here at the gateway's origin. */
async function useFrontend(page: Page): Promise<void> {
  await page.route(`${gateway}/{index.html,assets/*}`, (route) =>
    route.fulfill({ path: join(argument, new URL(route.request().url()).pathname) }),
  );
  await page.goto(`${gateway}/index.html`);
  await page.getByRole("cell", { name: "Jane Eyre" }).waitFor();
  await page.getByLabel("Title").fill("sea-wolf");
  await page.getByRole("button", { name: "Search" }).click();
  await page.getByRole("cell", { name: "Jane Eyre" }).waitFor({ state: "detached" });
  assert.deepEqual(await page.locator("td").allInnerTexts(), ["The Sea-Wolf", "Jack London", "1904", "7.95"]);
}

/** Takes the picture for the docs, and writes it to `argument`. */
async function photograph(page: Page): Promise<void> {
  await page.goto(`${gateway}/docs`);
  await operation(page, "getShopBooksSearch").waitFor();
  await page.screenshot({ path: argument, clip: { x: 0, y: 20, width: 1100, height: 798 } });
}

const scenarios: Record<string, () => Promise<void>> = {
  bookshop: () => inBrowser(gateway, (page) => useBookshop(page, gateway)),
  prefixed: () => behindProxy(gateway, (base) => inBrowser(base, (page) => useBookshop(page, base))),
  authorize: () => inBrowser(gateway, signInEachWay),
  markup: () => inBrowser(gateway, readMarkup),
  frontend: () => inBrowser(gateway, useFrontend),
  screenshot: () => inBrowser(gateway, photograph),
};
await scenarios[scenario]();
