import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { markedEncoding } from "../util/text.ts";

/** Piped text, in UTF-8 or in the UTF-16 that PowerShell writes. */
async function* decoded(input: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  try {
    for await (const chunk of input) {
      decoder ??= new TextDecoder(markedEncoding(chunk) ?? "utf-8", { fatal: true, ignoreBOM: false });
      yield decoder.decode(chunk, { stream: true });
    }
    yield decoder?.decode() ?? "";
  } catch {
    throw new Error("The input is neither UTF-8 nor UTF-16. Save it as UTF-8.");
  }
}

/** The user's messages, one a line: typed at a prompt, or piped. Ctrl-C at the prompt arrives as SIGINT. */
export async function* readMessages(): AsyncGenerator<string> {
  const isInteractive = process.stdin.isTTY;
  const reader = createInterface(
    isInteractive
      ? { input: process.stdin, output: process.stderr, prompt: "> " }
      : { input: Readable.from(decoded(process.stdin)) },
  );
  reader.on("SIGINT", () => process.emit("SIGINT"));
  let open = isInteractive;
  reader.on("close", () => {
    open = false;
  });
  if (open) reader.prompt();
  for await (const line of reader) {
    if (line.trim()) yield line.trim();
    if (open) reader.prompt();
  }
}
