/** The lines of a stream. A stream that breaks just ends: what matters is whether its last line came. */
export async function* readLines(stream: ReadableStream<Uint8Array>, signal: AbortSignal): AsyncGenerator<string> {
  const reader = stream.getReader();
  const cancel = (): void => void reader.cancel().catch(() => {});
  signal.addEventListener("abort", cancel);
  const decoder = new TextDecoder();
  let partial = "";
  try {
    while (true) {
      const chunk = await reader.read().catch(() => undefined);
      if (!chunk || chunk.done) return;
      const [rest = "", ...lines] = decoder.decode(chunk.value, { stream: true }).split("\n");
      partial += rest;
      for (const line of lines) {
        yield partial;
        partial = line;
      }
    }
  } finally {
    signal.removeEventListener("abort", cancel);
    cancel();
  }
}

/** A stream that takes a text from its source only when its reader asks for one. */
export function pulledStream(texts: AsyncIterator<string>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    type: "bytes",
    async pull(controller) {
      const { done, value } = await texts.next();
      if (!done) return controller.enqueue(new TextEncoder().encode(value));
      controller.close();
      controller.byobRequest?.respond(0);
    },
  });
}

export const EVENT_STREAM_HEADERS = {
  "Content-Type": "text/event-stream",
  "Cache-Control": "no-cache, no-transform",
  // Compression would hold events back until the stream ends.
  "Content-Encoding": "identity",
};

/**
 * A response's body, with `filler` written every so often. A Worker notices that its client has left only when a write
 * fails, and the source's signal then aborts.
 */
export function keptAliveBody(
  source: (clientLeft: AbortSignal) => AsyncIterable<string>,
  { filler, everyMs }: { filler: string; everyMs: number },
): ReadableStream<Uint8Array> {
  const { readable, writable } = new IdentityTransformStream();
  const [writer, clientLeft] = [writable.getWriter(), new AbortController()];
  const write = (text: string): Promise<void> =>
    writer.write(new TextEncoder().encode(text)).catch(() => clientLeft.abort());
  const keepAlive = setInterval(() => void write(filler), everyMs);
  void (async () => {
    try {
      for await (const text of source(clientLeft.signal)) await write(text);
    } finally {
      clearInterval(keepAlive);
      await writer.close().catch(() => {});
    }
  })();
  return readable;
}
