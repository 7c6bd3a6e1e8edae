import { failedOutcome, neverEmpty, type TaskOutcome, textOutcome } from "../../graph/outcome/outcome.ts";
import type { RunResult } from "../../graph/run.ts";
import type { Suspension } from "../../graph/waits/run-waits.ts";
import { type Say, TranslatedError } from "../../protocol/language.ts";
import { addUsage, isWaiting, type TaskRecord, withUsage } from "../../protocol/model.ts";
import { ownText } from "../../protocol/parts.ts";
import { statusOf, waitText } from "../../protocol/view.ts";
import { SetupError, TooLargeError, TurnError } from "../../util/errors.ts";
import { type RunnerOptions, TurnAttempt } from "./attempt.ts";
import { endTurn } from "./end-turn.ts";
import type { QueuedTurn } from "./queue.ts";
import { rememberFailure } from "./retry.ts";
import { wakeIfSignaled } from "./signal.ts";
import { assignTask, markStarted } from "./start-turn.ts";
import type { ConversationState } from "./state.ts";

const MAX_SHOWN_TO = 64;

/** Runs a conversation's turns, one at a time and in order. An object lets other requests in while it awaits. */
export class TurnRunner {
  readonly #state: ConversationState;
  readonly #options: RunnerOptions;
  /** The turn whose start was stored as it was admitted, and which is not counted as an attempt again. */
  #fresh: QueuedTurn | undefined;
  #current: TurnAttempt | undefined;
  #draining = false;

  constructor(conversation: ConversationState, options: RunnerOptions) {
    this.#state = conversation;
    this.#options = options;
  }

  /** Works through the queue, unless that is already happening. `admitted` is a turn that has just joined it. */
  async drain(admitted?: QueuedTurn): Promise<void> {
    if (admitted?.started?.attempts) this.#fresh = admitted;
    const { turns, place } = this.#state;
    if (admitted?.waitingConversations || admitted?.hops) place.reconsider();
    if (this.#draining) return;
    this.#draining = true;
    try {
      for (let turn = turns.queue[0]; turn && !turns.wakeAt; turn = turns.queue[0]) {
        if (place.has(turn)) await this.#take(turn).finally(() => place.release(turn));
        else await place.waitFor(turn);
      }
      this.#turnAwayWaiting();
    } finally {
      place.release();
      this.#draining = false;
    }
  }

  /** The task is canceled at once. Its run is told to stop, and is ignored if it does not. */
  cancel(task: TaskRecord): TaskRecord {
    const { turns, meta } = this.#state;
    const turn = turns.queue.find(({ taskId }) => taskId === task.id);
    const abandoned = turn?.started !== undefined || meta.current.pause?.taskId === task.id;
    if (abandoned) meta.update({ pause: undefined, abandoned });
    const canceled = this.#end(turn, task, textOutcome("canceled", this.#state.sayFor(task)("canceled")));
    if (turn === this.#current?.turn) this.#current?.stop(new TurnError("The task was canceled."));
    this.#state.place.reconsider();
    return canceled;
  }

  /** The last in the queue goes first, so that none of them starts. */
  cancelAll(): void {
    for (const turn of this.#state.turns.queue.toReversed()) this.cancelTurn(turn);
  }

  cancelTurn(turn: QueuedTurn): void {
    this.cancel(this.#ownTask(turn));
  }

  async #take(turn: QueuedTurn): Promise<void> {
    const task = this.#start(turn);
    const { pause } = this.#state.meta.current;
    if (turn.steering && pause && pause.taskId !== task.id) this.cancel(this.#state.tasks.get(pause.taskId));
    if (this.#rejectIfQuestionIsUnseen(turn, task)) return;
    const attempt = new TurnAttempt(this.#state, this.#options, turn, task);
    this.#current = attempt;
    try {
      const result = await attempt.run();
      if (attempt.running && result.suspension) this.#suspend(attempt, task, result.suspension);
      else if (attempt.running) this.#finish(turn, task, result);
    } catch (error) {
      if (attempt.running) this.#fail(turn, task, error);
      attempt.stop(error);
    } finally {
      this.#current = undefined;
    }
  }

  /** A message must not answer, or go past, a question that its sender has not seen. The rejection shows it. */
  #rejectIfQuestionIsUnseen(turn: QueuedTurn, task: TaskRecord): boolean {
    const { meta, tasks, deferredReplies } = this.#state;
    const { pause } = meta.current;
    const askingId = pause && pause.taskId !== task.id ? pause.taskId : turn.unseenQuestion;
    const asking = askingId === undefined ? undefined : tasks.get(askingId);
    if (!asking || !isWaiting(asking.state)) return false;
    const shownTo = [...(pause?.shownTo ?? []), turn.namedTask ?? [], task.id].flat().slice(-MAX_SHOWN_TO);
    if (!turn.byOwner) {
      meta.update({ pause: pause && { ...pause, shownTo, unseen: undefined } });
      deferredReplies.markQuoted(asking.id);
    }
    const reason = turn.namedTask || turn.byOwner ? "forAnotherTask" : "beforeQuestion";
    const question = ownText(statusOf(asking).message?.parts ?? []);
    const text = `${this.#state.sayFor(task)(reason, { task: asking.id })}\n\n${question}`;
    this.#end(turn, task, textOutcome("rejected", text));
    return true;
  }

  #start(turn: QueuedTurn): TaskRecord {
    const { turns, tasks } = this.#state;
    const fresh = turn === this.#fresh;
    this.#fresh = undefined;
    if (fresh) return tasks.get(turn.taskId ?? "");
    markStarted(this.#state, turn);
    turn.wakeAt = undefined;
    const task = turn.taskId ? tasks.get(turn.taskId) : this.#assign(turn);
    turns.update(turn);
    const working =
      task.state === "working" && !task.wakeAt ? task : tasks.setState(task, "working", undefined, Infinity);
    // The index hears of a running turn at the next alarm. Only a wait that is over is reported at once.
    if (task.wakeAt) this.#options.onChange();
    else this.#options.schedule();
    return working;
  }

  #assign(turn: QueuedTurn): TaskRecord {
    const message = this.#state.turns.message(turn);
    try {
      return assignTask(this.#state, turn, message);
    } catch (error) {
      if (!(error instanceof TooLargeError)) throw error;
      // The message was accepted, so where its task has no room for it, it gets a task of its own.
      return assignTask(this.#state, Object.assign(turn, { addressed: undefined, seenPause: undefined }), message);
    }
  }

  /** For a turn that will not run. One that was meant for an open task gets another, so that the open one stays as it is. */
  #ownTask(turn: QueuedTurn): TaskRecord {
    if (turn.taskId) return this.#state.tasks.get(turn.taskId);
    return this.#assign(Object.assign(turn, { addressed: undefined, seenPause: undefined }));
  }

  /** The turn keeps its place in the queue. Its attempts are counted afresh, as a wait is no crash. */
  #suspend({ turn, usage }: TurnAttempt, task: TaskRecord, suspension: Suspension): void {
    const suspended = this.#state.tasks.suspend(withUsage(task, usage, 0), suspension, this.#state.sayFor(task));
    const started = { ...turn.started, attempts: 0, stuck: 0 };
    Object.assign(turn, { wakeAt: suspension.wakeAt, usage: addUsage(turn.usage, usage), started });
    // A signal may have come while the rest of the step was running.
    wakeIfSignaled(this.#state, suspended);
    if (turn.wakeAt) this.#state.turns.update(turn);
    this.#options.onChange();
  }

  /** A message must not wait in silence behind a suspended task, which may stay so for months. */
  #turnAwayWaiting(): void {
    const { turns, tasks } = this.#state;
    const [suspended, ...waiting] = turns.queue;
    if (!turns.wakeAt || !suspended?.taskId || waiting.length === 0) return;
    for (const turn of waiting) {
      const [say, task] = [this.#state.sayFor(turn), tasks.get(suspended.taskId)];
      const text = [say("behindWait", { task: task.id }), waitText(task, say), say("sendAgain")].join("\n\n");
      this.#end(turn, this.#ownTask(turn), textOutcome("rejected", text));
    }
  }

  #finish(turn: QueuedTurn, task: TaskRecord, { outcome, pause, abandoned, wantsData = false }: RunResult): void {
    turn.wantsData ||= wantsData;
    this.#end(turn, task, neverEmpty(outcome, task.artifacts.length > 0, this.#state.sayFor(task)));
    // A question that is asked again comes back with its id.
    this.#state.meta.update({
      pause: pause && { id: crypto.randomUUID(), ...pause, taskId: task.id, unseen: turn.byOwner },
      abandoned,
    });
  }

  #fail(turn: QueuedTurn, task: TaskRecord, error: unknown): void {
    const { taskStore } = this.#state;
    const tooLarge = error instanceof TooLargeError;
    const say = this.#state.sayFor(task);
    const outcome = failedOutcome(`${reasonToTell(error, say)} ${say("requestId", { id: turn.requestId })}`, say);
    const artifacts = tooLarge ? (taskStore.get(task.id)?.artifacts ?? []) : task.artifacts;
    rememberFailure(this.#state, turn, task);
    this.#end(turn, { ...task, artifacts }, outcome, { error });
  }

  #end(turn: QueuedTurn | undefined, task: TaskRecord, outcome: TaskOutcome, thrown?: { error: unknown }): TaskRecord {
    const attempt = turn && this.#current?.turn === turn ? this.#current : undefined;
    return endTurn(this.#state, this.#options, { turn, attempt, task, outcome, ...thrown });
  }
}

/** Any other error's text may hold a secret, and is for the owner alone. */
function reasonToTell(error: unknown, say: Say): string {
  if (error instanceof TranslatedError) return error.sentence(say);
  if (error instanceof TooLargeError) return `${say("notKept")} ${error.message}`;
  return error instanceof TurnError || error instanceof SetupError ? error.message : say("error");
}
