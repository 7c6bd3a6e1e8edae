import type { SettleResponse } from "@x402/core/types";
import type { TurnRequest } from "../../plugin/core.ts";
import { type ConversationStorage, procedure, type TurnStorage } from "../../plugin/procedures.ts";
import type { TaskState } from "../../protocol/model.ts";
import { addToLedger, type LedgerEntry } from "../shared/ledger.ts";
import { Balance, type BalanceOwner } from "./balance.ts";
import type { Payment } from "./payment.ts";
import { type Charge, pricingOf } from "./pricing.ts";
import { reconcile, type Settlement, settle } from "./settlement.ts";

const MAX_RECONCILE_WAIT_MS = 15_000;

/** How far a charge has got. It outlives its task, as the job that closes it runs after the task's end. */
interface StoredCharge extends Charge, BalanceOwner {
  taskId: string;
  /** The latest payment that was offered for it. */
  payment?: Payment;
  /**
   * `funded` is drawn from the balance. A tool is then `started`, and `earned` once it has returned; a task
   * is `earned` as it starts. `closed` is given back or never drawn.
   */
  stage: "open" | "funded" | "started" | "earned" | "closing" | "closed";
}

const settlementKey = (paymentId: string): string => `payments.settlement ${paymentId}`;

export const settlementOf = ({ records }: ConversationStorage, paymentId: string): Settlement | undefined =>
  records.get(settlementKey(paymentId));

/** Runs when a charge's task is finished, however that came about. */
const closeAtEnd = procedure<string>("payments.close", async (storage, id, job) => {
  await ChargeCollector.find(storage, id)?.close(job?.taskState);
});

/**
 * Collects one charge. Each step is stored before it is taken and is safe to repeat, so it can resume after a crash.
 */
export class ChargeCollector {
  readonly #storage: ConversationStorage;
  readonly #stored: StoredCharge;

  private constructor(storage: ConversationStorage, stored: StoredCharge) {
    this.#storage = storage;
    this.#stored = stored;
  }

  static find(storage: ConversationStorage, id: string): ChargeCollector | undefined {
    const stored = storage.records.get<StoredCharge>(`payments.charge ${id}`);
    return stored && new ChargeCollector(storage, stored);
  }

  static open(storage: TurnStorage, charge: Charge, { caller, contextId, taskId }: TurnRequest): ChargeCollector {
    const found = ChargeCollector.find(storage, charge.id);
    if (found) return found;
    const { network, asset } = pricingOf(storage.env);
    const owner = { callerId: caller.id, contextId, taskId, network, asset: asset.asset };
    const opened = new ChargeCollector(storage, { ...charge, ...owner, stage: "open" });
    opened.#save({});
    storage.onTaskEnd(charge.id, closeAtEnd.job(charge.id, { lane: `close ${charge.id}`, essential: true }));
    return opened;
  }

  get givenBack(): boolean {
    return this.#stored.stage === "closing" || this.#stored.stage === "closed";
  }

  /** Whether an earlier attempt has already accepted this payment for the charge, and it was not refused since. */
  has(payment: Payment): boolean {
    return this.#stored.payment?.id === payment.id && settlementOf(this.#storage, payment.id)?.state !== "refused";
  }

  /**
   * Settles a payment that is verified and claimed. If the result is unclear, this keeps checking until it is known.
   */
  async settle(payment: Payment, signal: AbortSignal): Promise<SettleResponse> {
    const pricing = pricingOf(this.#storage.env);
    let settlement = this.has(payment) ? settlementOf(this.#storage, payment.id) : undefined;
    if (!settlement) {
      this.#save({ payment });
      this.#saveSettlement(payment, { state: "unknown" });
      settlement = await settle(this.#storage.env, pricing, payment);
      if ("pendingSince" in settlement) this.#saveSettlement(payment, settlement);
    }
    for (let wait = 250; settlement.state === "unknown"; wait = Math.min(wait * 2, MAX_RECONCILE_WAIT_MS)) {
      await scheduler.wait(wait, { signal });
      settlement = await reconcile(this.#storage.env, pricing, payment, settlement);
    }
    this.#saveSettlement(payment, settlement);
    return settlement.receipt;
  }

  /** Takes the price from the caller's balance, with any settled payment put in first. Says whether it was enough. */
  async fund(): Promise<boolean> {
    const { id, price, stage } = this.#stored;
    if (stage !== "open") return !this.givenBack;
    if (!(await this.#balance.move({ deposit: this.#deposit, draw: { id, amount: price } }))) return false;
    this.#addLedgerRow("charged");
    this.#save({ stage: "funded" });
    return true;
  }

  start(): void {
    if (this.#stored.stage === "funded") this.#save({ stage: "started" });
  }

  earn(): void {
    if (this.#stored.stage === "funded" || this.#stored.stage === "started") this.#save({ stage: "earned" });
  }

  /** Gives back what was not delivered, now that the task or the tool's call has ended in this state. */
  async close(state: TaskState | undefined): Promise<void> {
    const { id, stage, tool, payment } = this.#stored;
    const delivered = stage === "earned" && (tool !== undefined || (state !== "failed" && state !== "rejected"));
    // A tool that is canceled after it has started stays charged, or a caller could take its output as it arrives and
    // cancel just before the end.
    const canceledAfterStart = stage === "started" && state === "canceled";
    if (stage === "closed" || delivered || canceledAfterStart) return;
    // The stage is saved before any money moves. A turn that is over cannot store anything, so it stops here.
    this.#save({ stage: "closing" });
    const stored = payment && settlementOf(this.#storage, payment.id);
    if (payment && stored?.state === "unknown") {
      const settlement = await reconcile(this.#storage.env, pricingOf(this.#storage.env), payment, stored);
      if (settlement.state === "unknown") throw new Error(`The settlement of ${payment.id} is still unknown.`);
      this.#saveSettlement(payment, settlement);
    }
    if (this.#deposit) await this.#balance.move({ deposit: this.#deposit });
    if (await this.#balance.refund(id)) {
      // A crash just after the draw would have left it out of the ledger, so it is recorded again here.
      this.#addLedgerRow("charged");
      this.#addLedgerRow("credited");
    }
    this.#save({ stage: "closed" });
  }

  get #balance(): Balance {
    return new Balance(this.#storage.env, this.#stored);
  }

  get #deposit(): { id: string; amount: string } | undefined {
    const { payment } = this.#stored;
    return payment && settlementOf(this.#storage, payment.id)?.state === "paid"
      ? { id: payment.id, amount: payment.worth ?? String(payment.requirements.amount) }
      : undefined;
  }

  #saveSettlement({ id, requirements }: Payment, settlement: Settlement): void {
    this.#storage.records.set(settlementKey(id), settlement);
    if (settlement.state !== "paid" && settlement.state !== "lost") return;
    const { payer, transaction, amount: settled = "" } = settlement.receipt;
    // An offer of credits names neither an asset nor an amount.
    const { scheme, network, payTo, asset = scheme, amount = /^\d+$/.test(settled) ? settled : "0" } = requirements;
    const kind = settlement.state === "paid" ? "received" : "unconfirmed-in";
    this.#addLedgerRow(kind, { id, amount, network, asset, payer, payTo, transaction });
  }

  #addLedgerRow(kind: LedgerEntry["kind"], details: Partial<LedgerEntry> = {}): void {
    const { id, price: amount, network, asset, callerId: caller, contextId, taskId, tool } = this.#stored;
    addToLedger(this.#storage, { id, kind, amount, network, asset, caller, contextId, taskId, tool, ...details });
  }

  #save(changes: Partial<StoredCharge>): void {
    this.#storage.records.set(`payments.charge ${this.#stored.id}`, Object.assign(this.#stored, changes));
  }
}
