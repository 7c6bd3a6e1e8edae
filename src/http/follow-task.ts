import { ProtocolError } from "../protocol/errors.ts";
import type { TaskEvent } from "../protocol/model.ts";
import { isActive, isFinished, type TaskRecord, type TaskUpdate } from "../protocol/model.ts";
import { ANSWER_ARTIFACT_ID, answerArtifact, answerOf, statusOf } from "../protocol/view.ts";
import { backOff } from "../storage/rpc.ts";

const MAX_FAILURES = 7;

export interface FollowOptions {
  /** The stream that is already open. Opening it is what may be refused, before any event. */
  first: ReadableStream<Uint8Array>;
  reopen(): Promise<ReadableStream<Uint8Array>>;
  untilFinished: boolean;
}

/**
 * A conversation's stream, carried across resets of its object. The client sees one task and then
 * updates: a later stream's task is turned into the updates that were missed.
 */
export async function* followTask(
  { first, reopen, untilFinished }: FollowOptions,
  signal: AbortSignal,
): AsyncGenerator<TaskEvent> {
  /** The timestamp of the last status that the client has. */
  let seen: string | undefined;
  let drafted = false;
  let stream = first;
  for (let failures = 0; failures < MAX_FAILURES; failures++) {
    for await (const event of readEvents(stream, signal)) {
      failures = 0;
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
    if (signal.aborted) return;
    await backOff(failures);
    stream = await reopen();
  }
  throw new ProtocolError("UNAVAILABLE", "The stream was lost. The task goes on: get it, or subscribe to it again.");
}

function catchUp(task: TaskRecord, client: { seen: string; drafted: boolean; untilFinished: boolean }): TaskUpdate[] {
  const status = statusOf(task);
  if (status.timestamp === client.seen && !isActive(task.state)) return [];
  const answer = answerOf(task) ?? (client.drafted ? answerArtifact([{ text: "" }]) : undefined);
  const final = client.untilFinished ? isFinished(task.state) : !isActive(task.state);
  const artifacts = answer ? [answer, ...task.artifacts] : task.artifacts;
  return [...artifacts.map((artifact) => ({ artifact, append: false, lastChunk: final })), { status, final }];
}

/** The lines of a stream as events. A stream that breaks just ends: what matters is whether its last event came. */
async function* readEvents(stream: ReadableStream<Uint8Array>, signal: AbortSignal): AsyncGenerator<TaskEvent> {
  const reader = stream.getReader();
  const cancel = (): void => void reader.cancel().catch(() => {});
  signal.addEventListener("abort", cancel);
  const decoder = new TextDecoder();
  let partial = "";
  try {
    while (true) {
      const chunk = await reader.read().catch(() => undefined);
      if (!chunk || chunk.done) return;
      const [rest = "", ...lines] = decoder.decode(chunk.value, { stream: true }).split("\n");
      partial += rest;
      for (const line of lines) {
        yield JSON.parse(partial);
        partial = line;
      }
    }
  } finally {
    signal.removeEventListener("abort", cancel);
    cancel();
  }
}
