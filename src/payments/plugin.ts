import { forbidden, unauthenticated } from "../auth/refusals.ts";
import type { Plugin } from "../options.ts";
import type { Hooks } from "../plugin.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { ANONYMOUS } from "../protocol/model.ts";
import type { Bindings } from "../settings.ts";
import { oncePerEnv, Variables } from "../variables.ts";
import { Balance } from "./balance.ts";
import { EXTENSION_URIS } from "./extension.ts";
import { Gate } from "./gate.ts";
import { ledgerWebhook, readLedger } from "./ledger.ts";
import type { PaymentsOptions } from "./options.ts";
import { receive } from "./over-http.ts";
import { Terms, useTerms } from "./terms.ts";

/**
 * Charges for tasks and tools over x402, and serves the ledger. Where the money goes is set by the
 * `X402_` variables.
 *
 * @example
 * defineAgent({ card, graph, plugins: [payments({ price: 10_000n })] });
 */
export function payments(options: PaymentsOptions = {}): Plugin {
  const termsIn = oncePerEnv((env: Bindings) => {
    ledgerWebhook(env);
    return Terms.from(env, options);
  });
  useTerms(termsIn);
  const charging = (env: Bindings): Terms => {
    const terms = termsIn(env);
    if (terms) return terms;
    throw new ProtocolError("METHOD_NOT_FOUND", "This agent charges nothing.");
  };

  const hooks: Hooks = {
    plugin: "payments",
    card(card, env) {
      const params = termsIn(env)?.priceList();
      if (!params) return card;
      const offered = EXTENSION_URIS.map((uri) => ({
        uri,
        description: "Takes payment over x402.",
        required: false,
        params,
      }));
      return { ...card, extensions: [...(card.extensions ?? []), ...offered] };
    },
    routes: {
      "/.well-known/x402.json": async ({ env, url }) => ({ resource: url, ...charging(env).priceList() }),
      async "/payments/balance"({ env }, open) {
        const [{ caller }, { network, asset }] = [await open(), charging(env)];
        if (caller.id === ANONYMOUS.id) throw unauthenticated("Only an authenticated caller has a balance.");
        const owner = { callerId: caller.id, contextId: "", network, asset: asset.asset };
        return { network, asset: asset.asset, amount: String(await new Balance(env, owner).total()) };
      },
      async "/payments/ledger"({ env }, open, { after = "0" }) {
        const [{ caller }, owner] = [await open(), new Variables(env).text("X402_OWNER")];
        if (caller.id === ANONYMOUS.id) throw unauthenticated("The ledger is for the caller that X402_OWNER names.");
        if (!owner || ![owner, `key:${owner}`].includes(caller.id))
          throw forbidden("The ledger is for the caller that X402_OWNER names.");
        if (!/^\d{1,15}$/.test(after))
          throw new ProtocolError("INVALID_PARAMS", "after must be the next of an earlier page.");
        return readLedger(env, Number(after));
      },
    },
    async receive(call, conversation, submission) {
      const terms = termsIn(call.env);
      if (terms) await receive(terms, call, conversation, submission);
    },
    run(turn, next) {
      const terms = termsIn(turn.host.env);
      return terms ? new Gate(terms, turn).pass(next) : next(turn.request);
    },
  };
  return hooks;
}
