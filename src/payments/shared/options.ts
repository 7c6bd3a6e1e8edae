import type { FacilitatorClient } from "@x402/core/server";
import type { PaymentRequired, PaymentRequirements } from "@x402/core/types";
import type { TurnRequest } from "../../plugin/core.ts";

/** Every amount is a whole number of the asset's smallest unit: 10000n is one cent of USDC. */

export type PricedRequest = Pick<TurnRequest, "caller" | "text" | "parts" | "metadata">;

/** One way to pay. A scheme other than `exact` may have other fields. */
export type Offer = Pick<PaymentRequirements, "scheme" | "network"> &
  Partial<PaymentRequirements> &
  Record<string, unknown>;

export type Demand = Omit<PaymentRequired, "accepts"> & { accepts: Offer[] };

export type Facilitator = Pick<FacilitatorClient, "verify" | "settle">;

export interface PaymentsOptions<Env = Record<string, string | undefined>> {
  /** The price of a task, where 0n is free. Default: `X402_PRICE`. */
  price?: bigint | ((request: PricedRequest) => bigint | Promise<bigint>);
  /** The price of one call of each tool that is wrapped in `paidTool`, by the tool's name. */
  toolPrices?: Record<string, bigint>;
  /** How many of a task's questions can be answered before it must be paid for again. Default: 5. */
  freeAnswers?: number;
  /** The least that an authenticated caller pays at once. What is left over is its balance. Default: `X402_PREPAY`. */
  prepay?: bigint;
  /** Verifies and settles payments. Default: the one at `X402_FACILITATOR_URL`. */
  facilitator?: (env: Env) => Facilitator;
  /**
   * Changes each demand, such as to add an offer or an extension. A payment for any of its offers covers
   * the charge. It runs again when the payment comes, and should then give the same offers.
   */
  demand?: (demand: PaymentRequired, env: Env) => Demand | Promise<Demand>;
}

/** A wallet that can sign, such as viem's `privateKeyToAccount(key)`. */
export interface Signer {
  address: `0x${string}`;
  signTypedData(data: never): Promise<`0x${string}`>;
}

/** A wallet that is handed a whole offer, such as a hosted one or one for another chain. */
export interface OfferSigner {
  address: string;
  /** Returns x402's `payload`. `key` is the same when the node runs again. */
  pay(offer: PaymentRequirements, key: string): Promise<Record<string, unknown>>;
}

/** A payment is made only if all of these limits allow it. */
export interface PayingFetchOptions {
  signer: Signer | OfferSigner;
  /** Host names, such as `api.example.com`. */
  hosts: string[];
  /** CAIP-2 ids, such as `eip155:8453`. */
  networks: string[];
  /** Token contracts. The caps add them up, so they should have the same decimals and value. */
  assets: string[];
  maxPerCall: bigint;
  maxPerConversation: bigint;
  /** The most that this wallet may spend in a UTC day, across all conversations. */
  maxPerDay: bigint;
  /** The user is asked before any payment that is larger than this. */
  askAbove?: bigint;
  /** How long an authorisation may stay valid, whatever the seller asks for. Default: 600. */
  maxValiditySeconds?: number;
  /** With `remoteAgent`, pays inside the task where the card offers that. Default: true. */
  inBand?: boolean;
  /** Sends the requests. Default: the global `fetch`. */
  fetch?: (request: Request) => Promise<Response>;
}
