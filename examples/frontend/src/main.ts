// Searches the bookshop. Every path, parameter and column here is checked against the gateway's SQL.

import createClient from "openapi-fetch";
import type { components, paths } from "./api";

type Book = components["schemas"]["ShopBooksSearchRow"];

const gateway = createClient<paths, "application/json">();

function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag): HTMLElementTagNameMap[Tag] {
  const found = document.querySelector(tag);
  if (!found) throw new Error(`The page has no <${tag}>.`);
  return found;
}

function tableRow(book: Book): HTMLTableRowElement {
  const row = document.createElement("tr");
  for (const value of [book.title, book.author, book.published ?? "unknown", Number(book.price).toFixed(2)]) {
    row.insertCell().textContent = String(value);
  }
  return row;
}

async function search(words: string): Promise<string> {
  const { data, error } = await gateway.GET("/query/shop/books/search", {
    params: { query: { title: `%${words}%`, sort: "cheapest" } },
  });
  if (!data) return error?.error ?? "The gateway did not answer.";
  element("tbody").replaceChildren(...data.result.map(tableRow));
  return `Found: ${data.result.length}`;
}

async function show(): Promise<void> {
  element("p").textContent = await search(element("input").value).catch(String);
}

element("form").addEventListener("submit", (event) => {
  event.preventDefault();
  show();
});
show();
