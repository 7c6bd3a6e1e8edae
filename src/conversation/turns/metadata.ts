import type { Pause } from "../../graph/interrupts/pause.ts";
import type { RememberedMend } from "../../graph/model-calls/refusal-memory.ts";
import type { Steering } from "../../graph/steering.ts";
import type { Database } from "../../sqlite/database.ts";

/** How a message arrived. A call of the kind "other" is never told to come back, and so never collects. */
export type CallKind = "a2a" | "mcp" | "other";

interface Stored {
  contextId: string;
  callerId: string;
  /** Goes into the task ids that are derived from turns' keys, so that no one can work them out and a deleted one never returns. */
  salt: string;
  /** When it began. One that an earlier release began has no time. */
  createdAt?: number;
  /** The path of its shard in the caller's index, unless that is the root. */
  shard?: string;
  /** The question that the graph is waiting on. `id` is new for each question asked. */
  pause?: Pause & {
    id: string;
    taskId: string;
    /** The other tasks whose senders have had the question quoted to them. A message that names one may answer it. */
    shownTo?: string[];
    /** It was asked in a turn that the owner's code started, and the caller has not been shown it since. */
    unseen?: boolean;
  };
  /** A turn was canceled or failed in the middle of a step, which the next one must close. */
  abandoned?: boolean;
  /** The latest turn, if it failed in a way that a retry can take up. */
  failure?: {
    taskId: string;
    /** Where the checkpoint log ended when that turn began, and the question that it answered. */
    turnStartRow: number;
    pause?: Stored["pause"];
    extensions: string[];
    wantsData: boolean;
    steering?: Steering;
  };
  /** The keys of turns whose callers were told to come back for the outcome. */
  uncollected?: string[];
  /**
   * For each of those keys: the kind of call that was told so, whether another kind has had its question quoted, and
   * whether its outcome was posted to a callback that may no longer be read.
   */
  deferrals?: Record<string, { callKind?: CallKind; quoted?: boolean; posted?: boolean }>;
  /** About how much memory the state took in the last run, if that was much. */
  runBytes?: number;
  /** How requests that a model's provider refused were mended. */
  mends?: RememberedMend[];
}

/** What holds for a conversation as a whole. */
export class ConversationMetadata {
  readonly #db: Database;
  #stored: Partial<Stored>;

  constructor(db: Database) {
    this.#db = db;
    this.#stored = db.get<Stored>("conversation") ?? {};
  }

  get current(): Readonly<Partial<Stored>> {
    return this.#stored;
  }

  /** Writes a row only if something changed, which on an ordinary turn nothing does. */
  update(changes: Partial<Stored>): void {
    const updated = { ...this.#stored, ...changes };
    if (JSON.stringify(updated) === JSON.stringify(this.#stored)) return;
    this.#db.set("conversation", updated);
    this.#stored = updated;
  }
}
