import { aliasClaimAt } from "../../account/addresses.ts";
import type { RemoteConversation } from "../../conversation/object.ts";
import type { PushSubscription } from "../../conversation/outbox/push-config-store.ts";
import { callbackOf } from "../../conversation/outbox/push-config-store.ts";
import type { CallKind } from "../../conversation/turns/deferred-replies.ts";
import type { Submission } from "../../conversation/turns/submission.ts";
import type { PendingMessage } from "../../plugin/hooks.ts";
import type { Dialect, SendParams } from "../../protocol/dialect.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { contextAddress, derivedUuid, isPlainlyUnique, taskAddress } from "../../protocol/ids.ts";
import { ANONYMOUS, type Message, type PushConfig } from "../../protocol/model.ts";
import { matchesMode, mediaTypeOf } from "../../protocol/parts.ts";
import { webhookProblem } from "../../protocol/webhook-url.ts";
import { inputModes } from "../card/card.ts";
import type { CallContext } from "../request/context.ts";
import { conversationOf, conversationOfTask } from "./locate-task.ts";

/** W3C Trace Context. A malformed header is ignored, as it says. */
const TRACEPARENT = /^(?!ff)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}$/;

export function toPushSubscription(call: CallContext, dialect: Dialect, config: PushConfig): PushSubscription {
  const { settings, url } = call;
  const problem = webhookProblem(config.url, settings.pushAllowedHosts);
  if (problem) throw new ProtocolError("INVALID_PARAMS", `The push notification url is refused: ${problem}.`);
  const subscription: PushSubscription = { config, dialect: dialect.name, issuer: url };
  for (const { plugin, callback } of call.agent.plugins)
    subscription[plugin] = callback?.recognize(config.url, dialect.name, call);
  return subscription;
}

/** Checks a message against the card, and works out where it goes and what would count as a repeat of it. */
export async function toSubmission(
  call: CallContext,
  dialect: Dialect,
  { message, acceptedOutputModes = [], push, alias }: SendParams,
  callKind: CallKind,
): Promise<{ conversation: RemoteConversation; submission: Submission }> {
  const { caller, requestId, extensions } = call;
  requireSupported(call, message);
  const subscription = push && toPushSubscription(call, dialect, push);
  const fingerprint = derivedUuid({ ...message, contextId: undefined }, alias);
  // An id such as "1" says nothing across requests. The key then only makes our own retries safe.
  const key = isPlainlyUnique(message.messageId) ? fingerprint : crypto.randomUUID();
  // A first message has no context yet, so a repeat of it must arrive at the same new one.
  const opened = derivedUuid("opened", caller.id, key);
  const { conversation, contextId } = await route(call, message, alias, opened);
  const traceparent = TRACEPARENT.exec(call.headers.get("traceparent") ?? "")?.[0];
  const wantsData =
    message.parts.some((part) => "data" in part) ||
    acceptedOutputModes.some((mode) => matchesMode(mode, ["application/json"]));
  // Joule resends the id of a finished task on every follow-up; refusing it would end the conversation.
  const lenient = dialect.name === "0.3" && message.contextId !== undefined && !call.agent.strictTaskIds;
  const submission: Submission = {
    turn: { key, fingerprint, caller, requestId, traceparent, extensions, wantsData, alias },
    message: { ...message, contextId, messageId: message.messageId || key },
    reopen: lenient || alias !== undefined,
    // A call that has a callback gets its outcome there.
    callKind: subscription && callbackOf(subscription, call.agent.plugins) ? "other" : callKind,
    subscription,
  };
  const incoming: PendingMessage = {
    ...submission,
    conversation,
    preview: () => conversation.preview(submission),
    async admit() {
      await conversation.send(submission, { blocking: false });
      submission.admitted = true;
    },
  };
  for (const plugin of call.agent.plugins) await plugin.beforeMessage?.(call, incoming);
  return { conversation, submission };
}

async function route(
  call: CallContext,
  { contextId, taskId, messageId }: Message,
  alias: string | undefined,
  opened: string,
): Promise<{ conversation: RemoteConversation; contextId?: string }> {
  if (taskId !== undefined) {
    const conversation = conversationOfTask(call, taskId);
    if (contextId === undefined || contextAddress(contextId) === taskAddress(taskId)) return { conversation };
    // An unknown task is "not found", whatever context it is sent with.
    await conversation.require(taskId);
    throw mismatch(`Task ${taskId}`, "contextId");
  }
  const wanted = contextId ?? ((await isSomeoneElses(call, opened, messageId)) ? crypto.randomUUID() : opened);
  const actual = alias === undefined ? wanted : await aliasClaimAt(call.env, call.caller.id, alias).claim(wanted);
  if (contextId !== undefined && actual !== contextId) throw mismatch(`Task ${JSON.stringify(alias)}`, "sessionId");
  return { conversation: conversationOf(call, actual), contextId: actual };
}

/** Anonymous callers who paste one sample request look like one caller who retries, until its conversation goes on. */
async function isSomeoneElses(call: CallContext, opened: string, messageId: string): Promise<boolean> {
  if (call.caller.id !== ANONYMOUS.id || !isPlainlyUnique(messageId)) return false;
  // During a deploy, an object may not have this method yet.
  return conversationOf(call, opened)
    .hasGoneOn(messageId)
    .catch(() => false);
}

function mismatch(task: string, field: string): ProtocolError {
  const advice = `Send the ${field} that came with the task, or leave it out; to start a new task here, do not name that one.`;
  return new ProtocolError("INVALID_PARAMS", `${task} does not belong to this ${field}. ${advice}`);
}

function requireSupported({ card, extensions }: CallContext, { parts }: Message): void {
  const modes = inputModes(card);
  const index = parts.findIndex((part) => !matchesMode(mediaTypeOf(part), modes));
  const refused = parts[index];
  if (refused) {
    const problem = `message.parts[${index}] is ${mediaTypeOf(refused)}, and this agent accepts only ${modes.join(", ")}.`;
    throw new ProtocolError("CONTENT_TYPE_NOT_SUPPORTED", problem);
  }
  const missing = card.extensions?.find(({ uri, required }) => required && !extensions.includes(uri));
  if (missing) {
    const problem = `This agent requires the extension ${missing.uri}. Name it in the A2A-Extensions header.`;
    throw new ProtocolError("EXTENSION_SUPPORT_REQUIRED", problem);
  }
}
