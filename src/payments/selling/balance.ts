import type { Bindings } from "../../plugin/core.ts";
import type { SharedObject } from "../../plugin/procedures.ts";
import { type ObjectStorage, procedure, sharedObjectAt } from "../../plugin/procedures.ts";
import { ANONYMOUS } from "../../protocol/model.ts";

/**
 * What a caller has paid and not yet used. Every payment goes in and every charge comes out, so a
 * prepayment and the credit for a failed run are the same thing. Each change has an id, and counts once.
 */

export interface BalanceOwner {
  callerId: string;
  contextId: string;
  network: string;
  asset: string;
}

interface Movement {
  id: string;
  amount: string;
}

const TOTAL = "total";

const totalOf = ({ records }: ObjectStorage): bigint => BigInt(records.get<string>(TOTAL) ?? 0);

function addOnce(storage: ObjectStorage, key: string, amount: bigint): void {
  if (storage.records.get(key)) return;
  storage.records.set(key, String(amount));
  storage.records.set(TOTAL, String(totalOf(storage) + amount));
}

const read = procedure<null, string, ObjectStorage>("payments.balance", (storage) => String(totalOf(storage)));

const move = procedure<{ deposit?: Movement; draw?: Movement }, boolean, ObjectStorage>(
  "payments.move",
  (storage, { deposit, draw }) => {
    if (deposit) addOnce(storage, `in ${deposit.id}`, BigInt(deposit.amount));
    if (!draw) return false;
    // A draw that arrives after its charge's refund is ignored, because nothing would give it back.
    const notRefunded = !storage.records.get(`back ${draw.id}`);
    if (notRefunded && totalOf(storage) >= BigInt(draw.amount))
      addOnce(storage, `out ${draw.id}`, -BigInt(draw.amount));
    return notRefunded && storage.records.get(`out ${draw.id}`) !== undefined;
  },
);

const refund = procedure<string, boolean, ObjectStorage>("payments.refund", (storage, id) => {
  const drawn = -BigInt(storage.records.get<string>(`out ${id}`) ?? 0);
  addOnce(storage, `back ${id}`, drawn);
  return drawn > 0n;
});

export class Balance {
  readonly #account: SharedObject;

  /** All anonymous callers share one id, so their balance is kept for each conversation separately. */
  constructor(env: Bindings, { callerId, contextId, network, asset }: BalanceOwner) {
    const scope = callerId === ANONYMOUS.id ? contextId : "";
    this.#account = sharedObjectAt(env, "balance", network, asset.toLowerCase(), callerId, scope);
  }

  async total(): Promise<bigint> {
    return BigInt(await read.callIn(this.#account, null));
  }

  /**
   * Deposits and draws in one call, so that no other charge can spend the deposit first. Returns whether the balance
   * covered the draw.
   */
  move(movements: { deposit?: Movement; draw?: Movement }): Promise<boolean> {
    return move.callIn(this.#account, movements);
  }

  /** Gives a charge's draw back, and returns whether there was one. */
  refund(chargeId: string): Promise<boolean> {
    return refund.callIn(this.#account, chargeId);
  }
}
