import { Buffer } from "node:buffer";
import { load } from "@langchain/core/load";
import { DeltaSnapshot } from "@langchain/langgraph-checkpoint";
import { isReference, type MessageCache } from "./message-cache.ts";
import { reviveMessage } from "./messages.ts";
import type { ValuePool } from "./value-pool.ts";

type Tagged = [tag: string, first: never, second: never, ...rest: unknown[]];

/** The inverse of `encode`. A graph may change what it is given: only messages are handed out twice, and only while they are unchanged. */
export async function decode<T>(root: unknown, pool: ValuePool, cache: MessageCache): Promise<T> {
  /** LangChain objects other than messages, which only load asynchronously. */
  const loaded = new Map<string, unknown>();

  /** Equal messages share a reference, and must not come back as one object. */
  const given = new Set<object>();

  const follow = (node: unknown): unknown => (isReference(node) ? pool.read(node[1], node[2]) : node);

  /** The containers that are being filled, outermost first, for a value that holds itself. */
  const containers: object[] = [];

  const filled = <Container extends object>(container: Container, fill: (container: Container) => void): Container => {
    containers.push(container);
    fill(container);
    containers.pop();
    return container;
  };

  /** Defining keeps a key named __proto__ as data, where assignment would not. */
  const withFields = (target: object, fields: object): object => {
    for (const [key, item] of Object.entries(fields)) {
      if (key !== "__proto__") Reflect.set(target, key, value(item));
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

  const error = (target: Error, { name, stack, cause }: Partial<Error>): void => {
    const hidden = Object.entries({ name, stack, cause }).filter(([key, item]) => item !== Reflect.get(target, key));
    for (const [key, value] of hidden)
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
        return filled(new Class(first), (target) => second && error(target, withFields({}, second)));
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
    const known = isReference(encoded) && cache.message(encoded);
    if (known && !given.has(known)) {
      given.add(known);
      return known;
    }
    const node = follow(encoded);
    if (typeof node !== "object" || node === null) return node;
    if (isReference(encoded) && Array.isArray(node) && node[0] === "message") {
      const message = tagged(node as Tagged) as object;
      // One that holds a LangChain object is not whole until that has loaded.
      if (loaded.size === 0 && !known) cache.addMessage(encoded, message);
      given.add(message);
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

/** What is left of an object whose class LangChain cannot load: the arguments that it was made with. */
function argumentsOf(json: string): object {
  const { kwargs = {} } = JSON.parse(json);
  const camelCase = (key: string): string =>
    key.replace(/(?<!^)_([a-z])/g, (_, letter: string) => letter.toUpperCase());
  // LangChain wrote each key in snake case, whichever it had.
  return Object.fromEntries(
    Object.entries(kwargs).flatMap(([key, item]) => [
      [key, item],
      [camelCase(key), item],
    ]),
  );
}
