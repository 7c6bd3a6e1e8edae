import { HTTPFacilitatorClient } from "@x402/core/http";
import {
  type PaymentPayload,
  type PaymentRequirements,
  SettleError,
  type SettleResponse,
  VerifyError,
} from "@x402/core/types";
import { z } from "zod";
import { account } from "../account/names.ts";
import { describeError, log } from "../log.ts";
import { ProtocolError } from "../protocol/errors.ts";
import type { Bindings } from "../settings.ts";
import { NONCE_USED } from "./extension.ts";
import { ADDRESS, type Terms } from "./terms.ts";

/** One signed payment on its way in: verified, claimed, and settled. */

const TIMEOUT_MS = 30_000;

/** How far the chain's clock may be behind ours. */
const CLOCK_MARGIN_SECONDS = 60;

/** The selector of EIP-3009's `authorizationState(address,bytes32)`. */
const AUTHORIZATION_STATE = "0xe94a0102";

const address = z.string().regex(ADDRESS);
const digits = z.coerce.string().regex(/^\d{1,78}$/);

/** Checked here, because a facilitator's flows differ in what they let through. Versions 1 and 2 agree on this much. */
const signed = z.object({
  payload: z.object({
    signature: z.string().regex(/^0x([0-9a-fA-F]{2}){1,4096}$/),
    authorization: z.object({
      from: address,
      to: address,
      value: digits,
      validAfter: digits,
      validBefore: digits,
      nonce: z.string().regex(/^0x[0-9a-fA-F]{64}$/),
    }),
  }),
});

export type Signed = z.infer<typeof signed>["payload"];

export const readSigned = (value: unknown): Signed | undefined => signed.safeParse(value).data?.payload;

export const paymentId = (network: string, { authorization: { from, nonce } }: Signed): string =>
  `${network} ${from} ${nonce}`.toLowerCase();

export interface Payment {
  id: string;
  signed: Signed;
  /** Ours, and never the payer's own account of what it accepted. */
  requirements: PaymentRequirements;
}

export type Settlement = { state: "paid" | "refused" | "lost"; receipt: SettleResponse } | { state: "unknown" };

const facilitator = (terms: Terms): HTTPFacilitatorClient =>
  new HTTPFacilitatorClient({ url: terms.facilitatorUrl, timeoutMs: TIMEOUT_MS });

const asRequest = ({ signed, requirements }: Payment): [PaymentPayload, PaymentRequirements] => [
  { x402Version: 2, accepted: requirements, payload: signed },
  requirements,
];

/** Why the facilitator would not settle a payment, or nothing if it would. Throws if it cannot say. */
async function objection(terms: Terms, payment: Payment): Promise<string | undefined> {
  try {
    const { isValid, invalidReason } = await facilitator(terms).verify(...asRequest(payment));
    return isValid ? undefined : (invalidReason ?? "invalid_payload");
  } catch (error) {
    if (error instanceof VerifyError && error.statusCode < 500) return error.invalidReason ?? "invalid_payload";
    log("error", "facilitator failed", { cause: describeError(error) });
    throw new ProtocolError(
      "UNAVAILABLE",
      "The payment could not be verified, and was not taken. Send it again shortly.",
      { "Retry-After": "5" },
    );
  }
}

/**
 * Verifies a payment, and claims its nonce for one message, across all callers and conversations.
 * Returns why it is refused, or nothing if it may be settled.
 */
export async function verifyAndClaim(
  env: Bindings,
  terms: Terms,
  payment: Payment,
  claimant: string,
): Promise<string | undefined> {
  const { to, value } = payment.signed.authorization;
  const nonce = account(env, "nonce", payment.id);
  if (((await nonce.claimed()) ?? claimant) !== claimant) return "nonce_already_used";
  if (to.toLowerCase() !== payment.requirements.payTo.toLowerCase()) return "recipient_mismatch";
  if (BigInt(value) !== BigInt(payment.requirements.amount)) return "amount_mismatch";
  const reason = await objection(terms, payment);
  // A repeat that is a moment behind its first finds the nonce used, by itself.
  if (reason) return NONCE_USED.test(reason) && (await nonce.claimed()) === claimant ? undefined : reason;
  return (await nonce.claim(claimant)) === claimant ? undefined : "nonce_already_used";
}

export async function settle(terms: Terms, payment: Payment): Promise<Settlement> {
  const refusal = (reason: string | undefined): Settlement =>
    /pending|unexpected|timeout/.test(reason ?? "")
      ? { state: "unknown" }
      : ended("refused", payment, reason ?? "settlement_failed");
  try {
    const { success, transaction, errorReason } = await facilitator(terms).settle(...asRequest(payment));
    return success ? ended("paid", payment, undefined, transaction) : refusal(errorReason);
  } catch (error) {
    if (error instanceof SettleError && error.statusCode < 500) return refusal(error.errorReason);
    log("warn", "settlement unknown", { payment: payment.id, cause: describeError(error) });
    return { state: "unknown" };
  }
}

/**
 * Finds out what became of a settlement whose answer never came. Settling the same authorisation
 * again is safe, as the chain takes a nonce once. A refusal proves nothing: the first may still land.
 */
export async function reconcile(terms: Terms, payment: Payment): Promise<Settlement> {
  const expired = Number(payment.signed.authorization.validBefore) + CLOCK_MARGIN_SECONDS < Date.now() / 1000;
  const again = expired ? undefined : await settle(terms, payment);
  if (again?.state === "paid") return again;
  try {
    const used = terms.rpcUrl
      ? await usedOnChain(terms.rpcUrl, payment)
      : NONCE_USED.test((again?.state === "refused" && again.receipt.errorReason) || "") ||
        NONCE_USED.test((await objection(terms, payment)) ?? "");
    if (used) return ended("paid", payment);
    // A facilitator only says of an expired authorisation that it has expired.
    return expired ? ended(terms.rpcUrl ? "refused" : "lost", payment, "expired") : { state: "unknown" };
  } catch {
    return { state: "unknown" };
  }
}

async function usedOnChain(rpcUrl: string, { signed, requirements }: Payment): Promise<boolean> {
  const { from, nonce } = signed.authorization;
  const call = { to: requirements.asset, data: AUTHORIZATION_STATE + from.slice(2).padStart(64, "0") + nonce.slice(2) };
  const response = await fetch(rpcUrl, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "eth_call", params: [call, "latest"] }),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  return BigInt((await response.json<{ result: string }>()).result) === 1n;
}

function ended(
  state: "paid" | "refused" | "lost",
  { signed, requirements }: Payment,
  errorReason?: string,
  transaction = "",
): Settlement {
  return {
    state,
    receipt: {
      success: state === "paid",
      errorReason,
      transaction,
      network: requirements.network,
      payer: signed.authorization.from,
    },
  };
}
