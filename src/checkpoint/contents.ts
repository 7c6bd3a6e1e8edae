import { LARGE_TEXT } from "./value-pool.ts";

/** Every key and value in a message, in order. A graph may change a message in place, and this shows whether it has. */
export type Contents = unknown[];

const END = Symbol("end");
const MAX_DEPTH = 16;

/** Nothing if the message holds a large text, or anything but plain objects and arrays. */
export function contentsOf(message: object): Contents | undefined {
  const contents: Contents = [];
  const add = (value: unknown, depth: number): boolean => {
    contents.push(value);
    if (typeof value !== "object" || value === null) return typeof value !== "string" || value.length < LARGE_TEXT;
    if (depth > MAX_DEPTH) return false;
    if (Array.isArray(value)) return contents.push(value.length) > 0 && value.every((item) => add(item, depth + 1));
    return Object.getPrototypeOf(value) === Object.prototype && addFields(value, depth + 1);
  };
  const addFields = (object: object, depth: number): boolean => {
    for (const key in object) {
      if (key === "lc_kwargs" || key === "lc_namespace") continue;
      contents.push(key);
      if (!add(object[key as never], depth)) return false;
    }
    contents.push(END);
    return true;
  };
  return addFields(message, 0) ? contents : undefined;
}

export const hasContents = (message: object, contents: Contents): boolean => compareFields(message, contents, 0) >= 0;

// These run for every message at every step, so they allocate nothing. Each returns the position after its object, or -1.

function compareFields(object: object, contents: Contents, start: number): number {
  let at = start;
  for (const key in object) {
    if (key === "lc_kwargs" || key === "lc_namespace") continue;
    const value: unknown = object[key as never];
    if (contents[at] !== key || contents[at + 1] !== value) return -1;
    at = typeof value === "object" && value !== null ? compareInside(value, contents, at + 2) : at + 2;
    if (at < 0) return -1;
  }
  return contents[at] === END ? at + 1 : -1;
}

function compareInside(value: object, contents: Contents, start: number): number {
  if (!Array.isArray(value)) return compareFields(value, contents, start);
  let at = contents[start] === value.length ? start + 1 : -1;
  for (let index = 0; index < value.length && at >= 0; index++) {
    const item: unknown = value[index];
    if (contents[at] !== item) return -1;
    at = typeof item === "object" && item !== null ? compareInside(item, contents, at + 1) : at + 1;
  }
  return at;
}
