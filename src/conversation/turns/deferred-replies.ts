import type { ConversationMetadata } from "./metadata.ts";
import type { TurnQueue } from "./queue.ts";

export const COME_BACK_TEXT =
  "This is taking a while, and I am still working on it. Send any message to get the answer.";

/** The turns whose callers were told to come back for the outcome, and have not had it yet. */
export class DeferredReplies {
  readonly #meta: ConversationMetadata;
  readonly #turns: TurnQueue;

  constructor(meta: ConversationMetadata, turns: TurnQueue) {
    this.#meta = meta;
    this.#turns = turns;
  }

  /** The key of the turn that the next message collects. */
  get next(): string | undefined {
    return this.#keys[0];
  }

  add(key: string): void {
    this.#meta.update({ uncollected: [...new Set([...this.#keys, key])] });
  }

  /** A caller has been shown this task, so the outcomes that it has reached are collected. */
  markDelivered(taskId: string): void {
    const left = this.#keys.filter((key) => this.#turns.find(key) !== taskId);
    this.#meta.update({ uncollected: left.length > 0 ? left : undefined });
  }

  get #keys(): string[] {
    return this.#meta.current.uncollected ?? [];
  }
}
