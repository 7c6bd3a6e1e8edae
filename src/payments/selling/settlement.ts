import type { PaymentPayload, PaymentRequirements, SettleResponse, VerifyResponse } from "@x402/core/types";
import type { Bindings } from "../../plugin/core.ts";
import { sharedObjectAt } from "../../plugin/procedures.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { SetupError } from "../../util/errors.ts";
import { isRecord } from "../../util/json.ts";
import { describeError, log } from "../../util/log.ts";
import { NONCE_USED } from "../shared/a2a-extension.ts";
import { readAuthorization } from "../shared/x402.ts";
import { type AuthorizationStatus, statusOnChain } from "./chain.ts";
import type { Payment } from "./payment.ts";
import type { Pricing } from "./pricing.ts";

/** One signed payment on its way in: verified, claimed, and settled. */

/** How far the chain's clock may be behind ours. */
const CLOCK_MARGIN_SECONDS = 60;

/** The reasons that are given before a transfer is sent. After any other, the money may have moved. */
const SURE_REFUSAL = new RegExp(
  [
    "insufficient",
    "signature",
    "valid_(before|after)",
    "(authorization|payment)_(expired|value)",
    "(?<!transfer_event_)mismatch",
    "scheme",
    "simulation_failed",
    "unsupported",
    "not_supported",
    "missing_eip712",
    "^invalid_(network|payload|payment_requirements|x402_version)$",
  ].join("|"),
  "i",
);

type FinalState = "paid" | "refused" | "lost";
export type Settlement = { state: FinalState; receipt: SettleResponse } | { state: "unknown" };

function asRequest({ signed, requirements, resource, extensions }: Payment): [PaymentPayload, PaymentRequirements] {
  const accepted = requirements as PaymentRequirements;
  return [{ x402Version: 2, resource, accepted, payload: signed, extensions }, accepted];
}

/** x402's client throws a facilitator's 4xx. By name, as a vendor's package may bring its own copy of the class. */
const isRefusal = (error: unknown): error is Partial<VerifyResponse & SettleResponse> =>
  isRecord(error) && /^(Verify|Settle)Error$/.test(String(error.name)) && Number(error.statusCode) < 500;

/** Why the facilitator would not settle a payment, or nothing if it would. Throws if it cannot say. */
async function verify(pricing: Pricing, payment: Payment): Promise<string | undefined> {
  try {
    const { isValid, invalidReason } = await pricing.facilitator().verify(...asRequest(payment));
    return isValid ? undefined : (invalidReason ?? "invalid_payload");
  } catch (error) {
    if (isRefusal(error)) return error.invalidReason ?? "invalid_payload";
    if (error instanceof SetupError) throw error;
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
  const { payTo = "", amount = "" } = payment.requirements;
  const authorization = readAuthorization(payment.signed)?.authorization;
  const nonce = sharedObjectAt(env, "nonce", payment.id);
  if (((await nonce.claimed()) ?? claimant) !== claimant) return "nonce_already_used";
  if (authorization && authorization.to.toLowerCase() !== payTo.toLowerCase()) return "recipient_mismatch";
  if (authorization && BigInt(authorization.value) !== BigInt(amount)) return "amount_mismatch";
  const reason = await verify(pricing, payment);
  // A repeat that is a moment behind its first finds the nonce used, by itself.
  if (reason) return NONCE_USED.test(reason) && (await nonce.claimed()) === claimant ? undefined : reason;
  return (await nonce.claim(claimant)) === claimant ? undefined : "nonce_already_used";
}

/** What the facilitator says, which is nothing if no answer comes. */
async function askToSettle(pricing: Pricing, payment: Payment): Promise<Partial<SettleResponse>> {
  try {
    return await pricing.facilitator().settle(...asRequest(payment));
  } catch (error) {
    if (isRefusal(error)) return error;
    log("warn", "settlement unknown", { payment: payment.id, cause: describeError(error) });
    return {};
  }
}

/** The first attempt. A nonce that is used by now was used by someone else, such as another agent with this address. */
export async function settle(env: Bindings, pricing: Pricing, payment: Payment): Promise<Settlement> {
  const reply = await askToSettle(pricing, payment);
  const { success, errorReason = "", transaction } = reply;
  if (success) {
    const replayed = await isReplay(env, payment, transaction);
    return replayed ? ended("refused", payment, { errorReason: "nonce_already_used" }) : ended("paid", payment, reply);
  }
  if (NONCE_USED.test(errorReason) || SURE_REFUSAL.test(errorReason)) return ended("refused", payment, { errorReason });
  if (!/transaction_failed/.test(errorReason) || !transaction) return { state: "unknown" };
  // This is also what the loser of a race for the nonce hears, so no other transaction counts.
  const status = await askNode(pricing, payment)?.catch(() => undefined);
  if (typeof status === "object" && status.transaction === transaction) return ended("paid", payment, status);
  return ended(status ? "refused" : "lost", payment, reply);
}

/** A signed transaction can be wrapped in ways that change its hash, and a facilitator may confirm each of them. */
async function isReplay(env: Bindings, { id, signed, requirements }: Payment, transaction?: string): Promise<boolean> {
  if (!transaction || requirements.scheme !== "exact" || readAuthorization(signed)) return false;
  return (await sharedObjectAt(env, "nonce", `${requirements.network} ${transaction}`).claim(id)) !== id;
}

/**
 * Finds out what became of a settlement that was left unclear. Settling the same authorisation
 * again is safe, as the chain takes a nonce once. A refusal proves nothing: the first may still land.
 */
export async function reconcile(pricing: Pricing, payment: Payment): Promise<Settlement> {
  const authorization = readAuthorization(payment.signed)?.authorization;
  // Nothing says that another kind of payment is safe to settle twice.
  if (!authorization) return ended("lost", payment, { errorReason: "settlement_unconfirmed" });
  const expired = Number(authorization.validBefore) + CLOCK_MARGIN_SECONDS < Date.now() / 1000;
  const again = expired ? {} : await askToSettle(pricing, payment);
  if (again.success) return ended("paid", payment, again);
  try {
    const status = await (askNode(pricing, payment) ?? askFacilitator(pricing, payment, again.errorReason));
    if (typeof status === "object") return ended("paid", payment, status);
    if (status === "spent elsewhere") return ended("refused", payment, { errorReason: "nonce_already_used" });
    return expired
      ? ended(status === "unused" ? "refused" : "lost", payment, { errorReason: "expired" })
      : { state: "unknown" };
  } catch {
    return { state: "unknown" };
  }
}

/** Nothing if there is no node for this payment's network. */
function askNode(
  { rpcUrl, network }: Pricing,
  { signed, requirements }: Payment,
): Promise<AuthorizationStatus> | undefined {
  const authorization = readAuthorization(signed)?.authorization;
  if (!rpcUrl || !authorization || requirements.network !== network) return undefined;
  return statusOnChain(rpcUrl, String(requirements.asset), authorization);
}

/** A facilitator can only say that a nonce is used, and of an expired authorisation not even that. */
async function askFacilitator(
  pricing: Pricing,
  payment: Payment,
  lastReason = "",
): Promise<AuthorizationStatus | "unclear"> {
  const used = NONCE_USED.test(lastReason) || NONCE_USED.test((await verify(pricing, payment)) ?? "");
  return used ? { transaction: "" } : "unclear";
}

function ended(state: FinalState, { signed, requirements }: Payment, reply: Partial<SettleResponse>): Settlement {
  const { errorReason, transaction = "", amount } = reply;
  const payer = readAuthorization(signed)?.authorization.from ?? reply.payer;
  return {
    state,
    receipt: { success: state === "paid", errorReason, transaction, network: requirements.network, payer, amount },
  };
}
