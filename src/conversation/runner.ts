import { type Ending, endWith, failure } from "../graph/outcome.ts";
import type { RunResult } from "../graph/run.ts";
import { SetupError } from "../protocol/errors.ts";
import { isFinished, type TaskRecord } from "../protocol/model.ts";
import { ownText } from "../protocol/parts.ts";
import { agentMessage, statusOf } from "../protocol/view.ts";
import { TooLargeError } from "../storage/database.ts";
import { assign, markStarted } from "./admission.ts";
import { Attempt, Stopped, type Surroundings } from "./attempt.ts";
import type { Stores } from "./stores.ts";
import { logTurn } from "./turn-log.ts";
import type { QueuedTurn } from "./turns.ts";

/** Runs a conversation's turns, one at a time and in order. An object lets other requests in while it awaits. */
export class Runner {
  readonly #stores: Stores;
  readonly #surroundings: Surroundings;
  /** The turn whose start was stored as it was admitted, and which needs no second mark. */
  #fresh: QueuedTurn | undefined;
  #current: Attempt | undefined;
  #draining = false;

  constructor(stores: Stores, surroundings: Surroundings) {
    this.#stores = stores;
    this.#surroundings = surroundings;
  }

  /** Works through the queue, unless that is already happening. `admitted` is a turn that has just joined it. */
  async drain(admitted?: QueuedTurn): Promise<void> {
    if (admitted?.started) this.#fresh = admitted;
    if (this.#draining) return;
    this.#draining = true;
    try {
      const { queue } = this.#stores.turns;
      for (let turn = queue[0]; turn; turn = queue[0]) await this.#take(turn);
    } finally {
      this.#draining = false;
    }
  }

  /** The task is canceled at once. Its run is told to stop, and is ignored if it does not. */
  cancel(task: TaskRecord): TaskRecord {
    const { turns, facts } = this.#stores;
    const turn = turns.queue.find(({ taskId }) => taskId === task.id);
    const abandoned = turn?.started !== undefined || facts.current.pause?.taskId === task.id;
    if (abandoned) facts.update({ pause: undefined, abandoned });
    const canceled = this.#end(turn, task, endWith("canceled", "The task was canceled."));
    if (turn === this.#current?.turn) this.#current?.stop(new Stopped("The task was canceled."));
    return canceled;
  }

  cancelTurn(turn: QueuedTurn): void {
    turn.addressed = undefined;
    turn.seenPause = undefined;
    this.cancel(turn.taskId ? this.#stores.board.get(turn.taskId) : this.#assign(turn));
  }

  async #take(turn: QueuedTurn): Promise<void> {
    const { facts, board } = this.#stores;
    const task = this.#start(turn);
    const { pause } = facts.current;
    if (pause && pause.taskId !== task.id) {
      this.#end(turn, task, tooEarly(board.get(pause.taskId)));
      return;
    }
    const attempt = new Attempt(this.#stores, this.#surroundings, turn, task);
    this.#current = attempt;
    try {
      const result = await attempt.run();
      if (attempt.running) this.#finish(turn, task, result);
    } catch (error) {
      if (attempt.running) this.#fail(turn, task, error);
      attempt.stop(error);
    } finally {
      this.#current = undefined;
    }
  }

  #start(turn: QueuedTurn): TaskRecord {
    const { turns, board } = this.#stores;
    const fresh = turn === this.#fresh;
    this.#fresh = undefined;
    if (fresh) return board.get(turn.taskId ?? "");
    markStarted(this.#stores, turn);
    const task = turn.taskId ? board.get(turn.taskId) : this.#assign(turn);
    turns.update(turn);
    const working = task.state === "working" ? task : board.move(task, "working", undefined, Infinity);
    this.#surroundings.changed();
    return working;
  }

  #assign(turn: QueuedTurn): TaskRecord {
    const message = this.#stores.turns.message(turn);
    try {
      return assign(this.#stores, turn, message);
    } catch (error) {
      if (!(error instanceof TooLargeError)) throw error;
      // The message was accepted, so where its task has no room for it, it gets a task of its own.
      return assign(this.#stores, Object.assign(turn, { addressed: undefined, seenPause: undefined }), message);
    }
  }

  #finish(turn: QueuedTurn, task: TaskRecord, { ending, pause, abandoned }: RunResult): void {
    this.#end(turn, task, ending);
    // A question that is asked again comes back with its id.
    this.#stores.facts.update({ pause: pause && { id: crypto.randomUUID(), ...pause, taskId: task.id }, abandoned });
  }

  #fail(turn: QueuedTurn, task: TaskRecord, error: unknown): void {
    const { facts, tasks } = this.#stores;
    const tooLarge = error instanceof TooLargeError;
    const told =
      error instanceof Stopped || error instanceof SetupError ? error.message : "The agent ran into an error.";
    const ending = failure(
      `${tooLarge ? `Its result could not be kept. ${error.message}` : told} Request id: ${turn.requestId}`,
    );
    const artifacts = tooLarge ? (tasks.get(task.id)?.artifacts ?? []) : task.artifacts;
    facts.update({ pause: undefined, abandoned: true });
    this.#end(turn, { ...task, artifacts }, ending, error);
  }

  #end(turn: QueuedTurn | undefined, before: TaskRecord, ending: Ending, cause?: unknown): TaskRecord {
    const { board, turns, subscriptions, uncollected, jobs } = this.#stores;
    const { state, data, asMessage } = ending;
    const delivered = state === "canceled" || board.watchers.has(before.id) || subscriptions.of(before.id).length > 0;
    const parts = data !== undefined && turn?.wantsData ? [...ending.parts, { data }] : ending.parts;
    const attempt = turn && this.#current?.turn === turn ? this.#current : undefined;
    const metadata = attempt?.metadata;
    const said = parts.length > 0 || metadata;
    const reply = said ? { ...agentMessage(before, parts.length > 0 ? parts : [{ text: "" }]), metadata } : undefined;
    // However full a task is, there is room to say that it is over.
    const limit = cause !== undefined || state === "canceled" || state === "rejected" ? Infinity : undefined;
    const task = board.move({ ...before, asMessage }, state, reply, limit);
    if (turn) {
      turns.end(turn, task);

      logTurn({
        turn,
        task,
        since: attempt?.since,
        usage: attempt?.usage,
        cause,
        withText: this.#surroundings.agent.logText,
      });
    }
    if (delivered) uncollected.shown(task.id);
    if (isFinished(state)) jobs.taskFinished(task);
    this.#surroundings.changed();
    return task;
  }
}

/** It must not approve what its sender has not seen. */
function tooEarly(paused: TaskRecord): Ending {
  const question = ownText(statusOf(paused).message?.parts ?? []);
  const reason = "This message was not run, because it was sent before the agent asked a question that is still open.";
  return endWith("rejected", `${reason} Answer that first:\n\n${question}`);
}
