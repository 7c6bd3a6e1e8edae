import type { PaymentPayload, PaymentRequired, PaymentRequirements } from "@x402/core/types";
import type { ClientEvmSigner } from "@x402/evm";
import { ExactEvmScheme } from "@x402/evm/exact/client";
import type { TurnScope } from "../../plugin/core.ts";
import { readConsent } from "../../plugin/core.ts";
import type { TurnStorage } from "../../plugin/procedures.ts";
import { derivedUuid } from "../../protocol/ids.ts";
import { isRecord } from "../../util/json.ts";
import { addToLedger, type LedgerEntry, ledgerJob } from "../shared/ledger.ts";
import type { PayingFetchOptions } from "../shared/options.ts";
import { formatAmount, knownAsset, paymentId, VALIDITY_SECONDS } from "../shared/x402.ts";
import { notPaid, SpendingPolicy } from "./spending-policy.ts";

/** One thing that a turn buys. The key is the same when its node runs again. */
export interface Purchase {
  scope: TurnScope<TurnStorage>;
  key: string;
  url: string;
  tool?: string;
}

/** Signs payments within a policy. It stores only what it has signed, and never the private key. */
export class Wallet {
  readonly #options: PayingFetchOptions;
  readonly policy: SpendingPolicy;

  constructor(options: PayingFetchOptions) {
    this.#options = options;
    this.policy = new SpendingPolicy(options);
  }

  /** The authorisation that was signed for a purchase before a crash or a pause. */
  signedFor({ scope, key }: Purchase): PaymentPayload | undefined {
    return scope.storage.taskRecords.get(`payments.signed ${key}`);
  }

  async authorize(purchase: Purchase, demand: unknown): Promise<PaymentPayload> {
    const alreadySigned = this.signedFor(purchase);
    if (alreadySigned) return alreadySigned;
    const { scope, key, url } = purchase;
    const { signer, maxValiditySeconds = VALIDITY_SECONDS } = this.#options;
    const accepted = this.policy.choose(url, demand);
    if (this.policy.needsApproval(accepted)) requireApproval(purchase, accepted);
    await this.policy.reserve(scope.storage, `${key} ${accepted.amount}`, accepted.amount);

    // The validity is capped, because x402's scheme signs for as long as the seller asks, even for years.
    const capped = { ...accepted, maxTimeoutSeconds: Math.min(accepted.maxTimeoutSeconds, maxValiditySeconds) };
    const payload =
      "pay" in signer
        ? await signer.pay(capped, derivedUuid(key))
        : (await new ExactEvmScheme(signer as ClientEvmSigner).createPaymentPayload(2, capped)).payload;
    if (!isRecord(payload)) throw notPaid("the signer's pay function returned no payload");
    const { resource, extensions } = demand as PaymentRequired;
    const signed = { x402Version: 2, resource, accepted, payload, extensions };
    scope.storage.taskRecords.set(`payments.signed ${key}`, signed);
    scope.storage.onTaskEnd(key, ledgerJob(entryFor(purchase, signed, "unconfirmed-out", signer.address)));
    return signed;
  }

  /**
   * Records a purchase as spent if the seller's receipt says so. Without such a receipt, the purchase is recorded as
   * unconfirmed when the task ends.
   */
  confirm(purchase: Purchase, receipt: unknown): void {
    const signed = this.signedFor(purchase);
    if (!signed || !isRecord(receipt) || receipt.success !== true) return;
    addToLedger(purchase.scope.storage, {
      ...entryFor(purchase, signed, "spent", this.#options.signer.address),
      transaction: String(receipt.transaction).slice(0, 100),
    });
    purchase.scope.storage.onTaskEnd(purchase.key);
  }
}

/** Returns once the user has said yes to exactly this offer. */
function requireApproval({ scope, key, url }: Purchase, { amount, asset, network, payTo }: PaymentRequirements): void {
  const { taskRecords } = scope.storage;
  const question = `payments.approval ${key} ${amount} ${network} ${asset} ${payTo}`;
  const consent = taskRecords.get<string>(question) ?? readConsent(String(scope.answerTo(question)?.value ?? ""));
  const price = formatAmount(amount, knownAsset(network, asset) ?? { decimals: 0, symbol: `units of ${asset}` });
  const text = scope.options.say("mayIPay", { price, host: new URL(url).hostname });
  if (!consent) scope.pause(question, text, undefined, { type: "boolean" });
  taskRecords.set(question, consent);
  if (consent === "no") throw notPaid("the user said no");
}

function entryFor(
  { scope, tool }: Purchase,
  { accepted, payload }: PaymentPayload,
  kind: LedgerEntry["kind"],
  payer: string,
): LedgerEntry {
  const { caller, contextId, taskId } = scope.request;
  const { amount, network, asset, payTo } = accepted;
  const id = paymentId(network, payload);
  return { id, kind, amount, network, asset, caller: caller.id, contextId, taskId, tool, payer, payTo };
}
