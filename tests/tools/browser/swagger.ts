// What a person does in Swagger UI.

import type { Locator, Page } from "playwright-core";

export interface Answer {
  status: number;
  text: string;
}

export function operation(page: Page, id: string): Locator {
  return page.locator(`.opblock[id$="-${id}"]`);
}

/** Opens an operation, fills in its parameters and body, executes it, and reads the answer off the page. */
export async function tryOut(
  page: Page,
  id: string,
  parameters: Record<string, string> = {},
  body?: object,
): Promise<Answer> {
  const block = operation(page, id);
  await block.locator(".opblock-summary-control").click();
  await block.getByRole("button", { name: "Try it out" }).click();
  for (const [name, value] of Object.entries(parameters)) {
    const field = block.locator(`tr[data-param-name="${name}"]`).locator("input, select");
    const isSelect = await field.evaluate((element) => element.tagName === "SELECT");
    await (isSelect ? field.selectOption(value) : field.fill(value));
    // Swagger UI takes a typed value after a delay, or at once when the field loses the focus.
    await field.blur();
  }
  if (body) await block.locator("textarea.body-param__text").fill(JSON.stringify(body));
  await block.getByRole("button", { name: "Execute" }).click();
  const response = block.locator(".live-responses-table .response");
  return {
    status: Number.parseInt(await response.locator(".response-col_status").innerText(), 10),
    text: await response.locator(".highlight-code pre").innerText(),
  };
}

/** Types the values into the fields of one scheme in the Authorize dialog. */
export async function authorize(page: Page, scheme: string, values: string[]): Promise<void> {
  await inDialog(page, scheme, async (form) => {
    for (const [index, value] of values.entries()) await form.locator("input").nth(index).fill(value);
    await form.locator("button.authorize").click();
  });
}

export async function logOut(page: Page, scheme: string): Promise<void> {
  await inDialog(page, scheme, (form) => form.getByText("Logout").click());
}

async function inDialog(page: Page, scheme: string, act: (form: Locator) => Promise<void>): Promise<void> {
  await page.locator(".auth-wrapper > button.authorize").click();
  await act(page.locator(".auth-container", { has: page.locator(`h4 code:text-is("${scheme}")`) }));
  await page.locator(".close-modal").click();
}
