import type { Client } from "../caller/client.ts";
import type { OutgoingMessage } from "../caller/submit.ts";
import { readConsent, type Steering } from "../plugin/core.ts";
import type { Procedure } from "../plugin/procedures.ts";
import { ignoreNotFound } from "../protocol/errors.ts";
import { derivedUuid } from "../protocol/ids.ts";
import type { Part } from "../protocol/model.ts";
import { isRecord } from "../util/json.ts";
import { requireAssistant } from "./assistant.ts";
import { notFound, refusal } from "./refusals.ts";
import { planRun, type RunPlan } from "./run-plan.ts";
import { type RunDetails, runKey } from "./run-record.ts";
import { humanMessages, type RunRequest, type SentMessage } from "./run-request.ts";
import { THROWAWAY } from "./thread-list.ts";
import { changeListed, ifCreated } from "./threads.ts";

/** Turns a run into a message, and has it admitted as any other is. */

const IF_BUSY = { enqueue: undefined, reject: "refuse", interrupt: "cancel", rollback: "cancel" } as const;

const INTERRUPT_ID = /^[0-9a-f]{32}$/;

type RunMessage = { runId: string; parts: Part[]; steering: Steering };

function answerMessage({ id, interruptIds }: NonNullable<RunPlan["question"]>, given: unknown): RunMessage {
  const named = isRecord(given) && Object.keys(given).every((key) => INTERRUPT_ID.test(key)) ? Object.keys(given) : [];
  const closed = named.find((interruptId) => !interruptIds.includes(interruptId));
  if (closed) throw refusal(`The interrupt ${closed} is no open question of this thread.`);
  // On LangGraph's server any value goes past a breakpoint. A plain no cancels here, as it does over A2A.
  const resume = interruptIds.length > 0 ? given : (readConsent(JSON.stringify(given ?? "")) ?? "yes");
  const parts = typeof resume === "string" && resume.trim() ? [{ text: resume }] : [{ data: { resume } }];
  return { runId: derivedUuid(id, resume), parts, steering: { answersById: named.length > 0 } };
}

function inputMessage(runId: string, messages: SentMessage[], { from, knownIds = [] }: RunPlan): RunMessage {
  const added = messages.filter(({ id = "" }) => !knownIds.includes(id));
  if (added.length === 0) throw refusal("The thread already holds each of these messages, and none can be replaced.");
  const steering = { from, messages: added.map(({ id, parts }) => ({ id, parts: parts.length })) };
  return { runId, parts: added.flatMap(({ parts }) => parts), steering };
}

/** A thread's first run is the only one that waits for the caller's list. */
async function beginThread(client: Client, id: string, { if_not_exists }: RunRequest): Promise<void> {
  if (id.startsWith(THROWAWAY) && if_not_exists === "create") return;
  if (!(await changeListed(client, { id, hasRun: true, create: if_not_exists === "create" })))
    throw notFound("thread", id);
}

/** Starts a run, and then calls a procedure with `args(runId)` in its conversation. `modes` are those of its events. */
export async function startRun<Args, Result>(
  client: Client,
  { threadId, request, modes }: { threadId: string; request: RunRequest; modes: string[] },
  then: Procedure<Args, Result>,
  args: (runId: string) => Args,
): Promise<{ runId: string; result: Result }> {
  requireAssistant(request.assistant_id);
  const { command, metadata, multitask_strategy: strategy = "enqueue" } = request;
  const isResume = command?.resume !== undefined && command.resume !== null;
  const [messages, checkpointId] = [
    humanMessages(request.input),
    request.checkpoint?.checkpoint_id ?? request.checkpoint_id,
  ];
  if (isResume && messages) throw refusal("Send either input.messages or command.resume, and not both.");
  // A message's id makes a repeat of its request the same run.
  const firstId = messages?.at(-1)?.id ? derivedUuid(threadId, checkpointId, messages.at(-1)) : crypto.randomUUID();

  const isOrdinary = messages?.length === 1 && !checkpointId && strategy !== "rollback";
  const plan = isOrdinary
    ? {}
    : await planRun.callIn(client.conversation(threadId), {
        ...{ runId: firstId, checkpointId, rollsBack: strategy === "rollback" },
        kind: isResume ? "resume" : messages ? "input" : "continue",
        messageIds: messages?.flatMap(({ id }) => id ?? []) ?? [],
      });
  if (!plan && checkpointId) throw notFound("checkpoint", checkpointId);
  if (!plan && !messages) {
    if (request.if_not_exists !== "create") await ifCreated(client, threadId, undefined);
    throw refusal("This thread has not run yet. Send input.messages.");
  }

  const { question, from, parts: again, erases }: RunPlan = plan ?? {};
  const { runId, parts, steering } = question
    ? answerMessage(question, command?.resume)
    : messages
      ? inputMessage(firstId, messages, plan ?? {})
      : { runId: firstId, parts: again?.length ? again : [{ text: "" }], steering: { from } };
  const hidesTokens = client.scope.agent.streaming === "off";
  const details: RunDetails = { runId, modes, subgraphs: request.stream_subgraphs ?? false, hidesTokens, erases };
  const outgoing = (mustExist: boolean): OutgoingMessage => ({
    message: { messageId: runId, role: "user", parts, metadata, contextId: threadId, taskId: question?.taskId },
    ...{
      key: runKey(runId),
      callKind: "other",
      answers: question?.id,
      // An answer is refused on a busy thread, and so must cancel nothing first.
      ifBusy: question ? undefined : IF_BUSY[strategy],
      mustExist,
      reopen: true,
    },
    steering: { ...steering, details },
  });
  const result = await client.sendAndRun(outgoing(true), then, args(runId)).catch(async (error) => {
    ignoreNotFound(error);
    await beginThread(client, threadId, request);
    return client.sendAndRun(outgoing(false), then, args(runId));
  });
  return { runId, result };
}
