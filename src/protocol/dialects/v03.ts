import { z } from "zod";
import { isRecord } from "../../util/json.ts";
import type { Dialect } from "../dialect.ts";
import type { Artifact, Message, Part, PushConfig, Task, TaskStatus } from "../model.ts";
import {
  base64,
  headerValue,
  historyLength,
  id,
  ids,
  metadata,
  optional,
  parts,
  requestMetadata,
  shared,
} from "./fields.ts";

/** A2A 0.3, which 0.2 clients also speak. */

const file = z
  .object({ bytes: base64.nullish(), uri: optional(z.string()), name: optional(id), mimeType: optional(id) })
  .transform(({ bytes, uri, name: filename, mimeType: mediaType }, context) => {
    if (uri ? bytes : bytes == null) context.addIssue("must have exactly one of bytes and uri");
    return { ...(uri ? { url: uri } : { bytes: bytes ?? "" }), filename, mediaType };
  });

/** Older clients name a part's kind in `type`, and some leave it out. */
function withKind(value: unknown): unknown {
  if (!isRecord(value)) return value;
  return { ...value, kind: value.kind ?? value.type ?? ["text", "file", "data"].find((kind) => kind in value) };
}

export const part: z.ZodType<Part> = z
  .preprocess(
    withKind,
    z.discriminatedUnion(
      "kind",
      [
        z.object({ kind: z.literal("text"), text: z.string(), metadata: optional(metadata) }),
        z.object({ kind: z.literal("data"), data: metadata, metadata: optional(metadata) }),
        z.object({ kind: z.literal("file"), file, metadata: optional(metadata) }),
      ],
      'must be a part of the kind "text", "data" or "file"',
    ),
  )
  .transform(({ kind: _, ...part }) => ("file" in part ? { ...part.file, metadata: part.metadata } : part));

/** Without an id, a task has one config, which setting it again replaces. */
const DEFAULT_CONFIG_ID = "default";

export const pushConfig: z.ZodType<PushConfig> = z
  .object({
    ...shared.push,
    authentication: optional(z.object({ schemes: z.array(headerValue), credentials: optional(headerValue) })),
  })
  .transform(({ id = DEFAULT_CONFIG_ID, authentication: given, ...rest }) => ({
    id,
    ...rest,
    authentication: given && { scheme: given.schemes[0] ?? "Bearer", credentials: given.credentials },
  }));

export const role: z.ZodType<"user"> = z.literal("user", 'must be "user"');

const send = z
  .object({
    message: z.object({ messageId: id, role, parts: parts(part), ...shared.message }),
    configuration: optional(
      z.object({
        acceptedOutputModes: optional(ids),
        pushNotificationConfig: optional(pushConfig),
        historyLength,
        blocking: optional(z.boolean()),
      }),
    ),
    metadata: requestMetadata,
  })
  .transform(({ configuration: { pushNotificationConfig: push, ...rest } = {}, ...sent }) => ({
    ...sent,
    push,
    ...rest,
  }));

/** `key` is the field that names the part's kind. */
export function writePart(part: Part, key = "kind"): object {
  const { metadata, filename: name, mediaType: mimeType } = part;
  if ("text" in part) return { [key]: "text", text: part.text, metadata };
  // Before 1.0 a data part can only hold an object.
  if ("data" in part) return { [key]: "data", data: isRecord(part.data) ? part.data : { value: part.data }, metadata };
  const content = "bytes" in part ? { bytes: part.bytes } : { uri: part.url };
  return { [key]: "file", file: { ...content, name, mimeType }, metadata };
}

export const writePushConfig = ({ authentication: given, ...config }: PushConfig): object => ({
  ...config,
  authentication: given && { schemes: [given.scheme] },
});

const writeParts = (parts: Part[]): object[] => parts.map((part) => writePart(part));

const writeMessage = (message: Message): object => ({ kind: "message", ...message, parts: writeParts(message.parts) });

const writeArtifact = (artifact: Artifact): object => ({ ...artifact, parts: writeParts(artifact.parts) });

const writeStatus = (status: TaskStatus): object => ({
  ...status,
  message: status.message && writeMessage(status.message),
});

const writeTask = (task: Task): object => ({
  kind: "task",
  ...task,
  status: writeStatus(task.status),
  artifacts: task.artifacts?.map(writeArtifact),
  history: task.history?.map(writeMessage),
});

export const v03: Dialect = {
  name: "0.3",
  methods: {
    "message/send": "send",
    "message/stream": "stream",
    "tasks/get": "get",
    "tasks/cancel": "cancel",
    "tasks/resubscribe": "subscribe",
    "tasks/pushNotificationConfig/set": "setPush",
    "tasks/pushNotificationConfig/get": "getPush",
    "tasks/pushNotificationConfig/list": "listPush",
    "tasks/pushNotificationConfig/delete": "deletePush",
    "agent/getAuthenticatedExtendedCard": "extendedCard",
  },
  params: {
    send,
    stream: send,
    get: z.object({ id, historyLength }),
    cancel: z.object({ id }),
    subscribe: z.object({ id }),
    setPush: z
      .object({ taskId: id, pushNotificationConfig: pushConfig })
      .transform(({ taskId, pushNotificationConfig }) => ({ id: taskId, config: pushNotificationConfig })),
    getPush: z
      .object({ id, pushNotificationConfigId: optional(id) })
      .transform(({ id, pushNotificationConfigId }) => ({ id, configId: pushNotificationConfigId })),
    listPush: z.object({ id }),
    deletePush: z
      .object({ id, pushNotificationConfigId: id })
      .transform(({ id, pushNotificationConfigId }) => ({ id, configId: pushNotificationConfigId })),
    extendedCard: metadata,
  },
  task: writeTask,
  reply: (reply) => ("role" in reply ? writeMessage(reply) : writeTask(reply)),
  update: ({ id: taskId, contextId }, update) =>
    "status" in update
      ? { kind: "status-update", taskId, contextId, status: writeStatus(update.status), final: update.final }
      : { kind: "artifact-update", taskId, contextId, ...update, artifact: writeArtifact(update.artifact) },
  pushConfig: (taskId, config) => ({ taskId, pushNotificationConfig: writePushConfig(config) }),
  pushConfigs: (configs) => configs,
};
