import type { TurnContext } from "../../graph/turn/scope.ts";
import type { Database } from "../../sqlite/database.ts";
import { Records } from "../../sqlite/records.ts";
import type { QueuedTurn } from "./queue.ts";

/** Each turn's caller context and request metadata. They are kept apart from the turn, since they may be secret or large. */
export class TurnContexts {
  readonly #records: Records;

  constructor(db: Database) {
    this.#records = new Records(db, "turn");
  }

  /** Call it before the turn is stored. A turn that has neither writes no row. */
  add(turn: QueuedTurn, context: TurnContext = {}): void {
    if (context.callerContext === undefined && Object.keys(context.requestMetadata ?? {}).length === 0) return;
    this.#records.set(turn.key, context);
    turn.hasContext = true;
  }

  of({ key, hasContext }: QueuedTurn): TurnContext {
    return (hasContext && this.#records.get<TurnContext>(key)) || {};
  }

  remove({ key, hasContext }: QueuedTurn): void {
    if (hasContext) this.#records.set(key, undefined);
  }
}
