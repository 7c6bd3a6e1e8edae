import { LARGE_TEXT } from "./value-pool.ts";

/**
 * Each object in a message, followed by its keys and values. A graph may change a message in place, and this shows
 * whether it has. The list is flat, because a walk from one object to the next would wait for memory at each of them.
 */
export type MessageSnapshot = unknown[];

const END = Symbol("end");

/** This also ends the walk through a message that refers to itself. */
const MAX_OBJECTS = 100_000;

/** Returns undefined if the message holds a large text, or an object that is neither plain nor an array. */
export function snapshotOf(message: object): MessageSnapshot | undefined {
  const [snapshot, objects]: [MessageSnapshot, object[]] = [[], [message]];
  const add = (value: unknown): boolean => {
    snapshot.push(value);
    if (typeof value !== "object" || value === null) return typeof value !== "string" || value.length < LARGE_TEXT;
    const isPlain = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
    return isPlain && objects.push(value) <= MAX_OBJECTS;
  };
  for (const object of objects) {
    snapshot.push(object);
    if (Array.isArray(object)) {
      snapshot.push(object.length);
      for (const item of object) if (!add(item)) return undefined;
      continue;
    }
    for (const key in object) {
      snapshot.push(key);
      // These two repeat a message's fields, and are not stored.
      if (object === message && (key === "lc_kwargs" || key === "lc_namespace")) snapshot.push(object[key as never]);
      else if (!add(object[key as never])) return undefined;
    }
    snapshot.push(END);
  }
  // The copy has no spare capacity.
  return snapshot.slice();
}

/** This runs for every message at every step, so it allocates nothing. */
export function isUnchanged(snapshot: MessageSnapshot): boolean {
  for (let at = 0; at < snapshot.length; ) {
    const object = snapshot[at++] as object;
    if (Array.isArray(object)) {
      if (snapshot[at++] !== object.length) return false;
      for (let index = 0; index < object.length; index++) if (!Object.is(snapshot[at++], object[index])) return false;
    } else {
      for (const key in object)
        if (!Object.is(snapshot[at++], key) || !Object.is(snapshot[at++], object[key as never])) return false;
      if (snapshot[at++] !== END) return false;
    }
  }
  return true;
}
