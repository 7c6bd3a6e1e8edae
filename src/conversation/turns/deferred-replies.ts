import type { Say } from "../../protocol/language.ts";
import { isActive, isWaiting, type Message, type Part, type TaskRecord } from "../../protocol/model.ts";
import { ownText, textOf } from "../../protocol/parts.ts";
import { statusOf, withAddedText } from "../../protocol/view.ts";
import type { PushNotification } from "../outbox/push-config-store.ts";
import type { TaskManager } from "../tasks/task-manager.ts";
import type { ConversationMetadata } from "./metadata.ts";
import type { TurnQueue } from "./queue.ts";

/** For this long after an outcome, any message is taken to be asking for it. */
const COLLECT_WITHIN_MS = 600_000;

/** How a message arrived. A call of the kind "other" is never told to come back, and so never collects. */
export type CallKind = "a2a" | "mcp" | "other";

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

  /** An outcome that did not reach its callback, or that reached one which had gone quiet, is left for the next message. */
  async trackCallback({ subscription, task }: PushNotification, delivery: Promise<void>): Promise<void> {
    const { turnKey: key, phase } = subscription;
    if (key === undefined || isActive(task.state)) return delivery;
    await delivery.catch((error) => {
      if (!phase && !this.#failedPosts.has(key) && this.#tasks.find(task.id)?.updatedAt === task.updatedAt)
        this.add(key, "a2a");
      this.#failedPosts.add(key);
      throw error;
    });
    const { deferrals } = this.#meta.current;
    if (!phase) this.markDelivered(task.id);
    else if (deferrals?.[key])
      this.#meta.update({ deferrals: { ...deferrals, [key]: { ...deferrals[key], posted: true } } });
  }

  /** The id of a task whose question no one has been shown yet. */
  unseenQuestion(): string | undefined {
    const { deferrals = {} } = this.#meta.current;
    const unquoted = this.#keys.filter((key) => !deferrals[key]?.quoted);
    return unquoted.flatMap((key) => this.#endedTask(key) ?? []).find(({ state }) => isWaiting(state))?.id;
  }

  /** Another kind of call has been shown this task's question. The kind that was deferred can still collect it. */
  markQuoted(taskId: string): void {
    const { deferrals } = this.#meta.current;
    for (const key of this.#keys.filter((key) => this.#turns.find(key) === taskId))
      this.#meta.update({ deferrals: { ...deferrals, [key]: { ...deferrals?.[key], quoted: true } } });
  }

  /** A caller has been shown this task, so the outcomes that it has reached are collected. */
  markDelivered(taskId: string): void {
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
    const earlier = this.#keysOf(callKind).flatMap((key) => this.#endedTask(key) ?? []);
    return earlier
      .filter(({ id, state }) => id !== reply.id && !isWaiting(state))
      .reduce((shown, task) => {
        this.markDelivered(task.id);
        const parts = statusOf(task).message?.parts ?? [];
        const files = task.artifacts.map((artifact) => ({
          ...artifact,
          artifactId: `${task.id} ${artifact.artifactId}`,
        }));
        const text =
          `${say(task.state === "completed" ? "earlierCompleted" : "earlierEnded")}\n\n${textOf(parts)}`.trim();
        const added = withAddedText(
          shown,
          text,
          parts.filter((part) => "bytes" in part || "url" in part),
        );
        return { ...added, artifacts: [...added.artifacts, ...files] };
      }, reply);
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
