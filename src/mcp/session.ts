import type { ClientCapabilities, RequestId } from "@modelcontextprotocol/server";
import { clientOf } from "../caller/client.ts";
import type { RequestContext } from "../plugin/hooks.ts";
import type { AccountStorage, SharedObject } from "../plugin/procedures.ts";
import { type ObjectStorage, type ProcedureRunner, procedure, sharedObjectAt } from "../plugin/procedures.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { isRecord } from "../util/json.ts";

/**
 * In MCP revision 2025-11-25, a form's reply and a cancel are requests of their own, which may reach any isolate. They
 * reach their tool call through a mailbox, which is a Durable Object that lasts as long as the call.
 */

const MAX_POLL_MS = 1000;
/** A call's mailbox is opened only after this long, so that a quick call does not pay for a Durable Object. */
export const OPEN_AFTER_MS = 300;
/** How long a cancel waits for its call's mailbox. */
const CANCEL_WAIT_MS = 3000;

/** A call that is cut off cannot close its mailbox, so that deletes itself. No call waits this long between two writes. */
const MAILBOX_LIFE_MS = 600_000;

interface Mail {
  taskId: string;
  /** `formId` is the id of the request that shows the open form, and `reply` is the client's result for it. */
  formId?: string;
  reply?: unknown;
}

const read = procedure<null, Mail | undefined, ObjectStorage>("mcp.read", ({ records }) => records.get("mail"));
const write = procedure<Mail, void, AccountStorage>("mcp.write", ({ records, expireAt }, mail) => {
  records.set("mail", mail);
  expireAt(Date.now() + MAILBOX_LIFE_MS);
});
const reply = procedure<Omit<Mail, "taskId">, void, ObjectStorage>("mcp.reply", ({ records }, { formId, reply }) => {
  const mail = records.get<Mail>("mail");
  if (mail && mail.formId === formId) records.set("mail", { reply, ...mail });
});

export const showsForms = ({ elicitation }: ClientCapabilities = {}): boolean =>
  elicitation !== undefined && (elicitation.form !== undefined || elicitation.url === undefined);

export class Session {
  readonly #call: RequestContext;
  readonly #id: string;

  private constructor(call: RequestContext, id: string) {
    this.#call = call;
    this.#id = id;
  }

  /** The id itself records whether the client shows forms, so nothing has to be stored for a session. */
  static newId(capabilities: ClientCapabilities): string {
    return crypto.randomUUID() + (showsForms(capabilities) ? ".forms" : "");
  }

  static of(call: RequestContext): Session | undefined {
    const id = call.headers.get("Mcp-Session-Id");
    return id ? new Session(call, id) : undefined;
  }

  get showsForms(): boolean {
    return this.#id.endsWith(".forms");
  }

  /** Passes a cancel or a form's reply on to its running call. Returns false for any other message. */
  async receive({ id, method, params, result = {} }: Record<string, unknown>): Promise<boolean> {
    if (method === "notifications/cancelled" && isRecord(params)) await this.#cancel(params.requestId);
    else if (method === undefined && typeof id === "string")
      await reply.callIn(this.#mailbox(id.slice(id.indexOf(" ") + 1)), { formId: id, reply: result });
    else return false;
    return true;
  }

  open(requestId: RequestId, taskId: string): Promise<void> {
    return write.callIn(this.#mailbox(requestId), { taskId });
  }

  close(requestId: RequestId): Promise<void> {
    return this.#mailbox(requestId).destroy();
  }

  /**
   * Calls `show` with a new form id, and waits for the client's reply. Returns undefined if the signal aborts first.
   */
  async ask(
    requestId: RequestId,
    taskId: string,
    show: (formId: string) => Promise<void>,
    signal: AbortSignal,
  ): Promise<unknown> {
    const [mailbox, formId] = [this.#mailbox(requestId), `${crypto.randomUUID()} ${requestId}`];
    await write.callIn(mailbox, { taskId, formId });
    await show(formId);
    return (await poll(mailbox, (mail) => mail?.reply !== undefined, signal))?.reply;
  }

  async #cancel(requestId: unknown): Promise<void> {
    const mailbox = this.#mailbox(requestId);
    const mail = await poll(mailbox, Boolean, AbortSignal.timeout(CANCEL_WAIT_MS));
    if (!mail) return;
    await clientOf(this.#call).cancelTask(mail.taskId, () => true);
    await reply.callIn(mailbox, { formId: mail.formId, reply: { action: "cancel" } });
  }

  #mailbox(requestId: unknown): SharedObject {
    return sharedObjectAt(this.#call.env, "mcp", derivedUuid(this.#call.caller.id, this.#id, String(requestId)));
  }
}

async function poll(
  mailbox: ProcedureRunner,
  ready: (mail?: Mail) => boolean,
  signal: AbortSignal,
): Promise<Mail | undefined> {
  for (let wait = 25; !signal.aborted; wait = Math.min(wait * 1.5, MAX_POLL_MS)) {
    const mail = await read.callIn(mailbox, null);
    if (ready(mail)) return mail;
    await scheduler.wait(wait);
  }
  return undefined;
}
