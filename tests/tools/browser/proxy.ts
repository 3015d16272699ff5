// A reverse proxy that serves a gateway under a path prefix, and tells it nothing about that.

import { once } from "node:events";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";

const PREFIX = "/tools/gateway";

/** Runs `use` with the gateway's base URL behind the proxy. */
export async function behindProxy(gateway: string, use: (base: string) => Promise<void>): Promise<void> {
  const server = createServer((incoming, outgoing) => {
    const { url = "", method, headers } = incoming;
    if (!url.startsWith(`${PREFIX}/`)) {
      outgoing.writeHead(404).end();
      return;
    }
    const forwarded = request(gateway + url.slice(PREFIX.length), { method, headers }, (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    incoming.pipe(forwarded.on("error", () => outgoing.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    await use(`http://127.0.0.1:${(server.address() as AddressInfo).port}${PREFIX}`);
  } finally {
    server.close();
    server.closeAllConnections();
  }
}
