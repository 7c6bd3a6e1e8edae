import { hash } from "node:crypto";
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

  delete(piece: Piece): void {
    if (typeof piece === "string") this.#toJson.delete(piece);
    else this.#toText.delete(piece.text);
  }

  add(piece: Piece, seq: number, line: number): string {
    const reference = this.get(piece) ?? `["@",${seq},${line}]`;
    if (typeof piece === "string") this.#toJson.set(piece, reference);
    else this.#toText.set(piece.text, reference);
    return reference;
  }
}

const sizeOf = (piece: Piece): number => (typeof piece === "string" ? piece : piece.text).length;

const hashOf = (piece: Piece): string =>
  typeof piece === "string" ? hash("sha256", piece) : `text ${hash("sha256", piece.text)}`;

/** Past this size, a pool lets go of the rows that no recent entry has used. */
const MAX_BYTES = 2_000_000;

/** A row counts as recently used for so many entries that are written, or checkpoints that are read. */
const RECENT_ENTRIES = 12;

/** A smaller piece of a row that was let go is simply stored again. */
const MIN_HASHED = 1000;

type Row = { pieces: Piece[]; bytes: number; usedAt: number };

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
  readonly #rows = new Map<number, Row>();
  readonly #references = new References();
  /** The references to the large pieces of rows that were let go, by their hashes. */
  readonly #released = new Map<string, string>();
  /** The ids of the messages and tool calls in rows that were let go, each as `id":"…"`. */
  readonly #releasedIds = new Set<string>();
  #entries = 0;
  /** The size of what it holds. */
  bytes = 0;

  constructor(log: CheckpointLog, beforeWrite: () => void) {
    this.#beforeWrite = beforeWrite;
    this.#log = log;
  }

  /** Line 0 is the row's record; the others are shared pieces. */
  read(seq: number, line: number): unknown {
    const row = this.#rows.get(seq) ?? this.#remember(seq, toPieces(this.#log.body(seq)));
    row.usedAt = this.#entries;
    const piece = row.pieces[line];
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

  /** Whether a message, a tool call or anything else that it has seen has this id. */
  hasId(id: string): boolean {
    const json = `id":${JSON.stringify(id)}`;
    if (this.#releasedIds.has(json)) return true;
    for (const { pieces } of this.#rows.values())
      if (pieces.some((piece) => typeof piece === "string" && piece.includes(json))) return true;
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
          (piece) => this.#referenceTo(piece) ?? added.get(piece) ?? added.add(piece, seq, lines.push(piece) - 1),
        );
        return lines.map((piece) => (typeof piece === "string" ? piece : JSON.stringify(piece.text))).join("\n");
      },
      hold,
    );
    // The pieces are remembered only after the write, so that later rows never refer to a row that was refused.
    this.#remember(seq, lines);
    this.endEntry();
  }

  /** Call it after each checkpoint that is read. A long run would otherwise hold every value that its state ever had. */
  endEntry(): void {
    if (++this.#entries % 4 !== 0 || this.bytes <= MAX_BYTES) return;
    for (const [seq, { pieces, bytes, usedAt }] of this.#rows) {
      if (usedAt > this.#entries - RECENT_ENTRIES) continue;
      for (const [line, piece] of pieces.entries()) {
        if (line > 0 && sizeOf(piece) >= MIN_HASHED) this.#released.set(hashOf(piece), `["@",${seq},${line}]`);
        if (typeof piece === "string" && piece.startsWith('["message"'))
          for (const [json] of piece.matchAll(/id":"(?:[^"\\]|\\.)*"/g)) this.#releasedIds.add(structuredClone(json));
        this.#references.delete(piece);
      }
      this.#rows.delete(seq);
      this.bytes -= bytes;
    }
  }

  #referenceTo(piece: Piece): string | undefined {
    const reference = this.#references.get(piece);
    if (!reference)
      return this.#released.size > 0 && sizeOf(piece) >= MIN_HASHED ? this.#released.get(hashOf(piece)) : undefined;
    const row = this.#rows.get(Number.parseInt(reference.slice('["@",'.length), 10));
    if (row) row.usedAt = this.#entries;
    return reference;
  }

  #remember(seq: number, pieces: Piece[]): Row {
    const row = { pieces, bytes: pieces.reduce((sum, piece) => sum + sizeOf(piece), 0), usedAt: this.#entries };
    this.#rows.set(seq, row);
    this.bytes += row.bytes;
    for (let line = 1; line < pieces.length; line++) this.#references.add(pieces[line] as Piece, seq, line);
    return row;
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
