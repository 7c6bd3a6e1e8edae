import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { encodePaymentSignatureHeader } from "@x402/core/http";
import type { PaymentPayload } from "@x402/core/types";
import { type AutoAnswer, autoAnswers } from "../../client/auto-answer.ts";
import { TurnScope } from "../../plugin/core.ts";
import type { TurnStorage } from "../../plugin/procedures.ts";
import { isWaiting, type Metadata } from "../../protocol/model.ts";
import { backOff } from "../../util/back-off.ts";
import { parseJson } from "../../util/json.ts";
import { ERROR, EXTENSION_URIS, PAYLOAD, RECEIPTS, REQUIRED, STATUS } from "../shared/a2a-extension.ts";
import type { PayingFetchOptions } from "../shared/options.ts";
import { decodeHeader } from "../shared/x402.ts";
import { cachedResponse, cacheResponse } from "./response-cache.ts";
import { notPaid } from "./spending-policy.ts";
import { type Purchase, Wallet } from "./wallet.ts";

const PAID_ATTEMPTS = 7;

/** The fields that are read from a JSON body, which may be an A2A message in JSON-RPC or in REST. */
interface RequestBody {
  jsonrpc?: string;
  method?: string;
  params?: RequestBody;
  message?: { metadata?: Metadata };
}

/**
 * A `fetch` that pays when it is asked to, within a policy. Use it in a tool, or give it to `remoteAgent`.
 * Outside a turn it pays nothing, and returns the 402.
 *
 * @example
 * const pay = payingFetch({ signer, hosts, networks, assets, maxPerCall, maxPerConversation, maxPerDay });
 * const seller = await remoteAgent({ url: "https://seller.example.com", fetch: pay });
 */
export function payingFetch(
  options: PayingFetchOptions,
): (input: Request | URL | string, init?: RequestInit) => Promise<Response> {
  const wallet = new Wallet(options);
  const send = options.fetch ?? ((request: Request): Promise<Response> => fetch(request));

  async function pay(input: Request | URL | string, init?: RequestInit): Promise<Response> {
    const request = new Request(input, init);
    const config = TurnScope.currentConfig();
    const scope = TurnScope.find<TurnStorage>(config);
    if (!config || !scope?.options.storage) return send(request);

    const body = request.body && (await request.arrayBuffer());
    const bytes = Buffer.from(body ?? new ArrayBuffer(0));
    const json = (parseJson(bytes.toString()) ?? {}) as RequestBody;
    // The host is checked again, because a redirect may send an in-band payment to another host than the one that asked
    // for it.
    if ((json.params ?? json).message?.metadata?.[PAYLOAD]) wallet.policy.requireHost(request.url);
    const key = scope.nextKey(config, `pay ${request.method} ${request.url} ${digestOf(bytes, json)}`);
    const purchase = { scope, key, url: request.url, tool: scope.toolOf(config)?.name };
    return scope.work(key, () => buy(purchase, request, body));
  }

  async function buy(purchase: Purchase, request: Request, body: ArrayBuffer | null): Promise<Response> {
    const sendPaid = async (signed: PaymentPayload): Promise<Response> => {
      const response = await sendWithRetries(request.signal, () => {
        // A redirect would take the authorisation to a host that the policy has not seen.
        const paid = new Request(request, { body, redirect: "manual" });
        paid.headers.set("PAYMENT-SIGNATURE", encodePaymentSignatureHeader(signed));
        return send(paid);
      });
      wallet.confirm(purchase, decodeHeader(response.headers.get("PAYMENT-RESPONSE")));
      await cacheResponse(purchase, response);
      return response;
    };

    const cached = cachedResponse(purchase);
    if (cached) return cached;
    const alreadySigned = wallet.signedFor(purchase);
    if (alreadySigned) return sendPaid(alreadySigned);
    const response = await send(new Request(request, { body }));
    if (response.status !== 402) return response;
    await response.body?.cancel();
    if (response.redirected) throw notPaid("the demand came after a redirect");
    return sendPaid(await wallet.authorize(purchase, decodeHeader(response.headers.get("PAYMENT-REQUIRED"))));
  }

  autoAnswers.set(pay, inBand(wallet, options.inBand ?? true));
  return pay;
}

/**
 * Retries after a network error or a 5xx, because the seller may already have the money. An authorisation pays only
 * once, so it is safe to send again.
 */
async function sendWithRetries(signal: AbortSignal, send: () => Promise<Response>): Promise<Response> {
  for (let attempt = 1; attempt < PAID_ATTEMPTS; attempt++) {
    const response = await send().catch(() => signal.throwIfAborted());
    if (response && response.status < 500) return response;
    await response?.body?.cancel();
    await backOff(attempt);
  }
  return send();
}

/** Leaves out a JSON-RPC request's id, because a repeat of the same purchase may have another id. */
function digestOf(bytes: Buffer, { jsonrpc, method, params }: RequestBody): string {
  return createHash("sha256")
    .update(jsonrpc ? JSON.stringify([method, params]) : bytes)
    .digest("hex");
}

/** Pays a remote task's demands inside that task. */
function inBand(wallet: Wallet, enabled: boolean): AutoAnswer {
  return {
    extensions: (card) =>
      enabled
        ? EXTENSION_URIS.filter((uri) => card.capabilities?.extensions?.some((offered) => offered.uri === uri))
        : [],
    async review({ state, stamp, metadata = {} }, { url, key, config }) {
      const scope = TurnScope.of<TurnStorage>(config, "payingFetch");
      const tool = scope.toolOf(config)?.name;
      const purchaseAt = (demandStamp: string): Purchase => ({ scope, key: `${key} ${demandStamp}`, url, tool });
      const receipts: unknown[] = [metadata[RECEIPTS] ?? []].flat();
      const last = scope.storage.taskRecords.get<{ stamp: string; receipts: number }>(`payments.last ${key}`);
      if (last) wallet.confirm(purchaseAt(last.stamp), receipts[last.receipts]);

      if (metadata[STATUS] === "payment-failed") throw new Error(`It did not accept the payment (${metadata[ERROR]}).`);
      if (metadata[STATUS] !== "payment-required" || !isWaiting(state)) return undefined;
      const signed = await wallet.authorize(purchaseAt(stamp), metadata[REQUIRED]);
      scope.storage.taskRecords.set(`payments.last ${key}`, { stamp, receipts: receipts.length });
      return {
        parts: [{ text: "Here is the payment." }],
        metadata: { [STATUS]: "payment-submitted", [PAYLOAD]: signed },
      };
    },
  };
}
