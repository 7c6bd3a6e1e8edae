import type { Bindings } from "../../plugin/core.ts";
import type { Plugin, PluginHooks } from "../../plugin/hooks.ts";
import { forbidden, ProtocolError, unauthenticated } from "../../protocol/errors.ts";
import { ANONYMOUS } from "../../protocol/model.ts";
import { EnvReader, oncePerEnv } from "../../util/env-reader.ts";
import { EXTENSION_URIS } from "../shared/a2a-extension.ts";
import { ledgerWebhookUrl, readLedger } from "../shared/ledger.ts";
import type { PaymentsOptions } from "../shared/options.ts";
import { Balance } from "./balance.ts";
import { billOf, TOOL_PAID } from "./bill.ts";
import { PaymentGate } from "./payment-gate.ts";
import { Pricing, registerPricing } from "./pricing.ts";
import { requirePayment } from "./require-payment.ts";

/**
 * Charges for tasks and tools over x402, and serves the ledger. Where the money goes is set by the
 * `X402_` variables.
 *
 * @example
 * defineAgent({ card, graph, plugins: [payments({ price: 10_000n })] });
 */
export function payments<Env = Record<string, string | undefined>>(options: PaymentsOptions<Env> = {}): Plugin {
  const pricingIn = oncePerEnv((env: Bindings) => {
    ledgerWebhookUrl(env);
    return Pricing.from(env, options as PaymentsOptions<unknown>);
  });
  const charging = (env: Bindings): Pricing => {
    const pricing = pricingIn(env);
    if (pricing) return pricing;
    throw new ProtocolError("METHOD_NOT_FOUND", "This agent charges nothing.");
  };

  const hooks: PluginHooks = {
    plugin: "payments",
    install: () => registerPricing(pricingIn),
    card(card, env) {
      const params = pricingIn(env)?.priceList();
      if (!params) return card;
      const description = "Takes payment over x402.";
      const offered = EXTENSION_URIS.map((uri) => ({ uri, description, required: false, params }));
      return { ...card, extensions: [...(card.extensions ?? []), ...offered] };
    },
    routes: {
      "GET /.well-known/x402.json": async ({ env, url }) => ({ resource: url, ...charging(env).priceList() }),
      async "GET /payments/balance"({ env, authenticate }) {
        const [{ caller }, { network, asset }] = [await authenticate(), charging(env)];
        if (caller.id === ANONYMOUS.id) throw unauthenticated("Only an authenticated caller has a balance.");
        const owner = { callerId: caller.id, contextId: "", network, asset: asset.asset };
        return { network, asset: asset.asset, amount: String(await new Balance(env, owner).total()) };
      },
      async "GET /payments/ledger"({ env, authenticate, request }) {
        const after = new URL(request.url).searchParams.get("after") ?? "0";
        const [{ caller }, owner] = [await authenticate(), new EnvReader(env).text("X402_OWNER")];
        if (caller.id === ANONYMOUS.id) throw unauthenticated("The ledger is for the caller that X402_OWNER names.");
        if (!owner || ![owner, `key:${owner}`].includes(caller.id))
          throw forbidden("The ledger is for the caller that X402_OWNER names.");
        if (!/^\d{1,15}$/.test(after))
          throw new ProtocolError("INVALID_PARAMS", "after must be the next of an earlier page.");
        return readLedger(env, Number(after));
      },
    },
    async beforeMessage(call, incoming) {
      const pricing = pricingIn(call.env);
      if (pricing) await requirePayment(pricing, call, incoming);
    },
    refuseRetry: (taskId, storage) =>
      billOf(storage, taskId).charge || storage.taskRecords.get(TOOL_PAID)
        ? "it was paid for, and what it did not deliver has been credited"
        : undefined,
    wrapTurn(turn, next) {
      const pricing = pricingIn(turn.storage.env);
      return pricing ? new PaymentGate(pricing, turn).pass(next) : next(turn.request);
    },
  };
  return hooks;
}
