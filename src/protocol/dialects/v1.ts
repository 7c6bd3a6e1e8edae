import { z } from "zod";
import { isRecord } from "../../util/json.ts";
import type { Dialect } from "../dialect.ts";
import {
  type Artifact,
  type Message,
  type Part,
  TASK_STATES,
  type Task,
  type TaskState,
  type TaskStatus,
} from "../model.ts";
import { readPageToken } from "../page-token.ts";
import {
  base64,
  count,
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

/** A2A 1.0, which is protobuf's JSON: field names may be snake_case, and enums may be numbers. */

const camelCase = (key: string): string => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

const object = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> =>
  z.preprocess(
    (value) => (isRecord(value) ? Object.fromEntries(Object.entries(value).map(([k, v]) => [camelCase(k), v])) : value),
    z.object(shape),
  );

const stateName = (state: TaskState): string => `TASK_STATE_${state.toUpperCase().replace("-", "_")}`;

const part = object({
  text: z.string().nullish(),
  raw: base64.nullish(),
  url: optional(z.string()),
  data: z.unknown().optional(),
  mediaType: optional(id),
  filename: optional(id),
  metadata: optional(metadata),
}).transform(({ text, raw: bytes, url, data, ...rest }, context): Part => {
  const contents = Object.entries({ text, bytes, url, data }).filter(([, value]) => value != null);
  // `null` is a value for `data` alone.
  if (contents.length === 0 && data === null) return { data, ...rest };
  if (contents.length !== 1) context.addIssue("must have exactly one of text, raw, url and data");
  return { ...Object.fromEntries(contents), ...rest } as Part;
});

const pushShape = {
  ...shared.push,
  authentication: optional(object({ scheme: headerValue, credentials: optional(headerValue) })),
};

const send = object({
  message: object({
    messageId: id,
    role: z.literal(["ROLE_USER", 1], 'must be "ROLE_USER"').transform(() => "user" as const),
    parts: parts(part),
    ...shared.message,
  }),
  configuration: optional(
    object({
      acceptedOutputModes: optional(ids),
      taskPushNotificationConfig: optional(object(pushShape)),
      historyLength,
      returnImmediately: optional(z.boolean()),
    }),
  ),
  metadata: requestMetadata,
}).transform(({ configuration: { taskPushNotificationConfig: push, returnImmediately, ...rest } = {}, ...sent }) => ({
  ...sent,
  ...rest,
  blocking: !returnImmediately,
  push: push && { ...push, id: push.id ?? crypto.randomUUID() },
}));

const stateFilter = z.unknown().transform((value, context): TaskState | undefined => {
  // TASK_STATES is in the order of the enum, whose 0 means any.
  const state = TASK_STATES.find((state, index) => value === stateName(state) || value === index + 1);
  if (!state && value !== 0 && value !== "TASK_STATE_UNSPECIFIED") {
    context.addIssue(`must be one of ${TASK_STATES.map(stateName).join(", ")}`);
  }
  return state;
});

const list = object({
  contextId: optional(id),
  status: optional(stateFilter),
  statusTimestampAfter: optional(
    z.iso.datetime({ offset: true, error: "must be an ISO 8601 time" }).transform(Date.parse),
  ),
  pageSize: optional(count(1, 100)),
  pageToken: optional(z.string().transform(readPageToken)),
  historyLength,
  includeArtifacts: optional(z.union([z.boolean(), z.stringbool()], "must be true or false")),
}).transform(
  ({ contextId, status, statusTimestampAfter, pageSize = 50, pageToken, includeArtifacts = false, ...rest }) => ({
    filter: { contextId, state: status, updatedSince: statusTimestampAfter, pageSize, after: pageToken },
    includeArtifacts,
    ...rest,
  }),
);

const pushAddress = object({ taskId: id, id }).transform(({ taskId, id }) => ({ id: taskId, configId: id }));

function writePart(part: Part): object {
  if (!("bytes" in part)) return part;
  const { bytes, ...rest } = part;
  return { raw: bytes, ...rest };
}

const writeMessage = (message: Message): object => ({
  ...message,
  role: `ROLE_${message.role.toUpperCase()}`,
  parts: message.parts.map(writePart),
});

const writeArtifact = (artifact: Artifact): object => ({ ...artifact, parts: artifact.parts.map(writePart) });

const writeStatus = ({ state, message, timestamp }: TaskStatus): object => ({
  state: stateName(state),
  message: message && writeMessage(message),
  timestamp,
});

const writeTask = (task: Task): object => ({
  ...task,
  status: writeStatus(task.status),
  artifacts: task.artifacts?.map(writeArtifact),
  history: task.history?.map(writeMessage),
});

export const v1: Dialect = {
  name: "1.0",
  methods: {
    SendMessage: "send",
    SendStreamingMessage: "stream",
    GetTask: "get",
    ListTasks: "list",
    CancelTask: "cancel",
    SubscribeToTask: "subscribe",
    CreateTaskPushNotificationConfig: "setPush",
    GetTaskPushNotificationConfig: "getPush",
    ListTaskPushNotificationConfigs: "listPush",
    DeleteTaskPushNotificationConfig: "deletePush",
    GetExtendedAgentCard: "extendedCard",
  },
  params: {
    send,
    stream: send,
    get: object({ id, historyLength }),
    list,
    cancel: object({ id }),
    subscribe: object({ id }),
    setPush: object({ taskId: id, ...pushShape }).transform(({ taskId, ...config }) => ({
      id: taskId,
      config: { ...config, id: config.id ?? crypto.randomUUID() },
    })),
    getPush: pushAddress,
    listPush: object({ taskId: id }).transform(({ taskId }) => ({ id: taskId })),
    deletePush: pushAddress,
    extendedCard: metadata,
  },
  task: writeTask,
  reply: (reply) => ("role" in reply ? { message: writeMessage(reply) } : { task: writeTask(reply) }),
  update: ({ id: taskId, contextId }, update) =>
    "status" in update
      ? { statusUpdate: { taskId, contextId, status: writeStatus(update.status) } }
      : { artifactUpdate: { taskId, contextId, ...update, artifact: writeArtifact(update.artifact) } },
  pushConfig: (taskId, config) => ({ taskId, ...config }),
  pushConfigs: (configs) => ({ configs, nextPageToken: "" }),
};
