import type { ClientCapabilities, RequestId } from "@modelcontextprotocol/server";
import { clientOf } from "../caller/client.ts";
import type { RequestContext } from "../plugin/hooks.ts";
import type { SharedObject } from "../plugin/procedures.ts";
import { type ObjectStorage, type ProcedureRunner, procedure, sharedObjectAt } from "../plugin/procedures.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { isRecord } from "../util/json.ts";

/**
 * Revision 2025-11-25 sends a form's reply, and a cancel, as requests of their own, which may reach
 * any isolate. They meet their call in a mailbox, which is an object that lasts as long as the call.
 */

const MAX_POLL_MS = 1000;
/** A call that is over sooner is not worth a mailbox. */
export const OPEN_AFTER_MS = 300;
/** How long a cancel waits for its call's mailbox. */
const CANCEL_WAIT_MS = 3000;

interface Mail {
  taskId: string;
  /** The request with the form that is open, and the client's result for it. */
  formId?: string;
  reply?: unknown;
}

const read = procedure<null, Mail | undefined, ObjectStorage>("mcp.read", ({ records }) => records.get("mail"));
const write = procedure<Mail, void, ObjectStorage>("mcp.write", ({ records }, mail) => records.set("mail", mail));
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

  /** The id says all that there is to remember, so nothing is stored for a session. */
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

  /** Takes a message that is meant for a call under way. Says whether it was one. */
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

  /** Has `show` send a form under the id that it is given, and waits for the reply until the signal says otherwise. */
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
