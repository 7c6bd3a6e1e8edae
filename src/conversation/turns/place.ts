import { ProtocolError } from "../../protocol/errors.ts";
import { Capacity, type Limits, type Need } from "./capacity.ts";
import type { ConversationMetadata } from "./metadata.ts";
import type { QueuedTurn, TurnQueue } from "./queue.ts";

const isolate = new Capacity();

/** A turn holds a text once, and up to three more times in a model's request. */
export const COPIES_IN_MEMORY = 4;

/** A full line takes about this long to clear. Each refusal starts an object, so earlier retries would only slow it down. */
const RETRY_AFTER_SECONDS = 30;

/** A conversation's place among the turns that its isolate runs, for the first turn of its queue. */
export class Place {
  readonly #id: string;
  readonly #limits: Limits;
  readonly #meta: ConversationMetadata;
  readonly #turns: TurnQueue;
  /** The turn that has the place, or waits for it. */
  #turn: QueuedTurn | undefined;

  constructor(objectId: string, limits: Limits, meta: ConversationMetadata, turns: TurnQueue) {
    [this.#id, this.#limits, this.#meta, this.#turns] = [objectId, limits, meta, turns];
    // An object that starts again gives up what it held before its reset.
    isolate.release(objectId);
  }

  get isWaiting(): boolean {
    return isolate.isWaiting(this.#id);
  }

  /** Says whether a new turn can start at once. It throws if the turn can neither start nor wait. */
  admit(turn: QueuedTurn): boolean {
    const need = this.#needOf(turn);
    this.#turn = isolate.tryTake(this.#id, need, this.#limits) ? turn : undefined;
    if (this.#turn || isolate.hasRoomToWait(need, this.#limits)) return this.#turn !== undefined;
    const problem = "The agent is at its capacity, and has not taken this message. Send it again shortly.";
    throw new ProtocolError("TOO_MANY_REQUESTS", problem, { "Retry-After": String(RETRY_AFTER_SECONDS) });
  }

  has(turn: QueuedTurn): boolean {
    return this.#turn === turn;
  }

  /** Resolves once the turn has the place, or has stopped waiting for it. */
  async waitFor(turn: QueuedTurn): Promise<void> {
    this.#turn = (await isolate.take(this.#id, this.#needOf(turn), this.#limits)) ? turn : undefined;
  }

  /** Makes a turn that waits ask again, because the queue has changed. */
  reconsider(): void {
    if (this.isWaiting) isolate.release(this.#id);
  }

  release(turn: QueuedTurn | undefined = this.#turn): void {
    if (turn !== this.#turn) return;
    this.#turn = undefined;
    isolate.release(this.#id);
  }

  renew(): void {
    isolate.renew(this.#id);
  }

  #needOf(turn: QueuedTurn): Need {
    const depthOf = ({ waitingConversations = [], hops = 0 }: QueuedTurn): number => waitingConversations.length + hops;
    return {
      callerId: turn.caller.id,
      bytes: COPIES_IN_MEMORY * (turn.bytes ?? 0) + (this.#meta.current.runBytes ?? 0),
      // A turn further back in the queue can be what another conversation is blocked on.
      depth: Math.max(...[turn, ...this.#turns.queue].map(depthOf)),
      since: turn.acceptedAt ?? 0,
    };
  }
}
