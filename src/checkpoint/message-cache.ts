import { isUnchanged, type MessageSnapshot, snapshotOf } from "./message-snapshot.ts";

/** A message takes roughly this much memory, not counting its texts. */
const MESSAGE_BYTES = 1500;

/** A reference names the row and the line at which a piece of state is stored. */
export type Reference = readonly [tag: "@", seq: number, line: number];

interface Entry {
  reference: string;
  /** The number of the last run that read this entry. */
  run: number;
}

interface MessageEntry extends Entry {
  message: object;
  snapshot: MessageSnapshot;
  bytes: number;
}

interface BlockEntry extends Entry {
  block: unknown[];
  json: string;
}

export const isReference = (node: unknown): node is Reference => Array.isArray(node) && node[0] === "@";

/** Packs a reference into one number, for use as a map's key. A row of 24 MB has fewer than 2 ** 20 lines. */
const keyOf = (reference: Reference): number => reference[1] * 2 ** 20 + reference[2];

/**
 * Keeps decoded messages and the blocks of their lists, so that a long history is not decoded and encoded again at each
 * step.
 */
export class MessageCache {
  readonly #messages = new Map<number, MessageEntry>();
  readonly #byMessage = new Map<object, MessageEntry>();
  readonly #blocks = new Map<number, BlockEntry>();
  readonly #byJson = new Map<string, BlockEntry>();
  /** Maps the id of a message or of a tool call to the reference of the message that holds it. */
  readonly #referencesById = new Map<unknown, string>();
  #run = 0;

  /** The message at a reference, if it is here and unchanged. */
  message(reference: Reference): object | undefined {
    const entry = this.#messages.get(keyOf(reference));
    if (!entry || !isUnchanged(entry.snapshot)) return undefined;
    entry.run = this.#run;
    return entry.message;
  }

  /** A message with no id is not cached, because it may be in a list twice and each copy must get its own id. */
  addMessage(reference: Reference, message: object): void {
    const snapshot = "id" in message && message.id ? snapshotOf(message) : undefined;
    if (!snapshot) return;
    const bytes = snapshot.reduce(
      (sum: number, item) => sum + (typeof item === "string" ? item.length : 0),
      MESSAGE_BYTES,
    );
    const entry = { message, reference: JSON.stringify(reference), snapshot, bytes, run: this.#run };
    this.#messages.set(keyOf(reference), entry);
    this.#byMessage.set(message, entry);
    this.#indexIds(entry);
  }

  /** The reference to a message's stored copy, if it came from here and is unchanged. */
  referenceTo(message: object): string | undefined {
    const entry = this.#byMessage.get(message);
    return entry && isUnchanged(entry.snapshot) ? entry.reference : undefined;
  }

  /** A block of a list, from here or else from `read`. */
  block(reference: Reference, read: () => unknown[]): unknown[] {
    const known = this.#blocks.get(keyOf(reference));
    if (known) return Object.assign(known, { run: this.#run }).block;
    const block = read();
    // Only a block that holds nothing but references is sure to give the same JSON as was stored.
    if (block.slice(2).every(isReference)) {
      const entry = { block, json: JSON.stringify(block), reference: JSON.stringify(reference), run: this.#run };
      this.#blocks.set(keyOf(reference), entry);
      this.#byJson.set(entry.json, entry);
    }
    return block;
  }

  referenceToBlock(json: string): string | undefined {
    return this.#byJson.get(json)?.reference;
  }

  /** Returns the reference to the stored message with the same id, of which this one is a copy or an edit. */
  originalOf(message: object): Reference | undefined {
    const reference = this.#referencesById.get(Reflect.get(message, "id"));
    return reference === undefined ? undefined : JSON.parse(reference);
  }

  /** Whether a message or a tool call has this id. */
  hasId(id: string): boolean {
    return this.#referencesById.has(id);
  }

  /** About how much memory its messages take. */
  get bytes(): number {
    let bytes = 0;
    for (const entry of this.#byMessage.values()) bytes += entry.bytes;
    return bytes;
  }

  /** Forgets what the run has not read, and returns the size of the rest. */
  endRun(): number {
    for (const map of this.#maps) for (const [key, { run }] of map) if (run !== this.#run) map.delete(key);
    const remaining = [...this.#byMessage.values()];
    if (this.#referencesById.size > 4 * remaining.length) {
      this.#referencesById.clear();
      for (const entry of remaining) this.#indexIds(entry);
    }
    this.#run++;
    return this.bytes;
  }

  clear(): void {
    for (const map of [...this.#maps, this.#referencesById]) map.clear();
  }

  get #maps(): Map<unknown, Entry>[] {
    return [this.#messages, this.#byMessage, this.#blocks, this.#byJson];
  }

  #indexIds({ snapshot, reference }: MessageEntry): void {
    for (let at = 0; at < snapshot.length; at++)
      if ((snapshot[at] === "id" || snapshot[at] === "tool_call_id") && snapshot[at + 1])
        this.#referencesById.set(snapshot[at + 1], reference);
  }
}
