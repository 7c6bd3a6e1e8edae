import { Buffer } from "node:buffer";
import { load } from "@langchain/core/load";
import { DeltaSnapshot } from "@langchain/langgraph-checkpoint";
import { isReference, type MessageCache } from "./message-cache.ts";
import { reviveMessage } from "./messages.ts";
import type { ValuePool } from "./value-pool.ts";

type Tagged = [tag: string, first: never, second: never, ...rest: unknown[]];

/**
 * Reverses `encode`. A graph may change what it is given, so every value is built afresh, except for cached messages
 * that are still unchanged.
 */
export async function decode<T>(root: unknown, pool: ValuePool, cache: MessageCache): Promise<T> {
  /** LangChain objects other than messages load asynchronously, so a first pass collects them here by their JSON. */
  const loaded = new Map<string, unknown>();

  /** Equal messages share a reference, but each must come back as an object of its own. */
  const returnedMessages = new Set<object>();

  const follow = (node: unknown): unknown => (isReference(node) ? pool.read(node[1], node[2]) : node);

  /** A "cycle" tag refers to one of these containers, which are still being filled. The outermost is first. */
  const containers: object[] = [];

  const filled = <Container extends object>(container: Container, fill: (container: Container) => void): Container => {
    containers.push(container);
    fill(container);
    containers.pop();
    return container;
  };

  /** A key named __proto__ is defined and not assigned, because assigning it would change the prototype. */
  const withFields = (target: object, fields: object): object => {
    for (const key in fields) {
      const item: unknown = fields[key as never];
      if (key !== "__proto__") (target as Record<string, unknown>)[key] = value(item);
      else
        Object.defineProperty(target, key, {
          value: value(item),
          enumerable: true,
          writable: true,
          configurable: true,
        });
    }
    return target;
  };

  const restoreErrorFields = (target: Error, { name, stack, cause }: Partial<Error>): void => {
    const changed = Object.entries({ name, stack, cause }).filter(([key, item]) => item !== Reflect.get(target, key));
    for (const [key, value] of changed)
      Object.defineProperty(target, key, { value, writable: true, configurable: true });
  };

  const blockAt = (node: unknown): unknown =>
    isReference(node) ? cache.block(node, () => follow(node) as unknown[]) : node;

  const list = (last: unknown[]): unknown[] => {
    const blocks: unknown[][] = [];
    for (let block: unknown = last; Array.isArray(block); block = blockAt(block[1])) blocks.push(block);
    const items: unknown[] = [];
    for (const block of blocks.reverse()) for (let at = 2; at < block.length; at++) items.push(value(block[at]));
    return items;
  };

  const tagged = (node: Tagged): unknown => {
    const [tag, first, second] = node;
    switch (tag) {
      case "list":
        return filled<unknown[]>([], (items) => {
          for (const item of list(node)) items.push(item);
        });
      case "array":
        return filled(new Array(first), (items) => withFields(items, second));
      case "cycle":
        return containers.at(-first);
      case "boxed":
        return Object(value(first));
      case "message":
        return reviveMessage(first, withFields({}, second));
      case "undefined":
        return undefined;
      case "number":
        return Number(first);
      case "bigint":
        return BigInt(first);
      case "date":
        return new Date(value(first) as number);
      case "set":
        return filled(new Set(), (set) => {
          for (const item of list(first)) set.add(item);
        });
      case "map":
        return filled(new Map(), (map) => {
          for (const [key, item] of list(first) as unknown[][]) map.set(key, item);
        });
      case "regexp":
        return new RegExp(first, second);
      case "error": {
        const Class = ERRORS.find(({ name }) => name === Reflect.get(second ?? {}, "name")) ?? Error;
        return filled(new Class(first), (target) => second && restoreErrorFields(target, withFields({}, second)));
      }
      case "bytes":
        return bytes(first, second);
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
    if (typeof encoded !== "object") return encoded;
    const cached = isReference(encoded) && cache.message(encoded);
    if (cached && !returnedMessages.has(cached)) {
      returnedMessages.add(cached);
      return cached;
    }
    const node = follow(encoded);
    if (typeof node !== "object" || node === null) return node;
    if (isReference(encoded) && Array.isArray(node) && node[0] === "message") {
      const message = tagged(node as Tagged) as object;
      // A message may hold a LangChain object that has not loaded yet, so caching stops once such an object is met.
      if (loaded.size === 0 && !cached) cache.addMessage(encoded, message);
      returnedMessages.add(message);
      return message;
    }
    if (Array.isArray(node)) return tagged(node as Tagged);
    return filled({}, (target) => withFields(target, node));
  };

  const result = value(root);
  if (loaded.size === 0) return result as T;
  for (const json of loaded.keys()) loaded.set(json, await load(json).catch(() => argumentsOf(json)));
  return value(root) as T;
}

const ERRORS = [TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError];

/** `kind` names a typed array, `DataView` or `ArrayBuffer`. */
function bytes(base64: string, kind = "Uint8Array"): unknown {
  const { buffer } = new Uint8Array(Buffer.from(base64, "base64"));
  return kind === "ArrayBuffer" ? buffer : new (Reflect.get(globalThis, kind))(buffer);
}

/** Returns the constructor's arguments, which stand in for an object whose class LangChain cannot load. */
function argumentsOf(json: string): object {
  const { kwargs = {} } = JSON.parse(json);
  const camelCase = (key: string): string =>
    key.replace(/(?<!^)_([a-z])/g, (_, letter: string) => letter.toUpperCase());
  // LangChain writes every key in snake case, so the original spelling is unknown and both are given.
  return Object.fromEntries(
    Object.entries(kwargs).flatMap(([key, item]) => [
      [key, item],
      [camelCase(key), item],
    ]),
  );
}
