import { encodePaymentRequiredHeader, encodePaymentResponseHeader } from "@x402/core/http";
import type { PaymentRequired } from "@x402/core/types";
import type { PendingMessage, RequestContext } from "../../plugin/hooks.ts";
import { procedure } from "../../plugin/procedures.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { derivedUuid } from "../../protocol/ids.ts";
import { ownText } from "../../protocol/parts.ts";
import { NONCE_USED, PAYLOAD, usesExtension } from "../shared/a2a-extension.ts";
import { decodeHeader } from "../shared/x402.ts";
import { Balance } from "./balance.ts";
import { amountDue, type Bill, billOf, demandIdFor } from "./bill.ts";
import { settlementOf } from "./charge-collector.ts";
import { demandIdOf, matchPayment, readPayment, type SubmittedPayment, submittedId } from "./payment.ts";
import { declinesToPay, type TurnPayment } from "./payment-gate.ts";
import type { Pricing } from "./pricing.ts";
import { type Settlement, verifyAndClaim } from "./settlement.ts";
import { version1Body } from "./version-1.ts";

/** x402 over HTTP, in the Worker. An unpaid request is turned away before anything is stored. */

class PaymentError extends ProtocolError {
  readonly #status: number;

  constructor(status: 400 | 402 | 409, message: string, headers?: Record<string, string>, body?: object) {
    super("FAILED_PRECONDITION", message, headers);
    this.body = body;
    this.#status = status;
  }

  override get status(): number {
    return this.#status;
  }
}

const readBill = procedure<string, Bill>("payments.bill", (storage, taskId) => {
  const { held, ...bill } = billOf(storage, taskId);
  return { ...bill, held: held && { ...held, text: "", parts: [], metadata: {} } };
});

const awaitSettlement = procedure<{ id: string; turnKey: string }, Settlement | undefined>(
  "payments.await",
  async (storage, { id, turnKey }) => {
    while (storage.isPending(turnKey) && !isAccepted(settlementOf(storage, id))) await scheduler.wait(20);
    return settlementOf(storage, id);
  },
);

/**
 * Only a paid settlement ends the wait early. A stored refusal may be an earlier turn's, and a new one ends the turn at
 * once anyway.
 */
const isAccepted = (settlement: Settlement | undefined): boolean => settlement?.state === "paid";

const unreadable = (): PaymentError =>
  new PaymentError(400, "PAYMENT-SIGNATURE must be base64 of a signed x402 payment for one of this agent's offers.");

function paymentIn(headers: Headers): SubmittedPayment | undefined {
  const header = headers.get("PAYMENT-SIGNATURE") ?? headers.get("X-PAYMENT");
  const sent = readPayment(decodeHeader(header));
  if (sent || !header) return sent;
  throw unreadable();
}

async function showReceipt(
  call: RequestContext,
  { conversation, turn }: PendingMessage,
  id: string,
): Promise<Settlement | undefined> {
  const settlement = await awaitSettlement.callIn(conversation, { id, turnKey: turn.key });
  if (!settlement || !("receipt" in settlement)) return settlement;
  const receipt = encodePaymentResponseHeader(settlement.receipt);
  call.setHeader("PAYMENT-RESPONSE", receipt);
  if (call.headers.has("X-PAYMENT")) call.setHeader("X-PAYMENT-RESPONSE", receipt);
  return settlement;
}

export async function requirePayment(pricing: Pricing, call: RequestContext, incoming: PendingMessage): Promise<void> {
  const { caller, url, env } = call;
  const { message, turn, conversation, say } = incoming;
  const request = { caller, text: ownText(message.parts), parts: message.parts, metadata: message.metadata ?? {} };
  const sent = paymentIn(call.headers);
  turn.attachment = { url } satisfies TurnPayment;
  if (!sent && (usesExtension(call.extensions) || request.metadata[PAYLOAD])) return;

  const { repeat, taskId, contextId = "" } = await incoming.preview();
  const bill = taskId === undefined ? undefined : await readBill.callIn(conversation, taskId);
  // A message whose payment was refused waits in its task. Sent again with another payment, it is a new turn and not a
  // repeat.
  const resendsUnpaidMessage =
    repeat && bill?.due !== undefined && !bill.due.tool && bill.held?.messageId === message.messageId;
  if (resendsUnpaidMessage) {
    turn.key = turn.fingerprint = derivedUuid(turn.key, bill.receipts.length);
    message.taskId = taskId;
  }
  const claimant = derivedUuid(caller.id, contextId, turn.key);
  if (repeat && (!resendsUnpaidMessage || (await incoming.preview()).repeat)) {
    if (sent) await showReceipt(call, incoming, submittedId(sent, pricing.network, claimant));
    return;
  }

  const demandId = taskId && bill && demandIdFor(taskId, bill);
  if ((demandIdOf(sent) ?? demandId) !== demandId)
    throw new PaymentError(409, "This payment was not taken: its demand is paid already, or belongs to another task.");
  const charge = await amountDue(pricing, bill, request);
  if (!charge || (bill?.due && !resendsUnpaidMessage && !sent && declinesToPay(request))) return;
  const demand = async (reason?: string): Promise<PaymentError> => {
    const { worth: _, ...required } = await pricing.demand(charge, { caller, url, demandId, reason, say });
    const headers = { "PAYMENT-REQUIRED": encodePaymentRequiredHeader(required as PaymentRequired) };
    return new PaymentError(402, required.error, headers, version1Body(required));
  };
  if (!sent) {
    const { network, asset } = pricing;
    const balance = new Balance(env, { callerId: caller.id, contextId, network, asset: asset.asset });
    if ((await balance.total()) >= BigInt(charge.price)) return;
    throw await demand();
  }

  const payment = matchPayment(sent, await pricing.demand(charge, { caller, url, demandId, say }), claimant);
  if (!payment) throw unreadable();
  const reason = await verifyAndClaim(env, pricing, payment, claimant);
  if (reason && NONCE_USED.test(reason))
    throw new PaymentError(409, "This payment has been used for another message. Each message needs its own.");
  if (reason) throw await demand(reason);

  // Settling is the turn's first step, so that a crash cannot come between the money and the work.
  turn.attachment = { url, payment, demandId, quoted: bill?.due ? undefined : charge.price } satisfies TurnPayment;
  await incoming.admit();
  const settlement = await showReceipt(call, incoming, payment.id);
  if (settlement?.state === "refused" || settlement?.state === "lost")
    throw await demand(settlement.receipt.errorReason);
}
