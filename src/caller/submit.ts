import { aliasClaimAt } from "../account/claim.ts";
import { askOwner } from "../auth/authenticate.ts";
import type { AgentConfig } from "../config/resolve-options.ts";
import { conversationAt, type RemoteConversation } from "../conversation/address.ts";
import type { Submission } from "../conversation/turns/submission.ts";
import type { Steering } from "../graph/steering.ts";
import type { TurnContext } from "../graph/turn/scope.ts";
import type { RequestContext } from "../plugin/hooks.ts";
import { inputModes } from "../protocol/card.ts";
import { ProtocolError, taskNotFound } from "../protocol/errors.ts";
import { contextAddress, derivedUuid, isPlainlyUnique, taskAddress } from "../protocol/ids.ts";
import { preferredLocale, sayIn, toLocale } from "../protocol/language.ts";
import { ANONYMOUS, type Caller, HOPS, type Part } from "../protocol/model.ts";
import { LARGE_MESSAGE, matchesMode, mediaTypeOf, sizeOfParts } from "../protocol/parts.ts";
import type { Bindings } from "../rpc/bindings.ts";

/** Works out which conversation a message goes to, and what would count as a repeat of it. */

/** Whom a client acts for. */
export interface ClientScope {
  agent: AgentConfig;
  env: Bindings;
  caller: Caller;
  requestId: string;
  /** The caller's own request. There is none when the owner's code acts for the caller. */
  request?: RequestContext;
}

export interface OutgoingMessage
  extends Pick<Submission, "message" | "callKind" | "subscription" | "renewals" | "answers" | "ifBusy" | "mustExist">,
    TurnContext {
  /** A finished task's id starts a new task instead of being refused. */
  reopen?: boolean;
  /** The task id that a pre-0.3 caller chose. */
  alias?: string;
  /** The caller takes an outcome's data. */
  wantsData?: boolean;
  steering?: Steering;
  /** What a repeat is known by. Default: the message's id and content. */
  key?: string;
  /** The conversations whose turns are waiting for this one. */
  waitingConversations?: string[];
}

export type AddressedMessage = { conversation: RemoteConversation; submission: Submission };

/** W3C Trace Context. A malformed header is ignored, as it says. */
const TRACEPARENT = /^(?!ff)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}$/;

const MAX_CORRELATION_ID = 200;

/** Each hop gives a turn a few more places to run in, and a caller can claim any number of them. */
const MAX_HOPS = 5;

/** A submission that has been stored, without its content. It is known by its key from then on. */
export const withoutContent = ({ turn, message, reopen, callKind }: Submission): Submission => ({
  turn,
  reopen,
  callKind,
  admitted: true,
  message: { ...message, metadata: undefined, parts: [{ text: "A large message" }] },
});

export const conversationOf = ({ env, caller }: ClientScope, contextId: string): RemoteConversation =>
  conversationAt(env, caller.id, contextAddress(contextId));

export function conversationOfTask({ env, caller }: ClientScope, taskId: string): RemoteConversation {
  const address = taskAddress(taskId);
  if (!address) throw taskNotFound(taskId);
  return conversationAt(env, caller.id, address);
}

export async function addressMessage(scope: ClientScope, outgoing: OutgoingMessage): Promise<AddressedMessage> {
  const { agent, caller, requestId, request } = scope;
  const { message, alias, callKind, subscription, reopen = false, wantsData = false, waitingConversations } = outgoing;
  const { answers, ifBusy, mustExist, steering } = outgoing;
  // An answer by its question's id goes to an interrupt, and so need not be of a type that the card lists.
  if (request) requireSupported(request, answers ? [] : message.parts);
  const fingerprint = outgoing.key ?? derivedUuid({ ...message, contextId: undefined }, alias);
  // An id such as "1" says nothing across requests. The key then only makes our own retries safe.
  const key = outgoing.key ?? (isPlainlyUnique(message.messageId) ? fingerprint : crypto.randomUUID());
  // A first message has no context yet, so a repeat of it must arrive at the same new one.
  const { conversation, contextId } = await route(scope, outgoing, derivedUuid("opened", caller.id, key));
  const traceparent = TRACEPARENT.exec(request?.headers.get("traceparent") ?? "")?.[0];
  const [extensions, byOwner] = [request?.extensions ?? [], request ? undefined : true];
  const correlationId = request?.headers.get("x-correlationid")?.slice(0, MAX_CORRELATION_ID) || undefined;
  const callerContext = request ? await callerContextOf(agent, request) : outgoing.callerContext;
  const locale =
    toLocale(message.metadata?.locale) ??
    toLocale(outgoing.requestMetadata?.locale) ??
    preferredLocale(request?.headers.get("Accept-Language"));
  const bytes = sizeOfParts(message.parts);
  const submission: Submission = {
    turn: {
      key,
      fingerprint,
      caller,
      requestId,
      traceparent,
      correlationId,
      extensions,
      wantsData,
      alias,
      locale,
      bytes: bytes >= LARGE_MESSAGE ? bytes : undefined,
      hops: Math.min(Math.max(Number(message.metadata?.[HOPS]) || 0, 0), MAX_HOPS) || undefined,
      steering,
      byOwner,
      waitingConversations,
    },
    message: { ...message, contextId, messageId: message.messageId || key },
    reopen,
    callKind,
    subscription,
    answers,
    ifBusy,
    mustExist,
    renewals: outgoing.renewals,
    context: { callerContext, requestMetadata: outgoing.requestMetadata },
  };
  const admit = async (): Promise<void> => {
    await conversation.send(submission, { blocking: false });
    submission.admitted = true;
  };
  const say = sayIn(locale, agent.texts);
  const pending = { ...submission, conversation, say, admit, preview: () => conversation.preview(submission) };
  if (request) for (const plugin of agent.plugins) await plugin.beforeMessage?.(request, pending);
  return { conversation, submission };
}

async function callerContextOf({ callerContext }: AgentConfig, from: RequestContext): Promise<unknown> {
  if (!callerContext) return undefined;
  const { caller, claims, token, raw: request, env } = from;
  return askOwner("callerContext", async () => {
    const json = JSON.stringify(await callerContext({ caller, claims, token, request }, env));
    return json && JSON.parse(json);
  });
}

async function route(
  scope: ClientScope,
  { message: { contextId, taskId, messageId }, alias }: OutgoingMessage,
  newContextId: string,
): Promise<{ conversation: RemoteConversation; contextId?: string }> {
  if (taskId !== undefined) {
    const conversation = conversationOfTask(scope, taskId);
    if (contextId === undefined || contextAddress(contextId) === taskAddress(taskId)) return { conversation };
    // An unknown task is "not found", whatever context it is sent with.
    await conversation.require(taskId);
    throw mismatch(`Task ${taskId}`, "contextId");
  }
  const wanted =
    contextId ??
    ((await isUsedByAnotherAnonymous(scope, newContextId, messageId)) ? crypto.randomUUID() : newContextId);
  const actual = alias === undefined ? wanted : await aliasClaimAt(scope.env, scope.caller.id, alias).claim(wanted);
  if (contextId !== undefined && actual !== contextId) throw mismatch(`Task ${JSON.stringify(alias)}`, "sessionId");
  return { conversation: conversationOf(scope, actual), contextId: actual };
}

/** Anonymous callers who paste one sample request look like one caller who retries, until its conversation goes on. */
async function isUsedByAnotherAnonymous(scope: ClientScope, contextId: string, messageId: string): Promise<boolean> {
  if (!scope.request || scope.caller.id !== ANONYMOUS.id || !isPlainlyUnique(messageId)) return false;
  // During a deploy, an object may not have this method yet.
  return conversationOf(scope, contextId)
    .hasGoneOn(messageId)
    .catch(() => false);
}

function mismatch(task: string, field: string): ProtocolError {
  const advice = `Send the ${field} that came with the task, or leave it out; to start a new task here, do not name that one.`;
  return new ProtocolError("INVALID_PARAMS", `${task} does not belong to this ${field}. ${advice}`);
}

function requireSupported({ card, extensions }: RequestContext, parts: Part[]): void {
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
