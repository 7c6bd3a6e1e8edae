import { readConsent } from "../../graph/interrupts/consent.ts";
import { textOutcome } from "../../graph/outcome/outcome.ts";
import type { RunResult } from "../../graph/run.ts";
import type { TurnRequest } from "../../graph/turn/request.ts";
import type { PluginTurn } from "../../plugin/hooks.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { derivedUuid } from "../../protocol/ids.ts";
import { ERROR, errorCode, PAYLOAD, RECEIPTS, REQUIRED, STATUS, usesExtension } from "../shared/a2a-extension.ts";
import { readAuthorization } from "../shared/x402.ts";
import { amountDue, type Bill, billOf, saveBill } from "./bill.ts";
import { ChargeCollector } from "./charge-collector.ts";
import type { Charge, Pricing } from "./pricing.ts";
import type { Payment } from "./settlement.ts";
import { paymentFor, verifyAndClaim } from "./settlement.ts";

/** What the Worker passes to the gate. */
export interface TurnPayment {
  /** The agent's own, which a demand names. */
  url: string;
  /** From a header, and already verified and claimed. */
  payment?: Payment;
  /** The price that the payment was asked for, in case a price function has since changed its mind. */
  quoted?: string;
}

/** Where a tool leaves its charge when it pauses, and where it is told that the caller declined. */
export const toolChargeKey = (interruptId: string): string => `payments.asked ${interruptId}`;
export const toolDeclinedKey = (chargeId: string): string => `payments.declined ${chargeId}`;

export const refusalText = (reason: string): string => `The payment was not accepted (${reason.slice(0, 100)}).`;

export const declinesToPay = ({ text, metadata }: Pick<TurnRequest, "text" | "metadata">): boolean =>
  metadata[STATUS] === "payment-rejected" || (!metadata[PAYLOAD] && readConsent(text) === "no");

/** Stands before the graph in each turn. It has the last word on what is paid, whatever the Worker saw earlier. */
export class PaymentGate {
  readonly #pricing: Pricing;
  readonly #turn: PluginTurn;
  readonly #attachment: TurnPayment;
  readonly #bill: Bill;

  constructor(pricing: Pricing, turn: PluginTurn) {
    this.#pricing = pricing;
    this.#turn = turn;
    this.#attachment = (turn.attachment as TurnPayment | undefined) ?? { url: "" };
    this.#bill = billOf(turn.storage, turn.request.taskId);
  }

  async pass(next: (request: TurnRequest) => Promise<RunResult>): Promise<RunResult> {
    const { request, key, storage } = this.#turn;
    const bill = this.#bill;
    const stopped = bill.cleared === key ? undefined : await this.#clear();
    if (stopped) return stopped;
    if (bill.receipts.length > 0 && usesExtension(request.extensions)) {
      this.#turn.annotate({ [STATUS]: "payment-completed", [RECEIPTS]: bill.receipts });
    }
    const collector = ChargeCollector.find(storage, bill.charge ?? "");
    if (collector?.givenBack) throw new Error("The run failed before a crash, and its price was given back.");
    collector?.earn();
    // The task's end would do this too, but only after the caller has heard of the failure.
    const giveBack = async (): Promise<void> => collector?.close(true).catch(() => {});

    const result = await next({ ...request, ...bill.held }).catch(async (error) => {
      await giveBack();
      throw error;
    });
    if (result.outcome.state === "failed") await giveBack();
    const due = storage.taskRecords.get<Charge>(toolChargeKey(result.pause?.interruptId ?? ""));
    return due ? { ...result, outcome: this.#demand(due, undefined).outcome } : result;
  }

  /** Lets the turn through, or ends it. */
  async #clear(): Promise<RunResult | undefined> {
    const { request, key, storage } = this.#turn;
    const bill = this.#bill;
    // It was meant for a task that is over, or paid already. Its text is no request, and no answer either.
    if (!bill.due && request.metadata[PAYLOAD] !== undefined) {
      return this.#turn.skip(textOutcome("input-required", "No payment is due here, so none was taken."));
    }
    const owing = await amountDue(this.#pricing, bill, request);
    const charge =
      bill.due ?? (owing && { price: this.#attachment.quoted ?? owing.price, id: derivedUuid(request.taskId, key) });
    const held = bill.due && !bill.due.tool ? bill.held : undefined;
    if (bill.due && declinesToPay(request)) {
      if (!bill.due.tool) return this.#declined();
      storage.taskRecords.set(toolDeclinedKey(bill.due.id), true);
    } else if (charge) {
      const { funded, reason } = await this.#collect(charge);
      const { messageId, text, parts, metadata, referenceTaskIds } = request;
      const waiting = held ?? { messageId, text, parts, metadata, referenceTaskIds };
      if (!funded) return this.#demand(charge, charge.tool ? undefined : waiting, reason);
      if (!charge.tool) {
        if (bill.charge) storage.onTaskEnd(bill.charge);
        Object.assign(bill, { freeAnswers: this.#pricing.freeAnswers, charge: charge.id });
      }
    } else if (bill.freeAnswers) {
      bill.freeAnswers--;
    } else {
      // Free, with nothing to remember.
      bill.held = undefined;
      return undefined;
    }
    saveBill(storage, request.taskId, Object.assign(bill, { cleared: key, due: undefined, held }));
    return undefined;
  }

  #declined(): RunResult {
    this.#turn.annotate({ [STATUS]: "payment-rejected", [RECEIPTS]: this.#bill.receipts });
    return this.#turn.skip(textOutcome("canceled", "The task was not paid for, so it was not run."));
  }

  /** Verify, claim, settle, and only then draw the price. */
  async #collect(charge: Charge): Promise<{ funded: boolean; reason?: string }> {
    const { request, storage, key, signal } = this.#turn;
    const collector = ChargeCollector.open(storage, charge, request);
    let { payment } = this.#attachment;
    if (!payment && request.metadata[PAYLOAD] !== undefined) {
      const signed = readAuthorization(request.metadata[PAYLOAD]);
      if (!signed) return { funded: false, reason: "invalid_payload" };
      payment = paymentFor(this.#pricing, signed, charge.price, request.caller);
      const verifying = collector.has(payment)
        ? undefined
        : verifyAndClaim(storage.env, this.#pricing, payment, derivedUuid(request.caller.id, charge.id, key));
      const reason = await verifying?.catch((error) =>
        error instanceof ProtocolError ? "facilitator_unavailable" : Promise.reject(error),
      );
      if (reason) return { funded: false, reason };
    }
    if (payment) {
      const receipt = await collector.settle(payment, signal);
      this.#bill.receipts.push(receipt);
      if (!receipt.success) return { funded: false, reason: receipt.errorReason };
    }
    return { funded: await collector.fund() };
  }

  #demand(due: Charge, held: Bill["held"], reason?: string): RunResult {
    const { request, storage } = this.#turn;
    // What was held for this turn stays until the turn is over, in case it is attempted again.
    saveBill(storage, request.taskId, Object.assign(this.#bill, { due }, held && { held }));
    const demand = this.#pricing.demand(due, request.caller, this.#attachment.url, reason && refusalText(reason));
    // The extension's own text was written for x402 version 1, whose readers look for these fields.
    const { url: resource, description, mimeType } = demand.resource;
    const legacy = { resource, description, mimeType };
    const accepts = demand.accepts.map((offer) => ({ ...offer, maxAmountRequired: offer.amount, ...legacy }));
    const { receipts } = this.#bill;
    this.#turn.annotate({
      [STATUS]: reason ? "payment-failed" : "payment-required",
      [REQUIRED]: { ...demand, accepts },
      ...(reason && { [ERROR]: errorCode(reason) }),
      ...((reason || receipts.length > 0) && { [RECEIPTS]: receipts }),
    });
    return this.#turn.skip(
      textOutcome("input-required", `${demand.error} Reply with the payment, or "no" to decline.`),
    );
  }
}
