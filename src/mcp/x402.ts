import { Buffer } from "node:buffer";
import type { CallToolResult } from "@modelcontextprotocol/server";
import type { RequestContext } from "../plugin/hooks.ts";
import type { Card } from "../protocol/card.ts";
import type { ProtocolError } from "../protocol/errors.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { isWaiting, type Message, type Metadata, type TaskRecord } from "../protocol/model.ts";
import { statusOf } from "../protocol/view.ts";
import { isRecord, parseJson } from "../util/json.ts";

/** x402's MCP transport, as a translation to and from the HTTP headers that the payments plugin speaks. */

const TASK_FRAGMENT = "#task=";

const fromHeader = (header = ""): unknown => parseJson(Buffer.from(header, "base64").toString());

export const isPriced = ({ extensions = [] }: Card): boolean => extensions.some(({ uri }) => uri.includes("x402"));

/** A client pays by making the same call again, so the demand of an open task names that task in its resource. */
export function demandOfTask(task: TaskRecord): Metadata | undefined {
  const demand = isWaiting(task.state) && statusOf(task).message?.metadata?.["x402.payment.required"];
  if (!isRecord(demand) || !isRecord(demand.resource)) return undefined;
  return { ...demand, resource: { ...demand.resource, url: demand.resource.url + TASK_FRAGMENT + task.id } };
}

export function demandOfRefusal({ headers }: ProtocolError): Metadata | undefined {
  const demand = fromHeader(headers["PAYMENT-REQUIRED"]);
  return isRecord(demand) ? demand : undefined;
}

/** The transport has a demand as the structured content, and as the first text too. */
export const withDemand = (result: CallToolResult, demand: Metadata | undefined): CallToolResult =>
  demand
    ? {
        isError: true,
        structuredContent: demand,
        content: [{ type: "text", text: JSON.stringify(demand) }, ...result.content],
      }
    : result;

/** One tool call's payment and receipt. */
export class CallPayment {
  /** The request, with the payment from the call's `_meta` as its header. */
  readonly call: RequestContext;
  /** What the payment says of the call's message. With the same payment, a second call is a repeat. */
  readonly address: Partial<Message> = {};
  /** The receipt, in the form of its header. */
  receipt: string | undefined;

  /** A client that answers a form sends its call again, with the payment for which it has `earlierReceipt`. */
  constructor(call: RequestContext, meta: Metadata | undefined, earlierReceipt: string | undefined) {
    const [payment, headers] = [meta?.["x402/payment"], new Headers(call.headers)];
    if (payment) {
      headers.set("PAYMENT-SIGNATURE", Buffer.from(JSON.stringify(payment)).toString("base64"));
      const url = isRecord(payment) && isRecord(payment.resource) ? String(payment.resource.url) : "";
      const taskId = url.split(TASK_FRAGMENT)[1];
      this.address = { messageId: derivedUuid(payment), ...(taskId && { taskId, contextId: undefined }) };
    }
    const setHeader = (name: string, value: string): void => {
      if (name !== "PAYMENT-RESPONSE") return;
      this.receipt = value;
      // The payment is used up, and must not go with the answer to a later question.
      headers.delete("PAYMENT-SIGNATURE");
    };
    if (earlierReceipt) setHeader("PAYMENT-RESPONSE", earlierReceipt);
    this.call = { ...call, headers, setHeader };
  }

  withReceipt<Result extends object>(result: Result): Result {
    return this.receipt ? { ...result, _meta: { "x402/payment-response": fromHeader(this.receipt) } } : result;
  }
}
