import { readConsent } from "../graph/consent.ts";
import { endWith } from "../graph/outcome.ts";
import type { RunResult } from "../graph/run.ts";
import type { TurnRequest } from "../graph/turn.ts";
import type { HookedTurn } from "../plugin.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { type Bill, billOf, owed, saveBill } from "./bill.ts";
import { Collection } from "./collection.ts";
import { ERROR, errorCode, isInBand, PAYLOAD, RECEIPTS, REQUIRED, STATUS } from "./extension.ts";
import { type Payment, paymentFor, readSigned, verifyAndClaim } from "./payment.ts";
import type { Charge, Terms } from "./terms.ts";

/** What the Worker passes to the gate. */
export interface Attachment {
  /** The agent's own, which a demand names. */
  url: string;
  /** From a header, and already verified and claimed. */
  payment?: Payment;
  /** The price that the payment was asked for, in case a price function has since changed its mind. */
  quoted?: string;
}

/** Where a tool leaves its charge when it pauses, and where it is told that the caller declined. */
export const toolAsked = (interruptId: string): string => `payments.asked ${interruptId}`;
export const toolDeclined = (chargeId: string): string => `payments.declined ${chargeId}`;

export const refusedBecause = (reason: string): string => `The payment was not accepted (${reason.slice(0, 100)}).`;

export const declines = ({ text, metadata }: Pick<TurnRequest, "text" | "metadata">): boolean =>
  metadata[STATUS] === "payment-rejected" || (!metadata[PAYLOAD] && readConsent(text) === "no");

/** Stands before the graph in each turn. It has the last word on what is paid, whatever the Worker saw earlier. */
export class Gate {
  readonly #terms: Terms;
  readonly #turn: HookedTurn;
  readonly #attachment: Attachment;
  readonly #bill: Bill;

  constructor(terms: Terms, turn: HookedTurn) {
    this.#terms = terms;
    this.#turn = turn;
    this.#attachment = (turn.attachment as Attachment | undefined) ?? { url: "" };
    this.#bill = billOf(turn.host, turn.request.taskId);
  }

  async pass(next: (request: TurnRequest) => Promise<RunResult>): Promise<RunResult> {
    const { request, key, host } = this.#turn;
    const bill = this.#bill;
    const stopped = bill.cleared === key ? undefined : await this.#clear();
    if (stopped) return stopped;
    if (bill.receipts.length > 0 && isInBand(request.extensions)) {
      this.#turn.annotate({ [STATUS]: "payment-completed", [RECEIPTS]: bill.receipts });
    }
    const collection = Collection.find(host, bill.charge ?? "");
    if (collection?.givenBack) throw new Error("The run failed before a crash, and its price was given back.");
    collection?.earn();
    // The task's end would do this too, but only after the caller has heard of the failure.
    const giveBack = async (): Promise<void> => collection?.close(true).catch(() => {});

    const result = await next({ ...request, ...bill.held }).catch(async (error) => {
      await giveBack();
      throw error;
    });
    if (result.ending.state === "failed") await giveBack();
    const due = host.taskRecords.get<Charge>(toolAsked(result.pause?.interruptId ?? ""));
    return due ? { ...result, ending: this.#demand(due, undefined).ending } : result;
  }

  /** Lets the turn through, or ends it. */
  async #clear(): Promise<RunResult | undefined> {
    const { request, key, host } = this.#turn;
    const bill = this.#bill;
    // It was meant for a task that is over, or paid already. Its text is no request, and no answer either.
    if (!bill.due && request.metadata[PAYLOAD] !== undefined) {
      return this.#turn.skip(endWith("input-required", "No payment is due here, so none was taken."));
    }
    const owing = await owed(this.#terms, bill, request);
    const charge =
      bill.due ?? (owing && { price: this.#attachment.quoted ?? owing.price, id: derivedUuid(request.taskId, key) });
    const held = bill.due && !bill.due.tool ? bill.held : undefined;
    if (bill.due && declines(request)) {
      if (!bill.due.tool) return this.#declined();
      host.taskRecords.set(toolDeclined(bill.due.id), true);
    } else if (charge) {
      const { funded, reason } = await this.#collect(charge);
      const { messageId, text, parts, metadata, referenceTaskIds } = request;
      if (!funded)
        return this.#demand(
          charge,
          charge.tool ? undefined : (held ?? { messageId, text, parts, metadata, referenceTaskIds }),
          reason,
        );
      if (!charge.tool) {
        if (bill.charge) host.atEnd(bill.charge);
        Object.assign(bill, { freeAnswers: this.#terms.freeAnswers, charge: charge.id });
      }
    } else if (bill.freeAnswers) {
      bill.freeAnswers--;
    } else {
      // Free, with nothing to remember.
      bill.held = undefined;
      return undefined;
    }
    saveBill(host, request.taskId, Object.assign(bill, { cleared: key, due: undefined, held }));
    return undefined;
  }

  #declined(): RunResult {
    this.#turn.annotate({ [STATUS]: "payment-rejected", [RECEIPTS]: this.#bill.receipts });
    return this.#turn.skip(endWith("canceled", "The task was not paid for, so it was not run."));
  }

  /** Verify, claim, settle, and only then draw the price. */
  async #collect(charge: Charge): Promise<{ funded: boolean; reason?: string }> {
    const { request, host, key, signal } = this.#turn;
    const collection = Collection.open(host, charge, request);
    let { payment } = this.#attachment;
    if (!payment && request.metadata[PAYLOAD] !== undefined) {
      const signed = readSigned(request.metadata[PAYLOAD]);
      if (!signed) return { funded: false, reason: "invalid_payload" };
      payment = paymentFor(this.#terms, signed, charge.price, request.caller);
      const verifying = collection.has(payment)
        ? undefined
        : verifyAndClaim(host.env, this.#terms, payment, derivedUuid(request.caller.id, charge.id, key));
      const reason = await verifying?.catch((error) =>
        error instanceof ProtocolError ? "facilitator_unavailable" : Promise.reject(error),
      );
      if (reason) return { funded: false, reason };
    }
    if (payment) {
      const receipt = await collection.settle(payment, signal);
      this.#bill.receipts.push(receipt);
      if (!receipt.success) return { funded: false, reason: receipt.errorReason };
    }
    return { funded: await collection.fund() };
  }

  #demand(due: Charge, held: Bill["held"], reason?: string): RunResult {
    const { request, host } = this.#turn;
    // What was held for this turn stays until the turn is over, in case it is attempted again.
    saveBill(host, request.taskId, Object.assign(this.#bill, { due }, held && { held }));
    const demand = this.#terms.demand(due, request.caller, this.#attachment.url, reason && refusedBecause(reason));
    // The extension's own text was written for x402 version 1, whose readers look for these fields.
    const { url: resource, description, mimeType } = demand.resource;
    const accepts = demand.accepts.map((offer) => ({
      ...offer,
      maxAmountRequired: offer.amount,
      resource,
      description,
      mimeType,
    }));
    const { receipts } = this.#bill;
    this.#turn.annotate({
      [STATUS]: reason ? "payment-failed" : "payment-required",
      [REQUIRED]: { ...demand, accepts },
      ...(reason && { [ERROR]: errorCode(reason) }),
      ...((reason || receipts.length > 0) && { [RECEIPTS]: receipts }),
    });
    return this.#turn.skip(endWith("input-required", `${demand.error} Reply with the payment, or "no" to decline.`));
  }
}
