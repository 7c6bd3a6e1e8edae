import {
  type CallToolResult,
  CLIENT_CAPABILITIES_META_KEY,
  type InputRequiredResult,
  inputRequired,
  type McpServer,
  type ServerContext,
} from "@modelcontextprotocol/server";
import { z } from "zod";
import { clientOf } from "../caller/client.ts";
import type { RequestContext } from "../plugin/hooks.ts";
import { id } from "../protocol/dialects/fields.ts";
import { toProtocolError } from "../protocol/errors.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { isActive, isWaiting, type Message, type TaskEvent, type TaskRecord } from "../protocol/model.ts";
import { textOf } from "../protocol/parts.ts";
import { extensionMetadata } from "../protocol/reply-ui.ts";
import { statusOf } from "../protocol/view.ts";
import { refusalResult, taskResult } from "./result.ts";
import { OPEN_AFTER_MS, type Session, showsForms } from "./session.ts";
import { CallPayment } from "./x402.ts";

/** Clients cancel a call after a minute, so a task that is still running is returned before then. */
const REPLY_WITHIN_SECONDS = 50;
const FORM_TIMEOUT_MS = 300_000;

export const inputSchema = z.object({
  message: z.string().regex(/\S/, "must not be empty").describe("The request, or the answer to the agent's question."),
  // For what they mean to leave out, models and connectors send null, an empty text, or a word for nothing.
  contextId: z
    .preprocess(
      (given) =>
        (typeof given === "string" ? given.trim().replace(/^(null|none|undefined)$/i, "") : given) || undefined,
      id.optional(),
    )
    .optional()
    .describe("From an earlier result, to go on with that conversation. Leave it out to start a new one."),
});

const formReply = z.union([
  z.object({ action: z.literal("accept"), content: z.object({ answer: z.string().regex(/\S/) }) }),
  z.object({ action: z.enum(["decline", "cancel"]) }),
]);

interface Options {
  call: RequestContext;
  server: McpServer;
  context: ServerContext;
  /** The client speaks revision 2025-11-25 or an earlier one. */
  legacy: boolean;
  session?: Session;
  /** The client reads a stream, and so can be sent a form in the middle of its call. */
  readsStream: boolean;
}

/** One call of the tool: a turn, and a further one for each question that the client answers in a form. */
export class ToolCall {
  readonly #options: Options;
  readonly #request: ServerContext["mcpReq"];
  readonly #payment: CallPayment;
  /** Since revision 2026-07-28, the key of the question that this request answers. */
  readonly #question: string | undefined;
  #taskId: string | undefined;
  #progress = 0;
  #hasReturned = false;
  #openMailboxTimer: ReturnType<typeof setTimeout> | undefined;
  /** The latest operation on the mailbox, or the cancel itself. The call waits for it before it closes the mailbox. */
  #pendingOperation: Promise<unknown> | undefined;

  constructor(options: Options) {
    this.#options = options;
    this.#request = options.context.mcpReq;
    const [question, receipt] = this.#request.requestState<string>()?.split("|") ?? [];
    this.#question = question;
    this.#payment = new CallPayment(options.call, this.#request._meta, receipt);
  }

  async run(input: z.infer<typeof inputSchema>): Promise<CallToolResult | InputRequiredResult> {
    return this.#payment.withReceipt(await this.#converse(input));
  }

  async #converse({ message, contextId }: z.infer<typeof inputSchema>): Promise<CallToolResult | InputRequiredResult> {
    const { call, legacy, session, readsStream } = this.#options;
    const { id, inputResponses, envelope } = this.#request;
    try {
      let task = this.#question
        ? await this.#answer(this.#question, inputResponses?.question)
        : await this.#send({
            messageId: crypto.randomUUID(),
            role: "user",
            parts: [{ text: message }],
            contextId,
            ...this.#payment.address,
          });
      if (!legacy && showsForms(Reflect.get(envelope ?? {}, CLIENT_CAPABILITIES_META_KEY)) && fitsForm(task))
        return inputRequired({
          inputRequests: { question: formFor(task) },
          requestState: `${questionKeyOf(task)}|${this.#payment.receipt ?? ""}`,
        });
      while (readsStream && session?.showsForms && fitsForm(task)) {
        const reply = await this.#ask(session, task);
        if (!formReply.safeParse(reply).success) break;
        task = await this.#answer(questionKeyOf(task), reply);
      }
      return taskResult(task, call.url);
    } catch (error) {
      return refusalResult(toProtocolError(error, call.requestId));
    } finally {
      this.#hasReturned = true;
      clearTimeout(this.#openMailboxTimer);
      await this.#pendingOperation?.catch(() => {});
      if (this.#pendingOperation) await session?.close(id).catch(() => {});
    }
  }

  /**
   * `question` comes back from the client and may be forged. It can still name only this caller's tasks, because the
   * caller is part of the conversation's address.
   */
  async #answer(question: string, reply: unknown): Promise<TaskRecord> {
    const task = await clientOf(this.#options.call).getTask(question.split(" ")[0] ?? "");
    const { data } = formReply.safeParse(reply);
    const isCurrentQuestion = isWaiting(task.state) && questionKeyOf(task) === question;
    if (data?.action !== "accept") return data && isCurrentQuestion ? this.#cancel(task.id) : task;
    const messageId = derivedUuid(question, data.content.answer);
    // A reply to an earlier question must not answer the current one. A reply that is already in the history is sent
    // again, and handled as a repeat.
    if (!isCurrentQuestion && !task.history.some((message) => message.messageId === messageId)) return task;
    return this.#send({ messageId, role: "user", parts: [{ text: data.content.answer }], taskId: task.id });
  }

  #ask(session: Session, task: TaskRecord): Promise<unknown> {
    const { id: relatedRequestId, signal } = this.#request;
    const show = async (id: string): Promise<void> =>
      this.#options.server.server.transport?.send({ jsonrpc: "2.0", id, ...formFor(task) }, { relatedRequestId });
    clearTimeout(this.#openMailboxTimer);
    const stopWaiting = AbortSignal.any([signal, AbortSignal.timeout(FORM_TIMEOUT_MS)]);
    const asking = Promise.resolve(this.#pendingOperation).then(() =>
      session.ask(relatedRequestId, task.id, show, stopWaiting),
    );
    this.#pendingOperation = asking;
    return asking;
  }

  #send(message: Message): Promise<TaskRecord> {
    const onEvent = (event: TaskEvent): void => {
      if ("task" in event) this.#watchForCancel(event.task.id);
      const status = "task" in event ? statusOf(event.task) : "status" in event ? event.status : undefined;
      if (status?.message && isActive(status.state)) this.#reportProgress(textOf(status.message.parts));
    };
    const client = clientOf(this.#payment.call);
    const seconds = Math.min(REPLY_WITHIN_SECONDS, client.scope.agent.replyWithinSeconds ?? Infinity);
    return client.send(
      { message, wantsData: true, callKind: "mcp" },
      { blocking: true, replyBy: Date.now() + seconds * 1000 },
      onEvent,
    );
  }

  /** A task that is already finished is returned as it is. */
  #cancel(taskId: string): Promise<TaskRecord> {
    return clientOf(this.#options.call).cancelTask(taskId, () => true);
  }

  /**
   * Since revision 2026-07-28, a client cancels by closing the stream. In earlier revisions a closed stream is no
   * cancel: the client sends a notification, which needs the mailbox.
   */
  #watchForCancel(taskId: string): void {
    if (this.#hasReturned || this.#taskId === taskId) return;
    this.#taskId = taskId;
    const { legacy, session } = this.#options;
    const { id, signal } = this.#request;
    const cancel = (): void => {
      // The SDK also aborts the signal after a call has returned, and that must not cancel the task.
      if (!this.#hasReturned) this.#pendingOperation = this.#cancel(taskId);
    };
    const openMailbox = (): void => {
      this.#pendingOperation = session?.open(id, taskId);
    };
    if (legacy) this.#openMailboxTimer = setTimeout(openMailbox, OPEN_AFTER_MS);
    else if (signal.aborted) cancel();
    else signal.addEventListener("abort", cancel);
  }

  #reportProgress(message: string): void {
    const progressToken = this.#request._meta?.progressToken;
    if (progressToken === undefined) return;
    const params = { progressToken, progress: ++this.#progress, message };
    this.#request.notify({ method: "notifications/progress", params }).catch(() => {});
  }
}

const questionKeyOf = (task: TaskRecord): string => `${task.id} ${statusOf(task).message?.messageId}`;

/** A form must not ask for credentials, and cannot answer an extension, such as a demand for payment. */
const fitsForm = (task: TaskRecord): boolean =>
  task.state === "input-required" && !extensionMetadata(statusOf(task).message);

function formFor(task: TaskRecord): ReturnType<typeof inputRequired.elicit> {
  return inputRequired.elicit({
    message: textOf(statusOf(task).message?.parts ?? []),
    requestedSchema: {
      type: "object",
      properties: { answer: { type: "string", title: "Your answer" } },
      required: ["answer"],
    },
  });
}
