import type { RunResult, TurnRequest } from "../../plugin/core.ts";
import { readConsent, textOutcome } from "../../plugin/core.ts";
import type { PluginTurn } from "../../plugin/hooks.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { derivedUuid } from "../../protocol/ids.ts";
import { isFinished, type TaskState } from "../../protocol/model.ts";
import { ERROR, errorCode, PAYLOAD, RECEIPTS, REQUIRED, STATUS, usesExtension } from "../shared/a2a-extension.ts";
import { amountDue, type Bill, billOf, demandIdFor, saveBill } from "./bill.ts";
import { ChargeCollector } from "./charge-collector.ts";
import { demandIdOf, matchPayment, type Payment, readPayment } from "./payment.ts";
import type { Charge, Pricing } from "./pricing.ts";
import { verifyAndClaim } from "./settlement.ts";
import { withVersion1Fields } from "./version-1.ts";

/** What the Worker passes to the gate. */
export interface TurnPayment {
  /** The agent's own, which a demand names. */
  url: string;
  /** From a header, and already verified and claimed. */
  payment?: Payment;
  /** The price that the payment was asked for, in case a price function has since changed its mind. */
  quoted?: string;
  /** The demand that the payment answers, if that is for an open task. */
  demandId?: string;
}

/** Where a tool leaves its charge when it pauses, and where it is told that the caller declined. */
export const toolChargeKey = (interruptId: string): string => `payments.asked ${interruptId}`;
export const toolDeclinedKey = (chargeId: string): string => `payments.declined ${chargeId}`;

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
    const { request, key, storage, byOwner, opensTask, resumed } = this.#turn;
    const bill = this.#bill;
    if (byOwner && opensTask) saveBill(storage, request.taskId, Object.assign(bill, { free: true }));
    // The owner's own message has no price, but it does not settle what the caller owes.
    const isOwnersMessage = byOwner && !bill.due;
    // A turn that was let through for free stays free when it wakes, whatever the price is by then.
    const isFree = bill.cleared !== key && (isOwnersMessage || resumed);
    if (isFree) bill.held = undefined;
    const stopped = bill.cleared === key || isFree ? undefined : await this.#clear();
    if (stopped) return stopped;
    if (bill.receipts.length > 0 && usesExtension(request.extensions)) {
      this.#turn.annotate({ [STATUS]: "payment-completed", [RECEIPTS]: bill.receipts });
    }
    const collector = ChargeCollector.find(storage, bill.charge ?? "");
    if (collector?.givenBack) throw new Error("The run failed before a crash, and its price was given back.");
    collector?.earn();
    // The task's end would do this too, but only after the caller has heard of the failure.
    const close = async (state: TaskState): Promise<void> => collector?.close(state).catch(() => {});

    const result = await next({ ...request, ...bill.held }).catch(async (error) => {
      await close("failed");
      throw error;
    });
    if (isFinished(result.outcome.state)) await close(result.outcome.state);
    const due = storage.taskRecords.get<Charge>(toolChargeKey(result.pause?.interruptId ?? ""));
    const { outcome } = due ? await this.#demand(due, undefined) : result;
    return { ...result, outcome, wantsData: bill.wantsData };
  }

  /** Lets the turn through, or ends it. */
  async #clear(): Promise<RunResult | undefined> {
    const { request, key, storage } = this.#turn;
    const bill = this.#bill;
    const { payment, quoted, demandId = demandIdOf(readPayment(request.metadata[PAYLOAD])) } = this.#attachment;
    const late = demandId !== undefined && demandId !== demandIdFor(request.taskId, bill);
    const owing =
      bill.due || request.metadata[PAYLOAD] === undefined ? await amountDue(this.#pricing, bill, request) : undefined;
    // It was meant for a task that is over, or paid already. Its text is no request, and no answer either.
    if (!owing && (late || request.metadata[PAYLOAD] !== undefined)) {
      return this.#turn.skip(textOutcome("input-required", this.#turn.say("nothingDue")));
    }
    const charge =
      bill.due ?? (owing && { price: (!late && quoted) || owing.price, id: derivedUuid(request.taskId, key) });
    const held = bill.due && !bill.due.tool ? bill.held : undefined;
    // The request itself may read like a no, as "Cancel my booking" does.
    const asksAgain = payment !== undefined || (held?.messageId === request.messageId && held.text === request.text);
    if (bill.due && !asksAgain && declinesToPay(request)) {
      if (!bill.due.tool) return this.#declined();
      storage.taskRecords.set(toolDeclinedKey(bill.due.id), true);
    } else if (charge) {
      const { funded, reason } = late ? { funded: false, reason: "duplicate_payment" } : await this.#collect(charge);
      const { messageId, text, parts, metadata, referenceTaskIds } = request;
      const waiting = held ?? { messageId, text, parts, metadata, referenceTaskIds };
      if (!funded) return this.#demand(charge, charge.tool ? undefined : waiting, reason);
      if (!charge.tool) {
        if (bill.charge) storage.onTaskEnd(bill.charge);
        Object.assign(bill, { freeAnswers: this.#pricing.freeAnswers, charge: charge.id, price: charge.price });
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
    return this.#turn.skip(textOutcome("canceled", this.#turn.say("notPaid")));
  }

  /** Verify, claim, settle, and only then draw the price. */
  async #collect(charge: Charge): Promise<{ funded: boolean; reason?: string }> {
    const { request, storage, key, signal } = this.#turn;
    const collector = ChargeCollector.open(storage, charge, request);
    let { payment } = this.#attachment;
    if (!payment && request.metadata[PAYLOAD] !== undefined) {
      const sent = readPayment(request.metadata[PAYLOAD]);
      const claimant = derivedUuid(request.caller.id, charge.id, key);
      payment = sent && matchPayment(sent, await this.#offers(charge), claimant);
      if (!payment) return { funded: false, reason: "invalid_payload" };
      const verifying = collector.has(payment)
        ? undefined
        : verifyAndClaim(storage.env, this.#pricing, payment, claimant);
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

  #offers(charge: Charge, reason?: string): ReturnType<Pricing["demand"]> {
    const { caller, taskId } = this.#turn.request;
    return this.#pricing.demand(charge, {
      caller,
      url: this.#attachment.url,
      demandId: demandIdFor(taskId, this.#bill),
      reason,
      say: this.#turn.say,
    });
  }

  async #demand(due: Charge, held: Bill["held"], reason?: string): Promise<RunResult> {
    const { request, storage, wantsData } = this.#turn;
    // What was held for this turn stays until the turn is over, in case it is attempted again.
    saveBill(storage, request.taskId, Object.assign(this.#bill, { due }, held && { held }, wantsData && { wantsData }));
    const { worth: _, ...demand } = await this.#offers(due, reason);
    // The extension's own text was written for x402 version 1.
    const accepts = withVersion1Fields(demand);
    const { receipts } = this.#bill;
    this.#turn.annotate({
      [STATUS]: reason ? "payment-failed" : "payment-required",
      [REQUIRED]: { ...demand, accepts },
      ...(reason && { [ERROR]: errorCode(reason) }),
      ...((reason || receipts.length > 0) && { [RECEIPTS]: receipts }),
    });
    return this.#turn.skip(textOutcome("input-required", `${demand.error} ${this.#turn.say("howToPay")}`));
  }
}
