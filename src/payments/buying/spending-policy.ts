import { PaymentRequiredV2Schema } from "@x402/core/schemas";
import type { PaymentRequirements } from "@x402/core/types";
import { type ObjectStorage, procedure, sharedObjectAt, type TurnStorage } from "../../plugin/procedures.ts";
import { SetupError } from "../../util/errors.ts";
import type { PayingFetchOptions } from "../shared/options.ts";
import { EVM_ADDRESS, takesAuthorization } from "../shared/x402.ts";

export const notPaid = (reason: string): Error => new Error(`Nothing was paid: ${reason}.`);

interface Reservation {
  key: string;
  amount: string;
  cap: string;
}

/**
 * Counts an amount against a cap, once for each key. It awaits nothing, so no other reservation can come between the
 * check and the write.
 */
function reserve({ records }: ObjectStorage, { key, amount, cap }: Reservation): boolean {
  if (records.get(`payments.reserved ${key}`)) return true;
  const total = BigInt(records.get<string>("payments.reserved") ?? 0) + BigInt(amount);
  if (total > BigInt(cap)) return false;
  records.set("payments.reserved", String(total));
  records.set(`payments.reserved ${key}`, amount);
  return true;
}

function release({ records }: ObjectStorage, { key, amount }: Reservation): void {
  records.set("payments.reserved", String(BigInt(records.get<string>("payments.reserved") ?? 0) - BigInt(amount)));
  records.set(`payments.reserved ${key}`, undefined);
}

const reserveForDay = procedure<Reservation, boolean, ObjectStorage>("payments.reserve", reserve);

const isAllowed = (allowed: string[] | undefined, value: string): boolean =>
  (allowed ?? []).some((entry) => entry.trim().toLowerCase() === value.toLowerCase());

/** What an agent may spend. */
export class SpendingPolicy {
  readonly #options: PayingFetchOptions;

  constructor(options: PayingFetchOptions) {
    for (const cap of ["maxPerCall", "maxPerConversation", "maxPerDay", "askAbove"] as const) {
      if (/^\d+$/.test(String(options[cap] ?? 0))) continue;
      throw new SetupError(
        `${cap} of payingFetch must be a whole number of the asset's smallest unit, such as 10000n.`,
      );
    }
    this.#options = options;
  }

  requireHost(url: string): string {
    const { hostname } = new URL(url);
    if (isAllowed(this.#options.hosts, hostname)) return hostname;
    throw notPaid(`${hostname} is not among the hosts that may be paid`);
  }

  /** Returns the cheapest of a demand's offers that the policy allows, and throws if there is none. */
  choose(url: string, demand: unknown): PaymentRequirements {
    const { signer, networks, assets, maxPerCall = 0n } = this.#options;
    const hostname = this.requireHost(url);
    const offers = (PaymentRequiredV2Schema.safeParse(demand).data?.accepts ?? []) as PaymentRequirements[];
    const [cheapest] = offers
      .filter(({ scheme, amount }) => scheme === "exact" && /^\d{1,78}$/.test(amount))
      .filter((offer) => "pay" in signer || (takesAuthorization(offer) && EVM_ADDRESS.test(offer.payTo)))
      .filter(({ network, asset }) => isAllowed(networks, network) && isAllowed(assets, asset))
      .sort((a, b) => Number(BigInt(a.amount) - BigInt(b.amount)));
    if (!cheapest) throw notPaid(`${hostname} makes no exact x402 version 2 offer in an allowed asset and network`);
    if (BigInt(cheapest.amount) > maxPerCall)
      throw notPaid(`${cheapest.amount} is over the cap of ${maxPerCall} for a call`);
    return cheapest;
  }

  needsApproval({ amount }: PaymentRequirements): boolean {
    return this.#options.askAbove !== undefined && BigInt(amount) > this.#options.askAbove;
  }

  /**
   * A reservation is never given back once it is signed for, because a seller can settle the payment whatever it
   * answers.
   */
  async reserve(storage: TurnStorage, key: string, amount: string): Promise<void> {
    const { signer, maxPerConversation = 0n, maxPerDay = 0n } = this.#options;
    const inConversation = { key, amount, cap: String(maxPerConversation) };
    if (!reserve(storage, inConversation))
      throw notPaid(`it would pass the cap of ${maxPerConversation} for a conversation`);
    const today = sharedObjectAt(
      storage.env,
      "spending",
      signer.address.toLowerCase(),
      new Date().toISOString().slice(0, 10),
    );
    if (await reserveForDay.callIn(today, { key, amount, cap: String(maxPerDay) })) return;
    release(storage, inConversation);
    throw notPaid(`it would pass the cap of ${maxPerDay} for a day`);
  }
}
