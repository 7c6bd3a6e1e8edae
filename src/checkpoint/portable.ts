import { Buffer } from "node:buffer";
import { decode } from "./decode.ts";
import { encode } from "./encode.ts";
import { MessageCache } from "./message-cache.ts";
import { messageFields, messageKind } from "./messages.ts";
import type { ValuePool } from "./value-pool.ts";

/** A state value as JSON that refers to no stored row, so that it can leave its object. */
export const toPortable = (value: unknown): string =>
  encode(value, (piece) => (typeof piece === "string" ? piece : JSON.stringify(piece.text)));

export const fromPortable = <T>(json: string): Promise<T> =>
  decode(JSON.parse(json), {} as ValuePool, new MessageCache());

/** A state value as JSON for people to read. Unlike the portable form, it does not keep classes. */
export function toPlainJson(value: unknown, ancestors: unknown[] = []): unknown {
  if (typeof value !== "object" || value === null) return typeof value === "bigint" ? String(value) : value;
  if (ancestors.includes(value)) return "[Circular]";
  const plain = (item: unknown): unknown => toPlainJson(item, [...ancestors, value]);
  const record = (entries: [string, unknown][]): object =>
    Object.fromEntries(entries.map(([key, item]) => [key, plain(item)]));
  if (messageKind(value)) return record([["type", Reflect.get(value, "type")], ...messageFields(value)]);
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, plain);
  return "toJSON" in value && typeof value.toJSON === "function"
    ? plain(value.toJSON())
    : record(Object.entries(value));
}
