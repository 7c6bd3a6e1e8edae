import type { Say } from "../../protocol/language.ts";
import { isActive, isFinished, isWaiting, type Message, type Part, type TaskRecord } from "../../protocol/model.ts";
import { ownText, textOf } from "../../protocol/parts.ts";
import { statusOf, withAddedText } from "../../protocol/view.ts";
import type { PushNotification } from "../outbox/push-config-store.ts";
import type { TaskManager } from "../tasks/task-manager.ts";
import type { CallKind, ConversationMetadata } from "./metadata.ts";
import type { TurnQueue } from "./queue.ts";

/** For this long after an outcome, any message is taken to be asking for it. */
const COLLECT_WITHIN_MS = 600_000;

/** The turns whose callers were told to come back for the outcome, and have not had it yet. */
export class DeferredReplies {
  readonly #meta: ConversationMetadata;
  readonly #turns: TurnQueue;
  readonly #tasks: TaskManager;
  /** The turns whose outcomes have failed to reach a callback. Each is deferred once, and not again at every retry. */
  readonly #failedPosts = new Set<string>();

  constructor(meta: ConversationMetadata, turns: TurnQueue, tasks: TaskManager) {
    this.#meta = meta;
    this.#turns = turns;
    this.#tasks = tasks;
  }

  add(key: string, callKind: CallKind | undefined): void {
    const { deferrals } = this.#meta.current;
    this.#meta.update({
      uncollected: [...new Set([...this.#keys, key])],
      deferrals: { [key]: { callKind }, ...deferrals },
    });
  }

  /** A caller who has yet to hear of a task's failure is to get the outcome of its retry instead. */
  moveToRetry(failedId: string, retryKey: string): void {
    const key = this.#keys.find((key) => this.#turns.find(key) === failedId);
    if (key) this.add(retryKey, this.#meta.current.deferrals?.[key]?.callKind);
    this.markDelivered(failedId);
  }

  /** The key of the turn that a message of this kind collects instead of being run, if there is one. */
  collectedBy(callKind: CallKind | undefined): string | undefined {
    return this.#keysOf(callKind).find((key) => {
      const task = this.#endedTask(key);
      if (!task || isWaiting(task.state)) return true;
      return Date.now() - task.updatedAt <= COLLECT_WITHIN_MS && !this.#meta.current.deferrals?.[key]?.posted;
    });
  }

  has(key: string): boolean {
    return this.#keys.includes(key);
  }

  /**
   * Posts a notification. The last one to a callback that is listening also carries earlier outcomes. An outcome that
   * did not reach its callback, or that reached one which had gone quiet, is left for the next message.
   */
  async post(
    { subscription, task, isLast }: PushNotification,
    say: Say,
    send: (task: TaskRecord) => Promise<void>,
  ): Promise<void> {
    const [{ turnKey: key, phase }, isOutcome] = [subscription, !isActive(task.state)];
    if (key === undefined || !(isOutcome || isLast)) return send(task);
    const earlier = phase ? [] : this.#outcomesBeside(task, "a2a");
    await send(withOutcomes(task, earlier, say)).catch((error) => {
      if (!phase && !this.#failedPosts.has(key) && this.#tasks.find(task.id)?.updatedAt === task.updatedAt)
        this.add(key, "a2a");
      this.#failedPosts.add(key);
      throw error;
    });
    if (phase) this.#note(key, { posted: true });
    else for (const { id } of isOutcome ? [task, ...earlier] : earlier) this.markDelivered(id);
  }

  /** The id of a task whose question no one has been shown yet. */
  unseenQuestion(): string | undefined {
    const { deferrals = {} } = this.#meta.current;
    const unquoted = this.#keys.filter((key) => !deferrals[key]?.quoted);
    return unquoted.flatMap((key) => this.#endedTask(key) ?? []).find(({ state }) => isWaiting(state))?.id;
  }

  /** Another kind of call has been shown this task's question. The kind that was deferred can still collect it. */
  markQuoted(taskId: string): void {
    for (const key of this.#keys) if (this.#turns.find(key) === taskId) this.#note(key, { quoted: true });
  }

  /** A caller has been shown this task, so the outcomes that it has reached are collected. */
  markDelivered(taskId: string): void {
    const { pause } = this.#meta.current;
    if (pause?.unseen && pause.taskId === taskId) this.#meta.update({ pause: { ...pause, unseen: undefined } });
    const left = this.#keys.filter((key) => this.#turns.find(key) !== taskId);
    if (left.length === this.#keys.length) return;
    const deferrals = Object.entries(this.#meta.current.deferrals ?? {}).filter(([key]) => left.includes(key));
    const isEmpty = left.length === 0;
    this.#meta.update({
      uncollected: isEmpty ? undefined : left,
      deferrals: isEmpty ? undefined : Object.fromEntries(deferrals),
    });
  }

  /** A reply with the outcomes that this kind of call has left uncollected. They are added to the reply alone, and not to the stored task. */
  withEarlierOutcomes(reply: TaskRecord, callKind: CallKind | undefined, say: Say): TaskRecord {
    const earlier = this.#outcomesBeside(reply, callKind);
    for (const { id } of earlier) this.markDelivered(id);
    return withOutcomes(reply, earlier, say);
  }

  #outcomesBeside(reply: TaskRecord, callKind: CallKind | undefined): TaskRecord[] {
    const ended = this.#keysOf(callKind).flatMap((key) => this.#endedTask(key) ?? []);
    return ended.filter(({ id, state }) => id !== reply.id && isFinished(state));
  }

  #note(key: string, facts: { quoted: true } | { posted: true }): void {
    const { deferrals } = this.#meta.current;
    if (this.has(key)) this.#meta.update({ deferrals: { ...deferrals, [key]: { ...deferrals?.[key], ...facts } } });
  }

  get #keys(): string[] {
    return this.#meta.current.uncollected ?? [];
  }

  /** An earlier release names no kind, neither in what it stored nor in the calls of its Worker. */
  #keysOf(callKind: CallKind | undefined): string[] {
    const { deferrals = {} } = this.#meta.current;
    if (callKind === "other") return [];
    return this.#keys.filter((key) => !callKind || (deferrals[key]?.callKind ?? callKind) === callKind);
  }

  #endedTask(key: string): TaskRecord | undefined {
    const turn = this.#turns.find(key);
    return typeof turn === "string" ? this.#tasks.find(turn) : undefined;
  }
}

const withOutcomes = (reply: TaskRecord, earlier: TaskRecord[], say: Say): TaskRecord =>
  earlier.reduce((shown, task) => {
    const parts = statusOf(task).message?.parts ?? [];
    const text = `${say(task.state === "completed" ? "earlierCompleted" : "earlierEnded")}\n\n${textOf(parts)}`;
    const files = parts.filter((part) => "bytes" in part || "url" in part);
    const artifacts = task.artifacts.map((each) => ({ ...each, artifactId: `${task.id} ${each.artifactId}` }));
    return { ...withAddedText(shown, text.trim(), files), artifacts: [...shown.artifacts, ...artifacts] };
  }, reply);

const wordsOf = (parts: Part[]): string[] =>
  [...new Intl.Segmenter(undefined, { granularity: "word" }).segment(ownText(parts).normalize("NFKC").toLowerCase())]
    .filter(({ isWordLike }) => isWordLike)
    .map(({ segment }) => segment);

/** What a message asks for, whatever its letter case, spacing and final punctuation. */
const gistOf = (parts: Part[]): string =>
  JSON.stringify([
    ownText(parts)
      .normalize("NFKC")
      .toLowerCase()
      .replace(/\s+/g, " ")
      .trim()
      .replace(/[.!?]$/, ""),
    parts.filter((part) => !("text" in part)),
  ]);

/** The reply to a message that collected another's outcome. It says so, unless the message was one word or repeated the request. */
export function withNotRunNote(reply: TaskRecord, { parts }: Message, say: Say): TaskRecord {
  const isOneWord = parts.every((part) => "text" in part && part.text.length < 200) && wordsOf(parts).length <= 1;
  const request = reply.history.findLast(({ role }) => role === "user");
  return isOneWord || gistOf(parts) === gistOf(request?.parts ?? []) ? reply : withAddedText(reply, say("collected"));
}
