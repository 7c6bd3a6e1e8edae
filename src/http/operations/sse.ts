import { jsonLine } from "../../util/json.ts";
import { EVENT_STREAM_HEADERS, keptAliveBody } from "../../util/streams.ts";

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
  async function* texts(clientLeft: AbortSignal): AsyncGenerator<string> {
    try {
      for await (const event of source(clientLeft)) yield eventText(event);
    } catch (error) {
      if (!clientLeft.aborted) yield eventText(errorEvent(error));
    }
  }
  const body = keptAliveBody(texts, { filler: ": keep-alive\n\n", everyMs: KEEP_ALIVE_MS });
  return new Response(body, { headers: EVENT_STREAM_HEADERS });
}
