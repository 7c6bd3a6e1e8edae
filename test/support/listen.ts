import { once } from "node:events";
import { createServer } from "node:http";
import { Readable } from "node:stream";

/** Serves a fetch handler on a free loopback port. */
export async function listen(handle) {
  const server = createServer(async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const chunks = await incoming.toArray().catch(() => undefined);
    if (!chunks) return;
    const body = method === "GET" ? undefined : Buffer.concat(chunks);
    const response = await handle(new Request(`http://${headers.host}${incoming.url}`, { method, headers, body }));
    outgoing.writeHead(response.status, Object.fromEntries(response.headers));
    Readable.from(response.body ?? []).pipe(outgoing);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}
