import type { Facts } from "./facts.ts";
import type { Turns } from "./turns.ts";

export const COLLECT_TEXT = "This is taking a while, and I am still working on it. Send any message to get the answer.";

/** The turns whose callers were told to come back for the outcome, and have not had it yet. */
export class Uncollected {
  readonly #facts: Facts;
  readonly #turns: Turns;

  constructor(facts: Facts, turns: Turns) {
    this.#facts = facts;
    this.#turns = turns;
  }

  /** The key of the turn that the next message collects. */
  get next(): string | undefined {
    return this.#keys[0];
  }

  add(key: string): void {
    this.#facts.update({ uncollected: [...new Set([...this.#keys, key])] });
  }

  /** A caller has been shown this task, so the outcomes that it has reached are collected. */
  shown(taskId: string): void {
    const left = this.#keys.filter((key) => this.#turns.find(key) !== taskId);
    this.#facts.update({ uncollected: left.length > 0 ? left : undefined });
  }

  get #keys(): string[] {
    return this.#facts.current.uncollected ?? [];
  }
}
