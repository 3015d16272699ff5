// Headless Chromium, watched for outside requests and for errors.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type Page } from "playwright-core";

const PATIENCE_MS = 90_000;

function executable(): string {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const onPath = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  const path = process.env.QUERYGATE_TEST_CHROMIUM || onPath;
  assert(path, "Chromium is not on the PATH; QUERYGATE_TEST_CHROMIUM can name it");
  return path;
}

/** Runs `visit`, and fails if the page asked for anything outside `base`, threw, or broke its security policy. */
export async function inBrowser(base: string, visit: (page: Page) => Promise<void>): Promise<void> {
  const browser = await chromium.launch({
    executablePath: executable(),
    args: ["--disable-gpu", "--disable-quic", "--no-proxy-server"],
    timeout: PATIENCE_MS,
  });
  const faults: string[] = [];
  try {
    const page = await browser.newPage({ viewport: { width: 1100, height: 900 } });
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("request", (request) => {
      const url = request.url();
      if (!url.startsWith(`${base}/`) && !url.startsWith("data:")) faults.push(`asked for ${url}`);
    });
    page.on("pageerror", (error) => faults.push(`threw ${error.message}`));
    page.on("console", (message) => {
      if (message.text().includes("Content Security Policy")) faults.push(message.text());
    });
    await visit(page);
  } finally {
    await browser.close();
    for (const fault of faults) console.error(fault);
  }
  assert.deepEqual(faults, []);
}
