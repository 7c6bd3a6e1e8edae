import { z } from "zod";
import type { AgentConfig } from "../config/resolve-options.ts";
import { TurnScope } from "../graph/turn/scope.ts";
import { MAX_SIGNAL_NAME } from "../graph/waits/index.ts";
import { parseArguments } from "../protocol/dialect.ts";
import { base64, count, id, metadata, optional, parts } from "../protocol/dialects/fields.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { contextAddress, derivedUuid, taskAddress } from "../protocol/ids.ts";
import { callerWithId, type Part, TASK_STATES } from "../protocol/model.ts";
import type { CallerClient } from "../protocol/owner-api.ts";
import { readPageToken } from "../protocol/page-token.ts";
import { OWNER_VIEW, ownerTask, toCallerTask } from "../protocol/view.ts";
import { type Bindings, requireBindings } from "../rpc/bindings.ts";
import { jsonBytes } from "../util/json.ts";
import { Client } from "./client.ts";

/** The public face of the client: it checks the owner's arguments, and gives tasks in a plain shape. */

const part = z
  .strictObject({
    text: z.string(),
    data: z.unknown(),
    bytes: base64,
    url: z.string(),
    mediaType: id,
    filename: id,
    metadata,
  })
  .partial()
  .refine(
    ({ text, data, bytes, url }) => [text, data, bytes, url].filter((value) => value !== undefined).length === 1,
    {
      error: "must have exactly one of text, data, bytes and url",
    },
  ) as z.ZodType<Part>;

const MAX_SIGNAL_BYTES = 256_000;

const json = z.unknown().transform((value, context): unknown => {
  try {
    return value === undefined ? undefined : JSON.parse(JSON.stringify(value));
  } catch {
    return context.addIssue("must be a JSON value");
  }
});

const turnOptions = { blocking: z.boolean().default(true), callerContext: json.optional() };

const signalArguments = z.object({
  taskId: id,
  name: z.string().min(1, "must not be empty").max(MAX_SIGNAL_NAME),
  value: json
    .refine((value) => value !== undefined, "is required, and may be null")
    .refine((value) => jsonBytes(value) <= MAX_SIGNAL_BYTES, `is larger than the limit of ${MAX_SIGNAL_BYTES} bytes`),
  options: z.strictObject({ idempotencyKey: id.optional() }),
});

const sendArguments = z.object({
  message: z.preprocess((message) => (typeof message === "string" ? [{ text: message }] : message), parts(part)),
  options: z.strictObject({
    contextId: optional(id),
    taskId: optional(id),
    ...turnOptions,
    idempotencyKey: id.optional(),
  }),
});

const listOptions = z.strictObject({
  contextId: optional(id),
  state: optional(z.enum(TASK_STATES)),
  pageSize: optional(count(1, 100)),
  pageToken: optional(z.string().transform(readPageToken)),
});

const checkedId = (name: string, value: unknown): string =>
  parseArguments(z.object({ [name]: id }), { [name]: value })[name] as string;

export function forCaller(agent: AgentConfig, env: Bindings, callerId: string): CallerClient {
  const caller = callerWithId(
    parseArguments(z.object({ callerId: z.string().min(1, "must not be empty") }), { callerId }).callerId,
  );
  requireBindings(env);
  // Each call has a request id of its own, by which a turn is logged and a cancel is known when it is repeated.
  const client = (): Client => new Client({ agent, env, caller, requestId: crypto.randomUUID() });
  return {
    async send(given, givenOptions = {}) {
      const { message: parts, options } = parseArguments(sendArguments, { message: given, options: givenOptions });
      const { contextId, taskId, blocking, callerContext, idempotencyKey = crypto.randomUUID() } = options;
      if (jsonBytes(parts) > agent.maxBodyBytes)
        throw new ProtocolError(
          "BODY_TOO_LARGE",
          `The message is larger than the limit of ${agent.maxBodyBytes} bytes.`,
        );
      const key = derivedUuid("owner", idempotencyKey);
      const address = taskAddress(taskId ?? "") ?? contextAddress(contextId ?? derivedUuid("opened", caller.id, key));
      const waitingConversations = blocking ? conversationsWaitingFor(`${address} ${caller.id}`) : undefined;
      const message = { messageId: key, role: "user" as const, parts, contextId, taskId };
      const outgoing = { message, key, callKind: "other" as const, waitingConversations, callerContext };
      return ownerTask(await client().send(outgoing, { blocking }));
    },
    async signal(taskId, name, given, givenOptions = {}) {
      const { value, options } = parseArguments(signalArguments, { taskId, name, value: given, options: givenOptions });
      return ownerTask(
        await client().signal(taskId, { name, value, key: options.idempotencyKey ?? crypto.randomUUID() }),
      );
    },
    async retryTask(id, options = {}) {
      const { blocking, callerContext } = parseArguments(z.strictObject(turnOptions), options);
      const target = `${taskAddress(checkedId("id", id))} ${caller.id}`;
      const waitingConversations = blocking ? conversationsWaitingFor(target) : undefined;
      return ownerTask(await client().retryTask(id, { callerContext, waitingConversations }, { blocking }));
    },
    getTask: async (id) => ownerTask(await client().getTask(checkedId("id", id))),
    async listTasks(options = {}) {
      const { pageSize = 50, pageToken: after, ...filter } = parseArguments(listOptions, options);
      const { tasks, nextPageToken } = await client().listTasks({ ...filter, pageSize, after }, OWNER_VIEW);
      return { tasks: tasks.map(toCallerTask), nextPageToken };
    },
    cancelTask: async (id) =>
      ownerTask(await client().cancelTask(checkedId("id", id), ({ state }) => state === "canceled")),
    getState: async (contextId) => client().getState(checkedId("contextId", contextId)),
    deleteConversation: async (contextId) => client().deleteConversation(checkedId("contextId", contextId)),
    export: () => client().export(),
    erase: () => client().erase(),
    store: client().store,
  };
}

/** In a node, the conversations that a blocking send holds up. It throws if the send's own conversation is one of them. */
function conversationsWaitingFor(target: string): string[] | undefined {
  const turn = TurnScope.find(TurnScope.currentConfig());
  const waiting = turn && [
    ...(turn.options.waitingConversations ?? []),
    `${contextAddress(turn.request.contextId)} ${turn.request.caller.id}`,
  ];
  if (!waiting?.includes(target)) return waiting;
  const problem =
    "A blocking send to this conversation would never end, because its running turn is waiting for that send.";
  throw new ProtocolError("INVALID_PARAMS", `${problem} Set blocking: false, or send to another conversation.`);
}
