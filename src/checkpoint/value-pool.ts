import { isRecord } from "../util/json.ts";
import type { CheckpointLog, LogEntry } from "./log.ts";

/** A text that is at least this long, such as a file, is kept in memory only as text, and not as JSON too. */
export const LARGE_TEXT = 16 * 1024;

/** A piece of state: its JSON, or a large text as it is. */
type Piece = string | { text: string };

/** Swaps a piece for a short reference to its one stored copy. */
export type Share = (piece: Piece) => string;

/** The reference to each piece. */
class References {
  readonly #toJson = new Map<string, string>();
  readonly #toText = new Map<string, string>();

  get(piece: Piece): string | undefined {
    return typeof piece === "string" ? this.#toJson.get(piece) : this.#toText.get(piece.text);
  }

  add(piece: Piece, seq: number, line: number): string {
    const reference = this.get(piece) ?? `["@",${seq},${line}]`;
    if (typeof piece === "string") this.#toJson.set(piece, reference);
    else this.#toText.set(piece.text, reference);
    return reference;
  }
}

/**
 * Stores a piece of state once and then refers to it, which is what keeps a conversation's size linear.
 *
 * A row's body is lines of JSON: its own record, then the pieces that no earlier row held. A piece
 * is referred to as `["@", row, line]`. The pool knows only the pieces of the rows that it has read or
 * written, so one that is stored elsewhere may be stored again.
 */
export class ValuePool {
  readonly #log: CheckpointLog;
  readonly #beforeWrite: () => void;
  readonly #lines = new Map<number, Piece[]>();
  readonly #references = new References();

  constructor(log: CheckpointLog, beforeWrite: () => void) {
    this.#beforeWrite = beforeWrite;
    this.#log = log;
  }

  /** Line 0 is the row's record; the others are shared pieces. */
  read(seq: number, line: number): unknown {
    if (!this.#lines.has(seq)) this.#remember(seq, toPieces(this.#log.body(seq)));
    const piece = this.#lines.get(seq)?.[line];
    if (piece === undefined) throw new Error(`Checkpoint row ${seq} has no line ${line}.`);
    return typeof piece === "string" ? JSON.parse(piece) : piece.text;
  }

  /** An encoded value with each reference replaced by its piece, all of which the pool then knows. */
  inline(node: unknown): unknown {
    if (Array.isArray(node))
      return node[0] === "@" ? this.inline(this.read(node[1], node[2])) : node.map((item) => this.inline(item));
    return isRecord(node)
      ? Object.fromEntries(Object.entries(node).map(([key, item]) => [key, this.inline(item)]))
      : node;
  }

  mentions(json: string): boolean {
    for (const lines of this.#lines.values())
      if (lines.some((piece) => typeof piece === "string" && piece.includes(json))) return true;
    return false;
  }

  append(header: Pick<LogEntry, "ns" | "id" | "task">, record: (share: Share) => string, hold = false): void {
    this.#beforeWrite();
    const added = new References();
    const lines: Piece[] = [""];
    const seq = this.#log.append(
      header,
      (seq) => {
        lines[0] = record(
          (piece) => this.#references.get(piece) ?? added.get(piece) ?? added.add(piece, seq, lines.push(piece) - 1),
        );
        return lines.map((piece) => (typeof piece === "string" ? piece : JSON.stringify(piece.text))).join("\n");
      },
      hold,
    );
    // The pieces are remembered only after the write, so that later rows never refer to a row that was refused.
    this.#remember(seq, lines);
  }

  #remember(seq: number, lines: Piece[]): void {
    this.#lines.set(seq, lines);
    for (let line = 1; line < lines.length; line++) this.#references.add(lines[line] as Piece, seq, line);
  }
}

function toPieces(body: string): Piece[] {
  if (body.length < LARGE_TEXT) return body.split("\n");
  return body.split("\n").map((json) => {
    const text: string = json.startsWith('"') ? JSON.parse(json) : "";
    // The line is copied, because a slice of the body would keep the whole body in memory.
    return text.length >= LARGE_TEXT ? { text } : structuredClone(json);
  });
}
