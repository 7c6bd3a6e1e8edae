import { jsonLine } from "../../util/json.ts";

/** The Python SDK gives up after 5 seconds of silence. */
const KEEP_ALIVE_MS = 3000;

/** Produces a stream's events, and stops when the signal says that the client has left. */
export type EventProducer = (signal: AbortSignal) => AsyncIterable<object> | Iterable<object>;

export const eventText = (event: object): string => `data: ${jsonLine(event)}\n\n`;

/**
 * Responds with server-sent events. If the source throws, `errorEvent` makes the last event, so that the error's own
 * text never reaches the client.
 */
export function eventStream(source: EventProducer, errorEvent: (error: unknown) => object): Response {
  const { readable, writable } = new IdentityTransformStream();
  const writer = writable.getWriter();
  const clientLeft = new AbortController();
  const write = (text: string): Promise<void> =>
    writer.write(new TextEncoder().encode(text)).catch(() => clientLeft.abort());
  const keepAlive = setInterval(() => void write(": keep-alive\n\n"), KEEP_ALIVE_MS);

  void (async () => {
    try {
      for await (const event of source(clientLeft.signal)) await write(eventText(event));
    } catch (error) {
      if (!clientLeft.signal.aborted) await write(eventText(errorEvent(error)));
    } finally {
      clearInterval(keepAlive);
      await writer.close().catch(() => {});
    }
  })();

  return new Response(readable, {
    headers: {
      "Content-Type": "text/event-stream",
      "Cache-Control": "no-cache, no-transform",
      // Compression would hold events back until the stream ends.
      "Content-Encoding": "identity",
    },
  });
}
