import { Buffer } from "node:buffer";
import { ProtocolError } from "../../protocol/errors.ts";
import { markedEncoding } from "../../util/text.ts";
import { enterIntake, SMALL_BODY } from "./intake.ts";

/** Deeper values would overflow a stack somewhere between here and a checkpoint. */
const MAX_DEPTH = 64;

/** Reads a request's JSON, however it was encoded. An empty body is `undefined`. */
export async function readJson(request: Request, maxBytes: number): Promise<unknown> {
  const text = decode(await readBytes(request, maxBytes), request.headers.get("content-type") ?? "");
  if (text.trim() === "") return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    requireJsonType(request);
    throw new ProtocolError("PARSE_ERROR", `The body is not valid JSON: ${(error as Error).message}`);
  }
  if (deeperThan(value, MAX_DEPTH)) {
    throw new ProtocolError("INVALID_PARAMS", `The body is nested deeper than the limit of ${MAX_DEPTH} levels.`);
  }
  return value;
}

/** Matches JSON's media types, and the form type that curl sends by default. */
const JSON_TYPE = /^\s*application\/((a2a\+)?json|x-www-form-urlencoded)\s*(;|$)/i;

export function requireJsonType({ headers }: Request): void {
  if (JSON_TYPE.test(headers.get("content-type") ?? "application/json")) return;
  throw new ProtocolError("CONTENT_TYPE_NOT_SUPPORTED", "Send valid JSON, with the Content-Type application/json.");
}

async function readBytes(request: Request, maxBytes: number): Promise<Uint8Array> {
  const tooLarge = (): ProtocolError =>
    new ProtocolError(
      "BODY_TOO_LARGE",
      `The body is larger than the limit of ${maxBytes} bytes. Send a large file by its URL.`,
    );
  const declared = Number(request.headers.get("content-length"));
  if (declared > maxBytes) throw tooLarge();
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    if (length <= SMALL_BODY && length + chunk.length > SMALL_BODY)
      await enterIntake(request, declared || maxBytes / 4);
    length += chunk.length;
    if (length > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/**
 * An encoding that the bytes themselves show wins over the header's charset, because tools often send the same header
 * whatever the file holds.
 */
const encodingOf = (bytes: Uint8Array, contentType: string): string =>
  markedEncoding(bytes) ?? /;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1] ?? "utf-8";

function decode(bytes: Uint8Array, contentType: string): string {
  const encoding = encodingOf(bytes, contentType);
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch (error) {
    const problem =
      error instanceof RangeError
        ? `The charset ${encoding} is unknown.`
        : `The body is not valid ${encoding.toUpperCase()}.`;
    throw new ProtocolError("PARSE_ERROR", `${problem} Send UTF-8, or name the right charset in Content-Type.`);
  }
}

function deeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((item) => deeperThan(item, levels - 1));
}
