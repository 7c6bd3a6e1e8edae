import { encodePaymentRequiredHeader, encodePaymentResponseHeader } from "@x402/core/http";
import type { PendingMessage, RequestContext } from "../../plugin/hooks.ts";
import { procedure } from "../../plugin/procedures.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { derivedUuid } from "../../protocol/ids.ts";
import { ownText } from "../../protocol/parts.ts";
import { NONCE_USED, PAYLOAD, usesExtension } from "../shared/a2a-extension.ts";
import type { SignedAuthorization } from "../shared/x402.ts";
import { decodeHeader, paymentId, readAuthorization } from "../shared/x402.ts";
import { Balance } from "./balance.ts";
import { amountDue, type Bill, billOf } from "./bill.ts";
import { settlementOf } from "./charge-collector.ts";
import { declinesToPay, refusalText, type TurnPayment } from "./payment-gate.ts";
import type { Charge, Pricing } from "./pricing.ts";
import type { Settlement } from "./settlement.ts";
import { paymentFor, verifyAndClaim } from "./settlement.ts";

/** x402 over HTTP, in the Worker. An unpaid request is turned away before anything is stored. */

class PaymentError extends ProtocolError {
  readonly #status: number;

  constructor(status: 400 | 402 | 409, message: string, headers?: Record<string, string>) {
    super("FAILED_PRECONDITION", message, headers);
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

/** A refusal is followed at once by the turn's end, and may be an earlier turn's. */
const isAccepted = (settlement: Settlement | undefined): boolean => settlement?.state === "paid";

function signedIn(headers: Headers): SignedAuthorization | undefined {
  const header = headers.get("PAYMENT-SIGNATURE") ?? headers.get("X-PAYMENT");
  const signed = readAuthorization(decodeHeader(header));
  if (signed || !header) return signed;
  throw new PaymentError(
    400,
    "PAYMENT-SIGNATURE must be base64 of an x402 payment with an EIP-3009 authorization and its signature.",
  );
}

export async function requirePayment(pricing: Pricing, call: RequestContext, incoming: PendingMessage): Promise<void> {
  const { caller, url, env } = call;
  const { message, turn, conversation } = incoming;
  const request = { caller, text: ownText(message.parts), parts: message.parts, metadata: message.metadata ?? {} };
  const signed = signedIn(call.headers);
  const id = signed && paymentId(pricing.network, signed);
  turn.attachment = { url } satisfies TurnPayment;
  if (!signed && (usesExtension(call.extensions) || request.metadata[PAYLOAD])) return;

  const demand = (charge: Omit<Charge, "id">, reason?: string): PaymentError => {
    const required = pricing.demand(charge, caller, url, reason && refusalText(reason));
    return new PaymentError(402, required.error, { "PAYMENT-REQUIRED": encodePaymentRequiredHeader(required) });
  };
  const showReceipt = async (paid: string): Promise<Settlement | undefined> => {
    const settlement = await awaitSettlement.callIn(conversation, { id: paid, turnKey: turn.key });
    if (settlement && "receipt" in settlement)
      call.setHeader("PAYMENT-RESPONSE", encodePaymentResponseHeader(settlement.receipt));
    return settlement;
  };

  const { repeat, taskId, contextId = "" } = await incoming.preview();
  const bill = taskId === undefined ? undefined : await readBill.callIn(conversation, taskId);
  // A message whose payment was refused is waiting in its task, and is no repeat when it brings another.
  const unpaid = repeat && bill?.due !== undefined && !bill.due.tool && bill.held?.messageId === message.messageId;
  if (repeat && !unpaid) return void (id && (await showReceipt(id)));
  if (unpaid) {
    turn.key = turn.fingerprint = derivedUuid(turn.key, bill.receipts.length);
    message.taskId = taskId;
    if ((await incoming.preview()).repeat) return void (id && (await showReceipt(id)));
  }

  const charge = await amountDue(pricing, bill, request);
  if (!charge || (bill?.due && !unpaid && declinesToPay(request))) return;
  if (!signed || !id) {
    const { network, asset } = pricing;
    const balance = new Balance(env, { callerId: caller.id, contextId, network, asset: asset.asset });
    if ((await balance.total()) >= BigInt(charge.price)) return;
    throw demand(charge);
  }

  const payment = paymentFor(pricing, signed, charge.price, caller);
  const reason = await verifyAndClaim(env, pricing, payment, derivedUuid(caller.id, contextId, turn.key));
  if (reason && NONCE_USED.test(reason))
    throw new PaymentError(409, "This payment has been used for another message. Each message needs its own.");
  if (reason) throw demand(charge, reason);

  // Settling is the turn's first step, so that a crash cannot come between the money and the work.
  turn.attachment = { url, payment, quoted: bill?.due ? undefined : charge.price } satisfies TurnPayment;
  await incoming.admit();
  const settlement = await showReceipt(id);
  if (settlement?.state === "refused" || settlement?.state === "lost")
    throw demand(charge, settlement.receipt.errorReason);
}
