import { type MessageSnapshot, matchesSnapshot, snapshotOf } from "./message-snapshot.ts";

/** What a message takes in memory beside its texts, roughly. */
const MESSAGE_BYTES = 1500;

/** `["@", row, line]`. */
export type Reference = readonly [tag: "@", seq: number, line: number];

interface Entry {
  reference: string;
  /** The last run that read it. */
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

/** A row of 24 MB has fewer lines than this. */
const placeOf = (reference: Reference): number => reference[1] * 2 ** 20 + reference[2];

/** The messages that have been decoded, and the blocks of their lists, so that a long history is not built and encoded again at each step. */
export class MessageCache {
  readonly #messages = new Map<number, MessageEntry>();
  readonly #byMessage = new Map<object, MessageEntry>();
  readonly #blocks = new Map<number, BlockEntry>();
  readonly #byJson = new Map<string, BlockEntry>();
  /** The message that has each id, or a tool call with it. */
  readonly #ids = new Map<unknown, string>();
  #run = 0;

  /** The message at a reference, if it is here and unchanged. */
  message(reference: Reference): object | undefined {
    const entry = this.#messages.get(placeOf(reference));
    if (!entry || !matchesSnapshot(entry.message, entry.snapshot)) return undefined;
    entry.run = this.#run;
    return entry.message;
  }

  /** One with no id is left out: it may be in a list twice, and each would be given an id of its own. */
  addMessage(reference: Reference, message: object): void {
    const snapshot = "id" in message && message.id ? snapshotOf(message) : undefined;
    if (!snapshot) return;
    const bytes = snapshot.reduce(
      (sum: number, item) => sum + (typeof item === "string" ? item.length : 0),
      MESSAGE_BYTES,
    );
    const entry = { message, reference: JSON.stringify(reference), snapshot, bytes, run: this.#run };
    this.#messages.set(placeOf(reference), entry);
    this.#byMessage.set(message, entry);
    this.#noteIds(entry);
  }

  /** The reference to a message's stored copy, if it came from here and is unchanged. */
  referenceTo(message: object): string | undefined {
    const entry = this.#byMessage.get(message);
    return entry && matchesSnapshot(message, entry.snapshot) ? entry.reference : undefined;
  }

  /** A block of a list, from here or else from `read`. */
  block(reference: Reference, read: () => unknown[]): unknown[] {
    const known = this.#blocks.get(placeOf(reference));
    if (known) return Object.assign(known, { run: this.#run }).block;
    const block = read();
    // Only then is its JSON sure to come out as it was stored.
    if (block.slice(2).every(isReference)) {
      const entry = { block, json: JSON.stringify(block), reference: JSON.stringify(reference), run: this.#run };
      this.#blocks.set(placeOf(reference), entry);
      this.#byJson.set(entry.json, entry);
    }
    return block;
  }

  referenceToBlock(json: string): string | undefined {
    return this.#byJson.get(json)?.reference;
  }

  /** Where the message is stored that this one is a copy of, or a change to. */
  originalOf(message: object): Reference | undefined {
    const reference = this.#ids.get(Reflect.get(message, "id"));
    return reference === undefined ? undefined : JSON.parse(reference);
  }

  /** Whether a message or a tool call has this id. */
  hasId(id: string): boolean {
    return this.#ids.has(id);
  }

  /** Forgets what the run has not read, and returns the size of the rest. */
  endRun(): number {
    for (const map of this.#maps) for (const [key, { run }] of map) if (run !== this.#run) map.delete(key);
    const left = [...this.#byMessage.values()];
    if (this.#ids.size > 4 * left.length) {
      this.#ids.clear();
      for (const entry of left) this.#noteIds(entry);
    }
    this.#run++;
    return left.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  clear(): void {
    for (const map of [...this.#maps, this.#ids]) map.clear();
  }

  get #maps(): Map<unknown, Entry>[] {
    return [this.#messages, this.#byMessage, this.#blocks, this.#byJson];
  }

  #noteIds({ snapshot, reference }: MessageEntry): void {
    for (const [at, key] of snapshot.entries())
      if ((key === "id" || key === "tool_call_id") && snapshot[at + 1]) this.#ids.set(snapshot[at + 1], reference);
  }
}
