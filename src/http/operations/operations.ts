import { type Client, clientOf } from "../../caller/client.ts";
import type { OutgoingMessage } from "../../caller/submit.ts";
import { callbackOf, type PushSubscription } from "../../conversation/outbox/push-config-store.ts";
import { type Dialect, type Operation, type Params, readParams, type SendParams } from "../../protocol/dialect.ts";
import { v01 } from "../../protocol/dialects/v01.ts";
import { ignoreNotFound, ProtocolError, unauthenticated } from "../../protocol/errors.ts";
import { sayIn } from "../../protocol/language.ts";
import type { TaskRecord } from "../../protocol/model.ts";
import { ANONYMOUS, type PushConfig } from "../../protocol/model.ts";
import { matchesMode } from "../../protocol/parts.ts";
import { asWorking, statusOf, viewReply, viewTask } from "../../protocol/view.ts";
import { webhookProblem } from "../../protocol/webhook-url.ts";
import { agentCard } from "../card/card.ts";
import { dialectFor } from "../request/client-quirks.ts";
import type { CallContext } from "../request/context.ts";
import type { EventProducer } from "./sse.ts";
import { streamEvents, withAlias } from "./stream-events.ts";

/** Each A2A operation, for every dialect and binding, as a call of the caller's client. */

/** `later` gives a result that takes long. It holds nothing of the request's body, so a binding should let go of that first. */
export type OperationResult = { result: object | null } | { later: () => Promise<object> } | { events: EventProducer };

/** One request, and the dialect in which it is answered. `alias` is the task's id as a pre-0.3 caller chose it. */
type Call = CallContext & { client: Client; dialect: Dialect; alias?: string };

const handlers: { [Name in Operation]: (call: Call, params: Params[Name]) => Promise<OperationResult> } = {
  async send(call, params) {
    const { client, agent } = call;
    const outgoing = toOutgoing(call, params);
    const callback = outgoing.subscription && callbackOf(outgoing.subscription, agent.plugins);
    const blocking = params.blocking ?? !callback;
    const mayDefer = params.blocking === undefined && !callback;
    const replyBy = mayDefer && agent.replyWithinSeconds ? Date.now() + agent.replyWithinSeconds * 1000 : undefined;
    const callKind = params.blocking === undefined ? "a2a" : "other";
    const outcome = await client.begin({ ...outgoing, callKind }, { blocking, replyBy });
    const { historyLength, alias } = params;
    return {
      later: replyToSend.bind(undefined, call, outcome, { blocking, historyLength, alias, hasCallback: !!callback }),
    };
  },

  stream: async (call, params) => ({
    events: streamEvents(await call.client.stream(toOutgoing(call, params)), { ...call, ...params }),
  }),

  // A2A 1.0 follows a task to its end and refuses one that has ended (§3.1.6). Before, a stream ended with the turn.
  subscribe: async (call, { id }) => ({
    events: streamEvents(await call.client.subscribe(id, call.dialect.name === "1.0"), call),
  }),

  get: async ({ client, dialect, alias }, { id, historyLength }) => ({
    result: dialect.task(withAlias(viewTask(await client.getTask(id), historyLength), alias)),
  }),

  async cancel({ client, dialect, alias }, { id }) {
    // In A2A 1.0 a cancel is idempotent (§3.3.1).
    const task = await client.cancelTask(id, ({ state }) => dialect.name === "1.0" && state === "canceled");
    return { result: dialect.task(withAlias(viewTask(task), alias)) };
  },

  async list({ client, dialect }, { filter, ...options }) {
    const { tasks, nextPageToken = "", totalSize } = await client.listTasks(filter, options);
    return { result: { tasks: tasks.map(dialect.task), nextPageToken, pageSize: filter.pageSize, totalSize } };
  },

  setPush: async (call, { id, config }) => ({
    result: call.dialect.pushConfig(
      call.alias ?? id,
      await call.client.addWebhook(id, () => toSubscription(call, config)),
    ),
  }),

  async getPush({ client, dialect, alias }, { id, configId }) {
    const config = (await client.listWebhooks(id)).find((config) => configId === undefined || config.id === configId);
    if (config) return { result: dialect.pushConfig(alias ?? id, config) };
    throw new ProtocolError("TASK_NOT_FOUND", `Task ${id} has no such push notification config. List its configs.`);
  },

  listPush: async ({ client, dialect, alias }, { id }) => ({
    result: dialect.pushConfigs(
      (await client.listWebhooks(id)).map((config) => dialect.pushConfig(alias ?? id, config)),
    ),
  }),

  async deletePush({ client, dialect }, { id, configId }) {
    await client.deleteWebhook(id, configId);
    return { result: dialect.name === "1.0" ? {} : null };
  },

  async extendedCard(call) {
    const { agent, dialect, caller, card, env } = call;
    if (!agent.extendedCard) {
      const reason = dialect.name === "1.0" ? "UNSUPPORTED_OPERATION" : "EXTENDED_AGENT_CARD_NOT_CONFIGURED";
      throw new ProtocolError(reason, "This agent has no extended card.");
    }
    if (caller.id === ANONYMOUS.id) throw unauthenticated("The extended card is for authenticated callers.");
    const extra = typeof agent.extendedCard === "function" ? agent.extendedCard(env, caller) : agent.extendedCard;
    return { result: await agentCard(call, { ...card, ...extra, skills: extra.skills ?? card.skills }, dialect.name) };
  },
};

async function replyToSend(
  { agent, dialect }: Call,
  outcome: () => Promise<TaskRecord>,
  {
    blocking,
    historyLength,
    alias,
    hasCallback,
  }: Pick<SendParams, "blocking" | "historyLength" | "alias"> & { hasCallback: boolean },
): Promise<object> {
  const sent = await outcome();
  const task = hasCallback && !sent.progress ? asWorking(sent, sayIn(sent.locale, agent.texts)("working")) : sent;
  const bare = blocking && task.asMessage && dialect.name !== "0.1" ? statusOf(task).message : undefined;
  return dialect.reply(bare ? { ...bare, taskId: undefined } : withAlias(viewReply(task, historyLength), alias));
}

export async function runOperation<Name extends Operation>(
  context: CallContext,
  dialect: Dialect,
  operation: Name,
  given: unknown,
): Promise<OperationResult> {
  const call = { ...context, dialect: dialectFor(dialect, context.quirks), client: clientOf(context) };
  const params = readParams(dialect, operation, given);
  return handlers[operation](call, params).catch(async (error) => {
    // Before A2A 0.3, methods of the same names took a task id that the caller had chosen.
    if (dialect.name === "1.0" || !("id" in params)) throw error;
    ignoreNotFound(error);
    const alias = String(params.id);
    const id = await call.client.taskIdForAlias(alias).catch(ignoreNotFound);
    if (!id) throw error;
    return handlers[operation]({ ...call, dialect: v01, alias }, { ...params, id });
  });
}

function toOutgoing(call: Call, params: SendParams): OutgoingMessage {
  const { message, acceptedOutputModes = [], push, alias, metadata: requestMetadata } = params;
  const wantsData =
    message.parts.some((part) => "data" in part) ||
    acceptedOutputModes.some((mode) => matchesMode(mode, ["application/json"]));
  // Joule resends the id of a finished task on every follow-up; refusing it would end the conversation.
  const lenient = call.dialect.name === "0.3" && message.contextId !== undefined && !call.agent.strictTaskIds;
  const subscription = push && toSubscription(call, push);
  const renewals = call.dialect.name === "0.3" && !push ? renewalsOf(call) : undefined;
  const reopen = lenient || alias !== undefined;
  return { message, alias, wantsData, subscription, renewals, requestMetadata, reopen, callKind: "other" };
}

const renewalsOf = (call: Call): Record<string, unknown> =>
  Object.fromEntries(call.agent.plugins.map(({ plugin, callback }) => [plugin, callback?.renewal(call)]));

function toSubscription(call: Call, config: PushConfig): PushSubscription {
  const problem = webhookProblem(config.url, call.settings.pushAllowedHosts);
  if (problem) throw new ProtocolError("INVALID_PARAMS", `The push notification url is refused: ${problem}.`);
  const subscription: PushSubscription = { config, dialect: call.dialect.name, issuer: call.url };
  for (const { plugin, callback } of call.agent.plugins)
    subscription[plugin] = callback?.recognize(config.url, call.dialect.name, call);
  return callbackOf(subscription, call.agent.plugins) ? { ...subscription, isCallback: true } : subscription;
}
