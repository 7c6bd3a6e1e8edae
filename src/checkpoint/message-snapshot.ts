import { LARGE_TEXT } from "./value-pool.ts";

/** Every key and value in a message, in order. A graph may change a message in place, and this shows whether it has. */
export type MessageSnapshot = unknown[];

const END = Symbol("end");
const MAX_DEPTH = 16;

/** Returns undefined if the message holds a large text, or an object that is neither plain nor an array. */
export function snapshotOf(message: object): MessageSnapshot | undefined {
  const snapshot: MessageSnapshot = [];
  const add = (value: unknown, depth: number): boolean => {
    snapshot.push(value);
    if (typeof value !== "object" || value === null) return typeof value !== "string" || value.length < LARGE_TEXT;
    if (depth > MAX_DEPTH) return false;
    if (Array.isArray(value)) return snapshot.push(value.length) > 0 && value.every((item) => add(item, depth + 1));
    return Object.getPrototypeOf(value) === Object.prototype && addFields(value, depth + 1);
  };
  const addFields = (object: object, depth: number): boolean => {
    for (const key in object) {
      if (key === "lc_kwargs" || key === "lc_namespace") continue;
      snapshot.push(key);
      if (!add(object[key as never], depth)) return false;
    }
    snapshot.push(END);
    return true;
  };
  return addFields(message, 0) ? snapshot : undefined;
}

export const matchesSnapshot = (message: object, snapshot: MessageSnapshot): boolean =>
  compareFields(message, snapshot, 0) >= 0;

// The two functions below run for every message at every step, so they allocate nothing. Each returns the position in
// the snapshot after its object, or -1 if the object has changed.

function compareFields(object: object, snapshot: MessageSnapshot, start: number): number {
  let at = start;
  for (const key in object) {
    if (key === "lc_kwargs" || key === "lc_namespace") continue;
    const value: unknown = object[key as never];
    if (!Object.is(snapshot[at], key) || !Object.is(snapshot[at + 1], value)) return -1;
    at = typeof value === "object" && value !== null ? compareInside(value, snapshot, at + 2) : at + 2;
    if (at < 0) return -1;
  }
  return snapshot[at] === END ? at + 1 : -1;
}

function compareInside(value: object, snapshot: MessageSnapshot, start: number): number {
  if (!Array.isArray(value)) return compareFields(value, snapshot, start);
  let at = snapshot[start] === value.length ? start + 1 : -1;
  for (let index = 0; index < value.length && at >= 0; index++) {
    const item: unknown = value[index];
    if (!Object.is(snapshot[at], item)) return -1;
    at = typeof item === "object" && item !== null ? compareInside(item, snapshot, at + 1) : at + 1;
  }
  return at;
}
