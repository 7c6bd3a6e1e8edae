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

function add(storage: ObjectStorage, key: string, amount: bigint): void {
  if (storage.records.get(key)) return;
  storage.records.set(key, String(amount));
  storage.records.set(TOTAL, String(totalOf(storage) + amount));
}

const read = procedure<null, string, ObjectStorage>("payments.balance", (storage) => String(totalOf(storage)));

const move = procedure<{ deposit?: Movement; draw?: Movement }, boolean, ObjectStorage>(
  "payments.move",
  (storage, { deposit, draw }) => {
    if (deposit) add(storage, `in ${deposit.id}`, BigInt(deposit.amount));
    if (!draw) return false;
    // A draw that was slow to arrive must not take what its charge's refund could no longer give back.
    const open = !storage.records.get(`back ${draw.id}`);
    if (open && totalOf(storage) >= BigInt(draw.amount)) add(storage, `out ${draw.id}`, -BigInt(draw.amount));
    return open && storage.records.get(`out ${draw.id}`) !== undefined;
  },
);

const refund = procedure<string, boolean, ObjectStorage>("payments.refund", (storage, id) => {
  const drawn = -BigInt(storage.records.get<string>(`out ${id}`) ?? 0);
  add(storage, `back ${id}`, drawn);
  return drawn > 0n;
});

export class Balance {
  readonly #account: SharedObject;

  /** The anonymous caller is everyone, so its credit stays in the conversation that earned it. */
  constructor(env: Bindings, { callerId, contextId, network, asset }: BalanceOwner) {
    const scope = callerId === ANONYMOUS.id ? contextId : "";
    this.#account = sharedObjectAt(env, "balance", network, asset.toLowerCase(), callerId, scope);
  }

  async total(): Promise<bigint> {
    return BigInt(await read.callIn(this.#account, null));
  }

  /** Both at once, so that no other charge gets between them. Says whether the draw was covered. */
  move(movements: { deposit?: Movement; draw?: Movement }): Promise<boolean> {
    return move.callIn(this.#account, movements);
  }

  /** Says whether there was a draw to give back. */
  refund(chargeId: string): Promise<boolean> {
    return refund.callIn(this.#account, chargeId);
  }
}
