import type { PaymentPayload, PaymentRequirements, SettleResponse, VerifyResponse } from "@x402/core/types";
import type { Bindings } from "../../plugin/core.ts";
import { sharedObjectAt } from "../../plugin/procedures.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { SetupError } from "../../util/errors.ts";
import { isRecord } from "../../util/json.ts";
import { describeError, log } from "../../util/log.ts";
import { NONCE_USED } from "../shared/a2a-extension.ts";
import { readAuthorization, VALIDITY_SECONDS } from "../shared/x402.ts";
import { type AuthorizationStatus, statusOnChain } from "./chain.ts";
import type { Payment } from "./payment.ts";
import type { Pricing } from "./pricing.ts";

/** One signed payment on its way in: verified, claimed, and settled. */

/** How far the chain's clock may be behind ours. */
const CLOCK_MARGIN_SECONDS = 60;

/** A facilitator gives these reasons before it sends a transfer. After any other reason, the money may have moved. */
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
export type Settlement = { state: FinalState; receipt: SettleResponse } | Unsettled;

/** `pendingSince` is when the facilitator said that it had sent the transaction, and was still waiting for it. */
type Unsettled = { state: "unknown"; pendingSince?: number };

const PENDING = "settlement_pending";

function asRequest({ signed, requirements, resource, extensions }: Payment): [PaymentPayload, PaymentRequirements] {
  const accepted = requirements as PaymentRequirements;
  return [{ x402Version: 2, resource, accepted, payload: signed, extensions }, accepted];
}

/**
 * x402's client throws a facilitator's 4xx as an error. It is recognised by its name, because a vendor's package may
 * bring its own copy of the class.
 */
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
  // A repeat that arrives just after the original message finds the nonce used by that message, which is no refusal.
  if (reason) return NONCE_USED.test(reason) && (await nonce.claimed()) === claimant ? undefined : reason;
  return (await nonce.claim(claimant)) === claimant ? undefined : "nonce_already_used";
}

/** Returns the facilitator's reply, or an empty object if none arrives. */
async function askToSettle(pricing: Pricing, payment: Payment): Promise<Partial<SettleResponse>> {
  try {
    return await pricing.facilitator().settle(...asRequest(payment));
  } catch (error) {
    if (isRefusal(error) || (isRecord(error) && error.errorReason === PENDING)) return error as Partial<SettleResponse>;
    log("warn", "settlement unknown", { payment: payment.id, cause: describeError(error) });
    return {};
  }
}

/**
 * Makes the first attempt to settle. A nonce that is already used must have been used elsewhere, such as by another
 * agent that is paid at the same address.
 */
export async function settle(env: Bindings, pricing: Pricing, payment: Payment): Promise<Settlement> {
  return readReply(env, pricing, payment, await askToSettle(pricing, payment));
}

async function readReply(
  env: Bindings,
  pricing: Pricing,
  payment: Payment,
  reply: Partial<SettleResponse>,
): Promise<Settlement> {
  const { success, errorReason = "", transaction } = reply;
  if (success) {
    const replayed = await isReplay(env, payment, transaction);
    return replayed
      ? finalSettlement("refused", payment, { errorReason: "nonce_already_used" })
      : finalSettlement("paid", payment, reply);
  }
  if (errorReason === PENDING && transaction) return { state: "unknown", pendingSince: Date.now() };
  if (NONCE_USED.test(errorReason) || SURE_REFUSAL.test(errorReason))
    return finalSettlement("refused", payment, { errorReason });
  if (!/transaction_failed/.test(errorReason) || !transaction) return { state: "unknown" };
  // The loser of a race for the nonce also gets `transaction_failed`, so the payment counts only if the chain shows
  // this very transaction.
  const status = await askNode(pricing, payment)?.catch(() => undefined);
  if (typeof status === "object" && status.transaction === transaction) return finalSettlement("paid", payment, status);
  return finalSettlement(status ? "refused" : "lost", payment, reply);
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
export async function reconcile(
  env: Bindings,
  pricing: Pricing,
  payment: Payment,
  unsettled: Unsettled,
): Promise<Settlement> {
  const authorization = readAuthorization(payment.signed)?.authorization;
  if (!authorization) {
    // Any other payment is safe to settle again only while it is pending: the call then waits for that same transaction.
    if (Date.now() > (unsettled.pendingSince ?? 0) + VALIDITY_SECONDS * 1000)
      return finalSettlement("lost", payment, { errorReason: "settlement_unconfirmed" });
    const settlement = await readReply(env, pricing, payment, await askToSettle(pricing, payment));
    return settlement.state === "unknown" ? unsettled : settlement;
  }
  const expired = Number(authorization.validBefore) + CLOCK_MARGIN_SECONDS < Date.now() / 1000;
  const retryReply = expired ? {} : await askToSettle(pricing, payment);
  if (retryReply.success) return finalSettlement("paid", payment, retryReply);
  try {
    const status = await (askNode(pricing, payment) ?? askFacilitator(pricing, payment, retryReply.errorReason));
    if (typeof status === "object") return finalSettlement("paid", payment, status);
    if (status === "spent elsewhere") return finalSettlement("refused", payment, { errorReason: "nonce_already_used" });
    return expired
      ? finalSettlement(status === "unused" ? "refused" : "lost", payment, { errorReason: "expired" })
      : { state: "unknown" };
  } catch {
    return { state: "unknown" };
  }
}

/** Returns undefined if no node is configured for the payment's network, or if the payment is no authorisation. */
function askNode(
  { rpcUrl, network }: Pricing,
  { signed, requirements }: Payment,
): Promise<AuthorizationStatus> | undefined {
  const authorization = readAuthorization(signed)?.authorization;
  if (!rpcUrl || !authorization || requirements.network !== network) return undefined;
  return statusOnChain(rpcUrl, String(requirements.asset), authorization);
}

/**
 * A facilitator can only tell that a nonce is used, and it cannot tell even that once the authorisation has expired.
 */
async function askFacilitator(
  pricing: Pricing,
  payment: Payment,
  lastReason = "",
): Promise<AuthorizationStatus | "unclear"> {
  const used = NONCE_USED.test(lastReason) || NONCE_USED.test((await verify(pricing, payment)) ?? "");
  return used ? { transaction: "" } : "unclear";
}

function finalSettlement(
  state: FinalState,
  { signed, requirements }: Payment,
  reply: Partial<SettleResponse>,
): Settlement {
  const { errorReason, transaction = "", amount } = reply;
  const payer = readAuthorization(signed)?.authorization.from ?? reply.payer;
  return {
    state,
    receipt: { success: state === "paid", errorReason, transaction, network: requirements.network, payer, amount },
  };
}
