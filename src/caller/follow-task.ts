import { watchTask } from "../conversation/watchers.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { isActive, isFinished, type TaskEvent, type TaskRecord, type TaskUpdate } from "../protocol/model.ts";
import { ANSWER_ARTIFACT_ID, answerArtifact, answerOf, statusOf } from "../protocol/view.ts";
import { backOff } from "../util/back-off.ts";
import { readLines } from "../util/streams.ts";
import { type ClientScope, conversationOfTask } from "./submit.ts";

const MAX_FAILURES = 7;

const MAX_POLL_MS = 60_000;

/** A task's events, which stop when the signal says that their reader has left. */
export type TaskEvents = (signal: AbortSignal) => AsyncGenerator<TaskEvent>;

interface FollowOptions {
  /** The stream that is already open. Opening it is what may be refused, before any event. */
  first: ReadableStream<Uint8Array>;
  reopen(): Promise<ReadableStream<Uint8Array>>;
  untilFinished: boolean;
  scope: ClientScope;
}

/**
 * A conversation's stream, carried across resets of its object. The client sees one task and then
 * updates: a later stream's task is turned into the updates that were missed.
 */
export async function* followTask(
  { first, reopen, untilFinished, scope }: FollowOptions,
  signal: AbortSignal,
): AsyncGenerator<TaskEvent> {
  /** The timestamp of the last status that the client has. */
  let seen: string | undefined;
  let id = "";
  let drafted = false;
  let stream = first;
  for (let failures = 0; failures < MAX_FAILURES; failures++) {
    for await (const line of readLines(stream, signal)) {
      const event: TaskEvent = JSON.parse(line);
      failures = 0;
      if ("task" in event) id = event.task.id;
      const missed: TaskEvent[] =
        seen && "task" in event ? catchUp(event.task, { seen, drafted, untilFinished }) : [event];
      for (const next of missed) {
        yield next;
        if ("artifact" in next) drafted ||= next.artifact.artifactId === ANSWER_ARTIFACT_ID;
        else if ("task" in next) [seen, drafted] = [statusOf(next.task).timestamp, Boolean(next.task.draft)];
        else if (next.final) return;
        else seen = next.status.timestamp;
      }
    }
    if (seen) await whileIdle(scope, { id, updatedAt: Date.parse(seen) }, signal);
    if (signal.aborted) return;
    await backOff(failures);
    stream = await reopen();
  }
  throw new ProtocolError("UNAVAILABLE", "The stream was lost. The task goes on: get it, or subscribe to it again.");
}

/** Waits in the Worker, where waiting is free, while a task is paused or suspended. It polls in case the socket is lost. */
export async function whileIdle(
  scope: ClientScope,
  task: { id: string; updatedAt: number },
  left: AbortSignal,
): Promise<void> {
  const changed = new AbortController();
  const socket = await watchTask(scope.env, scope.caller.id, task.id).catch(() => undefined);
  socket?.addEventListener("close", () => changed.abort());
  const signal = AbortSignal.any([left, changed.signal]);
  const conversation = conversationOfTask(scope, task.id);
  for (let wait = socket ? MAX_POLL_MS : 1000; !signal.aborted; wait = Math.min(wait * 1.25, MAX_POLL_MS)) {
    // During a deploy, an object may not have this method yet.
    const remaining = (await conversation.idleUntil(task.id, task.updatedAt).catch(() => 0)) - Date.now();
    if (remaining <= 0) break;
    await scheduler.wait(Math.min(wait, remaining), { signal }).catch(() => {});
  }
  socket?.close();
}

function catchUp(task: TaskRecord, client: { seen: string; drafted: boolean; untilFinished: boolean }): TaskUpdate[] {
  const status = statusOf(task);
  if (status.timestamp === client.seen && (!isActive(task.state) || task.wakeAt)) return [];
  const answer = answerOf(task) ?? (client.drafted ? answerArtifact([{ text: "" }]) : undefined);
  const final = client.untilFinished ? isFinished(task.state) : !isActive(task.state);
  const artifacts = answer ? [answer, ...task.artifacts] : task.artifacts;
  return [...artifacts.map((artifact) => ({ artifact, append: false, lastChunk: final })), { status, final }];
}
