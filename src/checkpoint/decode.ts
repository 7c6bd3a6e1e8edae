import { Buffer } from "node:buffer";
import { load } from "@langchain/core/load";
import { DeltaSnapshot } from "@langchain/langgraph-checkpoint";
import { reviveMessage } from "./messages.ts";
import type { ValuePool } from "./value-pool.ts";

type Tagged = [tag: string, first: never, second: never, ...rest: unknown[]];

/** The inverse of `encode`. Every call builds new objects, so a graph may change what it is given. */
export async function decode<T>(root: unknown, pool: ValuePool): Promise<T> {
  /** LangChain objects other than messages, which only load asynchronously. */
  const loaded = new Map<string, unknown>();

  const follow = (node: unknown): unknown =>
    Array.isArray(node) && node[0] === "@" ? JSON.parse(pool.read(node[1], node[2])) : node;

  const list = (last: unknown[]): unknown[] => {
    const blocks: unknown[][] = [];
    for (let block: unknown = last; Array.isArray(block); block = follow(block[1])) blocks.push(block.slice(2));
    return blocks.reverse().flat().map(value);
  };

  const tagged = (node: Tagged): unknown => {
    const [tag, first, second] = node;
    switch (tag) {
      case "list":
        return list(node);
      case "message":
        return reviveMessage(first, value(second));
      case "undefined":
        return undefined;
      case "number":
        return Number(first);
      case "bigint":
        return BigInt(first);
      case "date":
        return new Date(value(first) as number);
      case "set":
        return new Set(value(first) as unknown[]);
      case "map":
        return new Map(value(first) as [unknown, unknown][]);
      case "regexp":
        return new RegExp(first, second);
      case "error":
        return new Error(first);
      case "bytes":
        return new Uint8Array(Buffer.from(first, "base64"));
      case "snapshot":
        return new DeltaSnapshot(value(first));
      case "langchain":
        if (!loaded.has(first)) loaded.set(first, undefined);
        return loaded.get(first);
      default:
        throw new Error(`A checkpoint holds a value with the unknown tag ${tag}.`);
    }
  };

  const value = (encoded: unknown): unknown => {
    const node = follow(encoded);
    if (typeof node !== "object" || node === null) return node;
    if (Array.isArray(node)) return tagged(node as Tagged);
    // `fromEntries` keeps a key named __proto__ as data, where assignment would not.
    return Object.fromEntries(Object.entries(node).map(([key, item]) => [key, value(item)]));
  };

  const result = value(root);
  if (loaded.size === 0) return result as T;
  for (const json of loaded.keys()) loaded.set(json, await load(json));
  return value(root) as T;
}
