import type { TaskEvents } from "../../caller/follow-task.ts";
import type { Dialect, TaskIds } from "../../protocol/dialect.ts";
import type { Task, TaskUpdate } from "../../protocol/model.ts";
import { ANSWER_ARTIFACT_ID, answerArtifact, viewSnapshot } from "../../protocol/view.ts";
import { type ClientQuirks, forClient } from "../request/client-quirks.ts";
import type { EventProducer } from "./sse.ts";

/** A task's events, as one client reads them. */

export const withAlias = (task: Task, alias: string | undefined): Task => ({ ...task, id: alias ?? task.id });

/**
 * Makes the answer end with an empty chunk. A client that does not join chunks would show a last chunk with text as a
 * second answer.
 */
function withEmptyLastChunk(update: TaskUpdate): TaskUpdate[] {
  if (!("artifact" in update) || update.artifact.artifactId !== ANSWER_ARTIFACT_ID || !update.lastChunk)
    return [update];
  if (update.artifact.parts.every((part) => "text" in part && !part.text)) return [update];
  return [
    { ...update, lastChunk: false },
    { artifact: answerArtifact([{ text: "" }]), append: true, lastChunk: true },
  ];
}

interface StreamOptions {
  dialect: Dialect;
  quirks: ClientQuirks;
  alias?: string;
  historyLength?: number;
}

export function streamEvents(
  events: TaskEvents,
  { dialect, quirks, alias, historyLength }: StreamOptions,
): EventProducer {
  return async function* (signal) {
    let ids: TaskIds = { id: "", contextId: "" };
    for await (const original of events(signal)) {
      const event = forClient(original, quirks);
      if (!("task" in event)) {
        for (const update of withEmptyLastChunk(event)) yield dialect.update(ids, update);
        continue;
      }
      const task = withAlias(viewSnapshot(event.task, historyLength), alias);
      ids = { id: task.id, contextId: task.contextId };
      if (dialect.name !== "0.1") {
        yield dialect.reply(task);
        continue;
      }
      // Before 0.2 a stream had only updates.
      for (const artifact of task.artifacts ?? [])
        yield dialect.update(ids, { artifact, append: false, lastChunk: false });
      yield dialect.update(ids, { status: task.status, final: false });
    }
  };
}
