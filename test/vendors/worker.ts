import { env } from "cloudflare:workers";
import { tool } from "@langchain/core/tools";
import { defineAgent } from "langgraph-a2a-worker";
import { remoteAgent } from "langgraph-a2a-worker/delegate";
import { payingFetch, payments } from "langgraph-a2a-worker/payments";
import { privateKeyToAccount } from "viem/accounts";
import { z } from "zod";
import { agentCoreSigner } from "../../examples/payments/agentcore.ts";
import { atxpSearch } from "../../examples/payments/atxp.ts";
import { listedInBazaar } from "../../examples/payments/bazaar.ts";
import { paidReport } from "../../examples/payments/blockchain0x.ts";
import { bindu, limitGuard } from "../../examples/payments/body-demands.ts";
import { throughCoinbase } from "../../examples/payments/coinbase.ts";
import { neverminedHeaders, onNeverminedPlan } from "../../examples/payments/nevermined.ts";
import { solanaSigner } from "../../examples/payments/solana-buyer.ts";
import { alsoOnSolana } from "../../examples/payments/solana-seller.ts";
import { calling } from "../fixtures/calling.ts";
import { scripted } from "../fixtures/scripted.ts";

/** Runs the example that `env.SELLS` or `env.GRAPH` names. */

const paying = (options) =>
  payingFetch({
    hosts: ["seller.test"],
    networks: [env.NETWORK],
    assets: [env.ASSET],
    maxPerCall: 10_000n,
    maxPerConversation: 10_000n,
    maxPerDay: 100_000n,
    ...options,
  });
const delegating = async (options) => calling(await remoteAgent({ url: "https://seller.test", ...options }));
function fetching(fetch) {
  const pay = paying({ signer: privateKeyToAccount(env.WALLET_KEY), fetch });
  const schema = z.object({ message: z.string() });
  return calling(tool(async ({ message }) => (await pay(message)).text(), { name: "buy", schema }));
}

const graphs = {
  scripted,
  agentcore: () => delegating({ fetch: paying({ signer: agentCoreSigner(env) }) }),
  solana: async () => delegating({ fetch: paying({ signer: await solanaSigner(env), inBand: env.IN_BAND }) }),
  nevermined: async () => delegating({ headers: await neverminedHeaders(env) }),
  atxp: () => calling(atxpSearch(env)),
  blockchain0x: () => calling(paidReport(env)),
  bindu: () => fetching(bindu),
  limitGuard: () => fetching(limitGuard(env.TERMS)),
};

const sellers = { throughCoinbase, listedInBazaar, alsoOnSolana, onNeverminedPlan };

const { app, Conversation, Account } = defineAgent({
  card: { name: "Vendor", description: "Trades.", skills: [] },
  graph: () => graphs[env.GRAPH ?? "scripted"](),
  plugins: [sellers[env.SELLS] ?? payments()],
});

export default app;
export { Account, Conversation };
