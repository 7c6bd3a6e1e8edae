import type { CheckpointLog, LogRow } from "./log.ts";

/** Swaps a piece of JSON for a short reference to its one stored copy. */
export type Share = (json: string) => string;

/**
 * Stores each distinct piece of state once, which is what keeps a conversation's size linear.
 *
 * A row's body is lines of JSON: its own record, then the pieces that no earlier row held. A piece
 * is referred to as `["@", row, line]`. The pool knows the pieces that it has read or written, and a
 * run always begins by reading the state that it goes on to change.
 */
export class ValuePool {
  readonly #log: CheckpointLog;
  readonly #beforeWrite: () => void;
  readonly #lines = new Map<number, string[]>();
  readonly #references = new Map<string, string>();

  constructor(log: CheckpointLog, beforeWrite: () => void) {
    this.#beforeWrite = beforeWrite;
    this.#log = log;
  }

  /** Line 0 is the row's record; the others are shared pieces. */
  read(seq: number, line: number): string {
    let lines = this.#lines.get(seq);
    if (!lines) {
      lines = this.#log.body(seq).split("\n");
      this.#remember(seq, lines);
    }
    const json = lines[line];
    if (json === undefined) throw new Error(`Checkpoint row ${seq} has no line ${line}.`);
    return json;
  }

  mentions(text: string): boolean {
    for (const lines of this.#lines.values()) if (lines.some((json) => json.includes(text))) return true;
    return false;
  }

  append(header: Pick<LogRow, "ns" | "id" | "task">, record: (share: Share) => string): void {
    this.#beforeWrite();
    const added = new Map<string, string>();
    let stored = { seq: 0, lines: [""] };
    this.#log.append(header, (seq) => {
      const first = record((json) => {
        const known = this.#references.get(json) ?? added.get(json);
        if (known) return known;
        const fresh = reference(seq, added.size + 1);
        added.set(json, fresh);
        return fresh;
      });
      stored = { seq, lines: [first, ...added.keys()] };
      return stored.lines.join("\n");
    });
    // Only now: a row that was refused must leave nothing for later rows to refer to.
    this.#remember(stored.seq, stored.lines);
  }

  #remember(seq: number, lines: string[]): void {
    this.#lines.set(seq, lines);
    lines.forEach((json, line) => {
      if (line > 0 && !this.#references.has(json)) this.#references.set(json, reference(seq, line));
    });
  }
}

function reference(seq: number, line: number): string {
  return `["@",${seq},${line}]`;
}
