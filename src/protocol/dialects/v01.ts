import { z } from "zod";
import type { Dialect } from "../dialect.ts";
import type { Artifact, Message, Part, Task, TaskState, TaskStatus } from "../model.ts";
import { ANSWER_ARTIFACT_ID } from "../view.ts";
import { historyLength, id, ids, metadata, optional, parts, requestMetadata } from "./fields.ts";
import { part, pushConfig, role, v03, writePart, writePushConfig } from "./v03.ts";

/** A2A before `message/send`: the caller chooses the task's id, and a conversation is a session. */

const send = z
  .object({
    id,
    sessionId: optional(id),
    message: z.object({ role, parts: parts(part), metadata: optional(metadata) }),
    acceptedOutputModes: optional(ids),
    pushNotification: optional(pushConfig),
    historyLength,
    metadata: requestMetadata,
  })
  .transform(({ id, sessionId, message, pushNotification, ...rest }) => ({
    // Messages had no ids. The empty one is no UUID, so it marks a repeat only while the first is under way.
    message: { ...message, messageId: "", contextId: sessionId },
    alias: id,
    push: pushNotification,
    blocking: true,
    ...rest,
  }));

const NEAREST_STATE: Partial<Record<TaskState, TaskState>> = { rejected: "failed", "auth-required": "input-required" };

const writeParts = (parts: Part[]): object[] => parts.map((part) => writePart(part, "type"));

const writeMessage = ({ role, parts, metadata }: Message): object => ({ role, parts: writeParts(parts), metadata });

const writeArtifact = ({ artifactId: _, ...artifact }: Artifact, index: number): object => ({
  ...artifact,
  parts: writeParts(artifact.parts),
  index,
});

const writeStatus = ({ state, message, timestamp }: TaskStatus): object => ({
  state: NEAREST_STATE[state] ?? state,
  message: message && writeMessage(message),
  timestamp,
});

const writeTask = (task: Task): object => ({
  id: task.id,
  sessionId: task.contextId,
  status: writeStatus(task.status),
  artifacts: task.artifacts?.map(writeArtifact),
  history: task.history?.map(writeMessage),
});

/** Artifacts had an index in place of an id. Each stream numbers its own, with the answer first. */
const streamIndexes = new WeakMap<object, string[]>();

function indexIn(stream: object, artifactId: string): number {
  const known = streamIndexes.get(stream) ?? [ANSWER_ARTIFACT_ID];
  streamIndexes.set(stream, known);
  return known.includes(artifactId) ? known.indexOf(artifactId) : known.push(artifactId) - 1;
}

export const v01: Dialect = {
  name: "0.1",
  methods: {
    "tasks/send": "send",
    "tasks/sendSubscribe": "stream",
    "tasks/pushNotification/set": "setPush",
    "tasks/pushNotification/get": "getPush",
  },
  params: {
    ...v03.params,
    send,
    stream: send,
    setPush: z
      .object({ id, pushNotificationConfig: pushConfig })
      .transform(({ id, pushNotificationConfig }) => ({ id, config: pushNotificationConfig })),
  },
  task: writeTask,
  reply: (reply) => ("role" in reply ? writeMessage(reply) : writeTask(reply)),
  update(task, update) {
    if ("status" in update) return { id: task.id, status: writeStatus(update.status), final: update.final };
    const { artifact, append, lastChunk } = update;
    return {
      id: task.id,
      artifact: { ...writeArtifact(artifact, indexIn(task, artifact.artifactId)), append, lastChunk },
    };
  },
  pushConfig: (id, config) => ({ id, pushNotificationConfig: { ...writePushConfig(config), id: undefined } }),
  pushConfigs: (configs) => configs,
};
