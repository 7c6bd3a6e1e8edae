import { unauthenticated } from "../../auth/errors.ts";
import { callbackOf } from "../../conversation/outbox/push-config-store.ts";
import { type Dialect, type Operation, type Params, readParams } from "../../protocol/dialect.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { ANONYMOUS } from "../../protocol/model.ts";
import { asWorking, statusOf, viewReply, viewTask } from "../../protocol/view.ts";
import { agentCard } from "../card/card.ts";
import type { CallContext } from "../request/context.ts";
import { openStream } from "./follow-task.ts";
import { listTasks } from "./list-tasks.ts";
import { withTask } from "./locate-task.ts";
import type { EventProducer } from "./sse.ts";
import { named, streamEvents } from "./stream-events.ts";
import { toPushSubscription, toSubmission } from "./submission.ts";

/** Each A2A operation, for every dialect and binding. */

export type OperationResult = { result: object | null } | { events: EventProducer };

type Handlers = {
  [Name in Operation]: (call: CallContext, dialect: Dialect, params: Params[Name]) => Promise<OperationResult>;
};

const handlers: Handlers = {
  async send(call, dialect, params) {
    const { conversation, submission } = await toSubmission(
      call,
      dialect,
      params,
      params.blocking === undefined ? "a2a" : "other",
    );
    const callback = submission.subscription && callbackOf(submission.subscription, call.agent.plugins);
    const blocking = params.blocking ?? !callback;
    const { replyWithinSeconds } = call.agent;
    const replyBy =
      params.blocking === undefined && replyWithinSeconds ? Date.now() + replyWithinSeconds * 1000 : undefined;
    const sent = await conversation.send(submission, { blocking, replyBy });
    const task = callback ? asWorking(sent, callback.workingText) : sent;
    const bare = blocking && task.asMessage && dialect.name !== "0.1" ? statusOf(task).message : undefined;
    const reply = bare ? { ...bare, taskId: undefined } : named(viewReply(task, params.historyLength), params.alias);
    return { result: dialect.reply(reply) };
  },

  async stream(call, dialect, params) {
    return {
      events: streamEvents(await openStream(await toSubmission(call, dialect, params, "other")), {
        ...params,
        dialect,
        quirks: call.quirks,
      }),
    };
  },

  subscribe: (call, dialect, { id }) =>
    withTask(call, dialect, id, async (target) => {
      // 1.0 follows a task to its end and refuses one that has ended (§3.1.6). Before, a stream ended with the turn.
      const untilFinished = dialect.name === "1.0";
      const open = (refuseFinished = false): Promise<ReadableStream<Uint8Array>> =>
        target.conversation.subscribe(target.id, { untilFinished, refuseFinished });
      const following = {
        first: await open(untilFinished),
        reopen: open,
        untilFinished,
        conversation: target.conversation,
      };
      return { events: streamEvents(following, { ...target, quirks: call.quirks }) };
    }),

  get: (call, dialect, { id, historyLength }) =>
    withTask(call, dialect, id, async ({ conversation, id, dialect, alias }) => ({
      result: dialect.task(named(viewTask(await conversation.get(id), historyLength), alias)),
    })),

  cancel: (call, dialect, { id }) =>
    withTask(call, dialect, id, async ({ conversation, id, dialect, alias }) => {
      const task = await conversation.cancel(id, call.requestId).catch(async (error) => {
        // In 1.0 a cancel is idempotent (§3.3.1).
        const again = dialect.name === "1.0" && error.reason === "TASK_NOT_CANCELABLE" && (await conversation.get(id));
        if (again && again.state === "canceled") return again;
        throw error;
      });
      return { result: dialect.task(named(viewTask(task), alias)) };
    }),

  list: async (call, dialect, params) => ({ result: await listTasks(call, dialect, params) }),

  setPush: (call, dialect, { id: givenId, config }) =>
    withTask(call, dialect, givenId, async ({ conversation, id, dialect }) => {
      // An unknown task is "not found", whatever the config holds.
      await conversation.require(id);
      return {
        result: dialect.pushConfig(givenId, await conversation.setPush(id, toPushSubscription(call, dialect, config))),
      };
    }),

  getPush: (call, dialect, { id: givenId, configId }) =>
    withTask(call, dialect, givenId, async ({ conversation, id, dialect }) => {
      const config = (await conversation.listPush(id)).find(
        (config) => configId === undefined || config.id === configId,
      );
      if (config) return { result: dialect.pushConfig(givenId, config) };
      throw new ProtocolError("TASK_NOT_FOUND", `Task ${id} has no such push notification config. List its configs.`);
    }),

  listPush: (call, dialect, { id: givenId }) =>
    withTask(call, dialect, givenId, async ({ conversation, id, dialect }) => ({
      result: dialect.pushConfigs(
        (await conversation.listPush(id)).map((config) => dialect.pushConfig(givenId, config)),
      ),
    })),

  deletePush: (call, dialect, { id, configId }) =>
    withTask(call, dialect, id, async ({ conversation, id }) => {
      await conversation.deletePush(id, configId);
      return { result: dialect.name === "1.0" ? {} : null };
    }),

  async extendedCard(call, dialect) {
    const { extendedCard } = call.agent;
    if (!extendedCard) {
      const reason = dialect.name === "1.0" ? "UNSUPPORTED_OPERATION" : "EXTENDED_AGENT_CARD_NOT_CONFIGURED";
      throw new ProtocolError(reason, "This agent has no extended card.");
    }
    if (call.caller.id === ANONYMOUS.id) {
      throw unauthenticated("The extended card is for authenticated callers.");
    }
    const extra = typeof extendedCard === "function" ? extendedCard(call.env, call.caller) : extendedCard;
    return {
      result: await agentCard(call, { ...call.card, ...extra, skills: extra.skills ?? call.card.skills }, dialect.name),
    };
  },
};

export function runOperation<Name extends Operation>(
  call: CallContext,
  dialect: Dialect,
  operation: Name,
  params: unknown,
): Promise<OperationResult> {
  return handlers[operation](call, dialect, readParams(dialect, operation, params));
}
