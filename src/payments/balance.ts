import { account } from "../account/names.ts";
import { type Place, procedure } from "../procedures.ts";
import { ANONYMOUS } from "../protocol/model.ts";
import type { Bindings } from "../settings.ts";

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

const totalOf = ({ records }: Place): bigint => BigInt(records.get<string>(TOTAL) ?? 0);

function add(place: Place, key: string, amount: bigint): void {
  if (place.records.get(key)) return;
  place.records.set(key, String(amount));
  place.records.set(TOTAL, String(totalOf(place) + amount));
}

const read = procedure<null, string, Place>("payments.balance", (place) => String(totalOf(place)));

const move = procedure<{ deposit?: Movement; draw?: Movement }, boolean, Place>(
  "payments.move",
  (place, { deposit, draw }) => {
    if (deposit) add(place, `in ${deposit.id}`, BigInt(deposit.amount));
    if (!draw) return false;
    // A draw that was slow to arrive must not take what its charge's refund could no longer give back.
    const open = !place.records.get(`back ${draw.id}`);
    if (open && totalOf(place) >= BigInt(draw.amount)) add(place, `out ${draw.id}`, -BigInt(draw.amount));
    return open && place.records.get(`out ${draw.id}`) !== undefined;
  },
);

const refund = procedure<string, boolean, Place>("payments.refund", (place, id) => {
  const drawn = -BigInt(place.records.get<string>(`out ${id}`) ?? 0);
  add(place, `back ${id}`, drawn);
  return drawn > 0n;
});

export class Balance {
  readonly #account: ReturnType<typeof account>;

  /** The anonymous caller is everyone, so its credit stays in the conversation that earned it. */
  constructor(env: Bindings, { callerId, contextId, network, asset }: BalanceOwner) {
    this.#account = account(
      env,
      "balance",
      network,
      asset.toLowerCase(),
      callerId,
      callerId === ANONYMOUS.id ? contextId : "",
    );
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
