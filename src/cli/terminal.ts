import type { WriteStream } from "node:tty";

/** A mistake in how the command was called. */
export class UsageError extends Error {}

/** Shows control and direction characters as escapes, so that no text from outside can act on a terminal. JSON stays valid. */
const escapeControls = (text: string): string =>
  text
    .replaceAll("\r\n", "\n")
    .replace(
      /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );

const COLOURS = { dim: 2, red: 31, yellow: 33 };

export type Colour = keyof typeof COLOURS;

/** Everything that the command prints goes through here. */
export function write(stream: WriteStream, text: string, colour?: Colour): void {
  const coloured = colour && stream.isTTY && !process.env.NO_COLOR;
  stream.write(coloured ? `\u001b[${COLOURS[colour]}m${escapeControls(text)}\u001b[0m` : escapeControls(text));
}

export const print = (line: string, colour?: Colour): void => write(process.stdout, `${line}\n`, colour);

/** Prints to standard error, so that a pipe receives only the result. */
export const printStatus = (line: string, colour: Colour = "dim"): void => write(process.stderr, `${line}\n`, colour);

export function errorText(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { code, message } = (error.cause ?? {}) as { code?: string; message?: string };
  return error.message === "fetch failed"
    ? `The agent cannot be reached (${code ?? message}). Is it running?`
    : error.message;
}
