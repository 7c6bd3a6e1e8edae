import { HTTPFacilitatorClient } from "@x402/core/http";
import type { PaymentPayload, PaymentRequirements, SettleResponse } from "@x402/core/types";
import { SettleError, VerifyError } from "@x402/core/types";
import { accountAt } from "../../account/addresses.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import type { Caller } from "../../protocol/model.ts";
import type { Bindings } from "../../storage/bindings.ts";
import { describeError, log } from "../../util/log.ts";
import { NONCE_USED } from "../shared/a2a-extension.ts";
import type { SignedAuthorization } from "../shared/x402.ts";
import { paymentId } from "../shared/x402.ts";
import { type AuthorizationStatus, statusOnChain } from "./chain.ts";
import type { Pricing } from "./pricing.ts";

/** One signed payment on its way in: verified, claimed, and settled. */

const TIMEOUT_MS = 30_000;

/** How far the chain's clock may be behind ours. */
const CLOCK_MARGIN_SECONDS = 60;

export interface Payment {
  id: string;
  signed: SignedAuthorization;
  /** Ours, and never the payer's own account of what it accepted. */
  requirements: PaymentRequirements;
}

export const paymentFor = (pricing: Pricing, signed: SignedAuthorization, price: string, caller: Caller): Payment => ({
  id: paymentId(pricing.network, signed),
  signed,
  requirements: pricing.requirements(price, caller),
});

type FinalState = "paid" | "refused" | "lost";

export type Settlement = { state: FinalState; receipt: SettleResponse } | { state: "unknown" };

const facilitator = (pricing: Pricing): HTTPFacilitatorClient =>
  new HTTPFacilitatorClient({ url: pricing.facilitatorUrl, timeoutMs: TIMEOUT_MS });

const asRequest = ({ signed, requirements }: Payment): [PaymentPayload, PaymentRequirements] => [
  { x402Version: 2, accepted: requirements, payload: signed },
  requirements,
];

/** Why the facilitator would not settle a payment, or nothing if it would. Throws if it cannot say. */
async function verify(pricing: Pricing, payment: Payment): Promise<string | undefined> {
  try {
    const { isValid, invalidReason } = await facilitator(pricing).verify(...asRequest(payment));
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
  pricing: Pricing,
  payment: Payment,
  claimant: string,
): Promise<string | undefined> {
  const { to, value } = payment.signed.authorization;
  const nonce = accountAt(env, "nonce", payment.id);
  if (((await nonce.claimed()) ?? claimant) !== claimant) return "nonce_already_used";
  if (to.toLowerCase() !== payment.requirements.payTo.toLowerCase()) return "recipient_mismatch";
  if (BigInt(value) !== BigInt(payment.requirements.amount)) return "amount_mismatch";
  const reason = await verify(pricing, payment);
  // A repeat that is a moment behind its first finds the nonce used, by itself.
  if (reason) return NONCE_USED.test(reason) && (await nonce.claimed()) === claimant ? undefined : reason;
  return (await nonce.claim(claimant)) === claimant ? undefined : "nonce_already_used";
}

export async function settle(pricing: Pricing, payment: Payment): Promise<Settlement> {
  const refusal = (reason = "settlement_failed"): Settlement => {
    if (/pending|unexpected|timeout/.test(reason)) return { state: "unknown" };
    // A facilitator also says these of a transfer that it has sent, and a payer can bring them about.
    if (!NONCE_USED.test(reason) && !/transaction_failed/.test(reason)) return ended("refused", payment, reason);
    return pricing.rpcUrl ? { state: "unknown" } : ended("lost", payment, reason);
  };
  try {
    const { success, transaction, errorReason } = await facilitator(pricing).settle(...asRequest(payment));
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
export async function reconcile(pricing: Pricing, payment: Payment): Promise<Settlement> {
  const expired = Number(payment.signed.authorization.validBefore) + CLOCK_MARGIN_SECONDS < Date.now() / 1000;
  const again = expired ? undefined : await settle(pricing, payment);
  if (again?.state === "paid") return again;
  try {
    const status = pricing.rpcUrl
      ? await statusOnChain(pricing.rpcUrl, payment.requirements.asset, payment.signed.authorization)
      : await statusByFacilitator(pricing, payment, again);
    if (typeof status === "object") return ended("paid", payment, undefined, status.transaction);
    if (status === "spent elsewhere") return ended("refused", payment, "nonce_already_used");
    return expired ? ended(status === "unused" ? "refused" : "lost", payment, "expired") : { state: "unknown" };
  } catch {
    return { state: "unknown" };
  }
}

/** A facilitator can only say that a nonce is used, and of an expired authorisation not even that. */
async function statusByFacilitator(
  pricing: Pricing,
  payment: Payment,
  again?: Settlement,
): Promise<AuthorizationStatus> {
  const isUsed = (reason = ""): boolean => NONCE_USED.test(reason);
  const used = (again?.state === "lost" && isUsed(again.receipt.errorReason)) || isUsed(await verify(pricing, payment));
  return used ? { transaction: "" } : "unclear";
}

function ended(state: FinalState, payment: Payment, errorReason?: string, transaction = ""): Settlement {
  const [{ network }, payer] = [payment.requirements, payment.signed.authorization.from];
  return { state, receipt: { success: state === "paid", errorReason, transaction, network, payer } };
}
