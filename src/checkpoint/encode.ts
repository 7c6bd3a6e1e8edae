import { Buffer } from "node:buffer";
import { isDeltaSnapshot } from "@langchain/langgraph-checkpoint";
import { TurnError } from "../util/errors.ts";
import { messageFields, messageKind } from "./messages.ts";
import { LARGE_TEXT, type Share } from "./value-pool.ts";

/** JSON longer than this is worth a reference. */
const MAX_INLINE_LENGTH = 64;

/** A list is stored as a chain of blocks of this length, so a list that grows reuses all of its full blocks. */
const BLOCK_LENGTH = 16;

/** Looks up the reference to an object or block that is already stored unchanged, so it is not encoded again. */
export interface StoredParts {
  object(item: object): string | undefined;
  block(json: string): string | undefined;
}

/**
 * Writes a state value as JSON in which every array is a tag followed by its arguments. Lists are
 * tagged too, so no data, whatever its shape, can pass for an instruction to build something.
 */
export function encode(root: unknown, share: Share, stored?: StoredParts): string {
  /** `ancestors` holds every object that is being written, and `containers` those that `decode` can refer back to. */
  const ancestors = new Set<object>();
  const containers: object[] = [];

  const shared = (json: string): string => (json.length > MAX_INLINE_LENGTH ? share(json) : json);

  const block = (json: string): string => stored?.block(json) ?? share(json);

  const list = (items: readonly unknown[]): string => {
    let json = '["list",null';
    for (let index = 0; index < items.length; index++) {
      if (index > 0 && index % BLOCK_LENGTH === 0) json = `["list",${block(`${json}]`)}`;
      json += `,${value(items[index])}`;
    }
    return `${json}]`;
  };

  const record = (entries: [string, unknown][]): string =>
    `{${entries.map(([key, item]) => `${JSON.stringify(key)}:${value(item)}`).join(",")}}`;

  const inContainer = (item: object, write: () => string): string => {
    containers.push(item);
    const json = write();
    containers.pop();
    return json;
  };

  const array = (items: unknown[]): string =>
    // An array with holes or named properties is rare, so it is written whole and not as shared blocks.
    Object.keys(items).length === items.length
      ? list(items)
      : `["array",${items.length},${record(Object.entries(items))}]`;

  const error = ({ message, name, stack, cause }: Error): string =>
    `["error",${JSON.stringify(String(message))},${record(Object.entries({ name, stack, cause }))}]`;

  const object = (item: object): string => {
    if (Array.isArray(item)) return inContainer(item, () => array(item));
    const kind = messageKind(item);
    if (kind) return `["message","${kind}",${record(messageFields(item))}]`;
    if (item instanceof Set) return inContainer(item, () => `["set",${list([...item])}]`);
    if (item instanceof Map) return inContainer(item, () => `["map",${list([...item])}]`);
    if (item instanceof Error) return inContainer(item, () => error(item));
    if (Object.getPrototypeOf(item) !== Object.prototype) {
      if (item instanceof Date) return `["date",${value(item.getTime())}]`;
      if (item instanceof RegExp) return JSON.stringify(["regexp", item.source, item.flags]);
      if (item instanceof ArrayBuffer || ArrayBuffer.isView(item)) return bytes(item);
      if (BOXES.some((Box) => item instanceof Box)) return `["boxed",${value(item.valueOf())}]`;
      if (isDeltaSnapshot(item)) return `["snapshot",${value(item.value)}]`;
      if (item instanceof Blob || item instanceof CryptoKey) throw cannotStore(`a ${item.constructor.name}`);
    }
    const data = "toJSON" in item && typeof item.toJSON === "function" ? ownFields(item) : Object.entries(item);
    if (data) return inContainer(item, () => record(data));
    const loadable = "lc_serializable" in item && item.lc_serializable === true;
    return loadable ? JSON.stringify(["langchain", JSON.stringify(item)]) : value((item as Date).toJSON());
  };

  const value = (item: unknown): string => {
    const reference = typeof item === "object" && item !== null && stored?.object(item);
    if (reference) return reference;
    if (typeof item === "string" && item.length >= LARGE_TEXT) return share({ text: item });
    if (typeof item === "bigint") return `["bigint","${item}"]`;
    if (Object.is(item, -0)) return '["number","-0"]';
    if (typeof item === "number" && !Number.isFinite(item)) return `["number","${item}"]`;
    if (typeof item !== "object" || item === null) return shared(JSON.stringify(item) ?? '["undefined"]');
    if (ancestors.has(item)) {
      // A message or LangChain object cannot be built before its contents, so a cycle through one is written as
      // "[Circular]", as LangGraph does.
      return containers.includes(item) ? `["cycle",${containers.length - containers.indexOf(item)}]` : '"[Circular]"';
    }
    ancestors.add(item);
    const json = object(item);
    ancestors.delete(item);
    return shared(json);
  };

  return value(root);
}

const BOXES = [Number, String, Boolean, BigInt];

const cannotStore = (what: string): TurnError =>
  new TurnError(`The graph's state holds ${what}, which cannot be stored. Keep its content as bytes or text instead.`);

function bytes(item: ArrayBuffer | ArrayBufferView): string {
  const view =
    item instanceof ArrayBuffer ? Buffer.from(item) : Buffer.from(item.buffer, item.byteOffset, item.byteLength);
  const kind = item instanceof Uint8Array ? "" : `,"${Reflect.get(item, Symbol.toStringTag)}"`;
  return `["bytes","${view.toString("base64")}"${kind}]`;
}

/** LangChain can load only its own classes, so a user's `Serializable` is kept as its fields, like any other class. */
function ownFields(item: object): [string, unknown][] | undefined {
  const { lc_namespace, lc_secrets = {} } = item as { lc_namespace?: string[]; lc_secrets?: object };
  if (!lc_namespace || /^langchain(_core)?$/.test(lc_namespace[0] ?? "")) return undefined;
  return Object.entries(item).filter(([key]) => !key.startsWith("lc_") && !Object.hasOwn(lc_secrets, key));
}
