import { Buffer } from "node:buffer";
import { isDeltaSnapshot } from "@langchain/langgraph-checkpoint";
import { messageFields, messageKind } from "./messages.ts";
import type { Share } from "./value-pool.ts";

/** JSON longer than this is worth a reference. */
const SHARE_FROM = 64;

/** A list is a chain of blocks, so a list that has grown shares all but its end with its past. */
const BLOCK = 16;

/**
 * Writes a state value as JSON in which every array is a tag followed by its arguments. Lists are
 * tagged too, so no data, whatever its shape, can pass for an instruction to build something.
 */
export function encode(root: unknown, share: Share): string {
  const ancestors = new Set<object>();

  const shared = (json: string): string => (json.length > SHARE_FROM ? share(json) : json);

  const list = (items: readonly unknown[]): string => {
    let json = '["list",null';
    for (let index = 0; index < items.length; index++) {
      if (index > 0 && index % BLOCK === 0) json = `["list",${share(`${json}]`)}`;
      json += `,${value(items[index])}`;
    }
    return `${json}]`;
  };

  const record = (entries: [string, unknown][]): string =>
    `{${entries.map(([key, item]) => `${JSON.stringify(key)}:${value(item)}`).join(",")}}`;

  const object = (item: object): string => {
    if (Array.isArray(item)) return list(item);
    const kind = messageKind(item);
    if (kind) return `["message","${kind}",${record(messageFields(item))}]`;
    if (item instanceof Date) return `["date",${value(item.getTime())}]`;
    if (item instanceof Set) return `["set",${list([...item])}]`;
    if (item instanceof Map) return `["map",${list([...item])}]`;
    if (item instanceof RegExp) return JSON.stringify(["regexp", item.source, item.flags]);
    if (item instanceof Error) return JSON.stringify(["error", item.message]);
    if (item instanceof Uint8Array) return `["bytes","${Buffer.from(item).toString("base64")}"]`;
    if (Object.getPrototypeOf(item) !== Object.prototype && isDeltaSnapshot(item)) {
      return `["snapshot",${value(item.value)}]`;
    }
    if (!("toJSON" in item) || typeof item.toJSON !== "function") return record(Object.entries(item));
    const loadable = "lc_serializable" in item && item.lc_serializable === true;
    return loadable ? JSON.stringify(["langchain", JSON.stringify(item)]) : value(item.toJSON());
  };

  const value = (item: unknown): string => {
    if (typeof item === "bigint") return `["bigint","${item}"]`;
    if (typeof item === "number" && !Number.isFinite(item)) return `["number","${item}"]`;
    if (typeof item !== "object" || item === null) return shared(JSON.stringify(item) ?? '["undefined"]');
    // As LangGraph's own serializer does.
    if (ancestors.has(item)) return '"[Circular]"';
    ancestors.add(item);
    const json = object(item);
    ancestors.delete(item);
    return shared(json);
  };

  return value(root);
}
