import { Buffer } from "node:buffer";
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
import { parseJson } from "../json.ts";
import { describeError, log } from "../log.ts";
import { ProtocolError } from "../protocol/errors.ts";
import type { Caller } from "../protocol/model.ts";
import type { Bindings } from "../settings.ts";
import { type Fate, fateOnChain } from "./chain.ts";
import { NONCE_USED } from "./extension.ts";
import { ADDRESS, type Terms } from "./terms.ts";

/** One signed payment on its way in: verified, claimed, and settled. */

const TIMEOUT_MS = 30_000;

/** How far the chain's clock may be behind ours. */
const CLOCK_MARGIN_SECONDS = 60;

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

/** What one of x402's headers holds, or nothing if it is missing or broken. */
export const decodeHeader = (header: string | null): unknown =>
  parseJson(Buffer.from(header ?? "", "base64").toString());

export const readSigned = (value: unknown): Signed | undefined => signed.safeParse(value).data?.payload;

export const paymentId = (network: string, { authorization: { from, nonce } }: Signed): string =>
  `${network} ${from} ${nonce}`.toLowerCase();

export interface Payment {
  id: string;
  signed: Signed;
  /** Ours, and never the payer's own account of what it accepted. */
  requirements: PaymentRequirements;
}

export const paymentFor = (terms: Terms, signed: Signed, price: string, caller: Caller): Payment => ({
  id: paymentId(terms.network, signed),
  signed,
  requirements: terms.requirements(price, caller),
});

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
  const refusal = (reason = "settlement_failed"): Settlement => {
    if (/pending|unexpected|timeout/.test(reason)) return { state: "unknown" };
    // A facilitator also says these of a transfer that it has sent, and a payer can bring them about.
    if (!NONCE_USED.test(reason) && !/transaction_failed/.test(reason)) return ended("refused", payment, reason);
    return terms.rpcUrl ? { state: "unknown" } : ended("lost", payment, reason);
  };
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
    const fate = terms.rpcUrl
      ? await fateOnChain(terms.rpcUrl, payment.requirements.asset, payment.signed.authorization)
      : await fateByFacilitator(terms, payment, again);
    if (typeof fate === "object") return ended("paid", payment, undefined, fate.transaction);
    if (fate === "spent elsewhere") return ended("refused", payment, "nonce_already_used");
    return expired ? ended(fate === "unused" ? "refused" : "lost", payment, "expired") : { state: "unknown" };
  } catch {
    return { state: "unknown" };
  }
}

/** A facilitator can only say that a nonce is used, and of an expired authorisation not even that. */
async function fateByFacilitator(terms: Terms, payment: Payment, again: Settlement | undefined): Promise<Fate> {
  const isUsed = (reason = ""): boolean => NONCE_USED.test(reason);
  const used =
    (again?.state === "lost" && isUsed(again.receipt.errorReason)) || isUsed(await objection(terms, payment));
  return used ? { transaction: "" } : "unclear";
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
