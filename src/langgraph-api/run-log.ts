import { toPlainJson } from "../plugin/core.ts";
import type { ConversationStorage } from "../plugin/procedures.ts";
import { jsonLine } from "../util/json.ts";

/** A run's events, kept in memory for the clients that join or reconnect. None is stored. */

/** All of an isolate's runs together keep this many characters, and one run a quarter of that. */
const MAX_KEPT = 8_000_000;

/** An event, on one line: its id, its name and its data, with tabs between them. */
export const eventLine = (id: string, name: string, data: unknown): string =>
  `${id}\t${name.replace(/[\p{Cc}\u2028\u2029]/gu, " ")}\t${jsonLine(toPlainJson(data) ?? null)}\n`;

interface KeptEvent {
  number: number;
  line: string;
  /** A later event of the same subject says all that this one does. */
  subject?: string;
}

/** The logs that hold events, with the least recently written first, and their sizes. */
const sizes = new Map<RunLog, number>();
let totalSize = 0;

const logsByConversation = new WeakMap<object, Map<string, RunLog>>();

export class RunLog {
  /** Is part of each event's id, so that an id from before a restart hides no new event. */
  readonly epoch = crypto.randomUUID().slice(0, 8);
  readonly listeners = new Set<(event: KeptEvent) => void>();
  /** The top graph's latest values, while someone waits for them. */
  values: unknown;
  /** The number of the latest event with the top graph's values. */
  lastValuesEvent = 0;
  #events: KeptEvent[] = [];
  #count = 0;

  /** A conversation keeps the logs of its pending runs, and of the one before them. */
  static of({ turns }: ConversationStorage, runId: string): RunLog {
    const logs = logsByConversation.get(turns) ?? new Map<string, RunLog>();
    logsByConversation.set(turns, logs);
    const log = logs.get(runId) ?? new RunLog();
    logs.set(runId, log);
    for (const [id, old] of logs) {
      if (logs.size <= turns.queue.length + 1) break;
      if (old === log || old.listeners.size > 0) continue;
      old.#keep([]);
      logs.delete(id);
    }
    return log;
  }

  add(name: string, data: unknown, subject?: string): void {
    const number = ++this.#count;
    const event = { number, subject, line: eventLine(`${this.epoch}-${number}`, name, data) };
    if (name === "values") this.lastValuesEvent = number;
    for (const listener of this.listeners) listener(event);
    this.#events.push(event);
    this.#resize((sizes.get(this) ?? 0) + event.line.length);
    if ((sizes.get(this) ?? 0) > MAX_KEPT / 4) this.#trim();
    for (const [oldest] of sizes) {
      if (totalSize <= MAX_KEPT) break;
      oldest.#keep([]);
    }
  }

  /** The number of the last event that a client has, by the id that it sent. */
  positionOf(lastEventId = ""): number {
    const [epoch, number] = lastEventId.split("-");
    return (epoch === this.epoch && Number(number)) || 0;
  }

  after(position: number): KeptEvent[] {
    return this.#events.filter(({ number }) => number > position);
  }

  /** Drops the events that later ones repeat, and then the oldest, until half of the room is free. */
  #trim(): void {
    const latest = new Map(this.#events.map((event) => [event.subject, event]));
    let room = MAX_KEPT / 8;
    const fits = ({ line }: KeptEvent): boolean => {
      room -= line.length;
      return room >= 0;
    };
    this.#keep(
      this.#events
        .filter((event) => !event.subject || latest.get(event.subject) === event)
        .reverse()
        .filter(fits)
        .reverse(),
    );
  }

  #keep(events: KeptEvent[]): void {
    this.#events = events;
    this.#resize(events.reduce((sum, { line }) => sum + line.length, 0));
  }

  #resize(size: number): void {
    totalSize += size - (sizes.get(this) ?? 0);
    sizes.delete(this);
    if (size > 0) sizes.set(this, size);
  }
}
