import { expect } from "vitest";
import { eventually } from "./probe.ts";
import { startWorker } from "./worker.ts";

export const PRICE = 10_000n;

const decode = (header) => (header ? JSON.parse(atob(header)) : undefined);
export const demandOf = (response) => decode(response.headers.get("payment-required"));
export const receiptOf = (response) => decode(response.headers.get("payment-response"));
export const asHeader = (payment) => ({ "payment-signature": btoa(JSON.stringify(payment)) });
export const taskOf = async (response) => (await (await response).json()).result;

export const OWNER = { API_KEYS: "owner:owner-key,ada:ada-key", X402_OWNER: "owner" };

export const ledgerOf = async (agent) =>
  (await agent.with({ "x-api-key": "owner-key" }).fetch("/payments/ledger")).json();

/** Waits until an agent's ledger has exactly these totals. */
export const totalsReach = (agent, expected) =>
  eventually(async () => {
    const { totals } = await ledgerOf(agent);
    expect(Object.fromEntries(totals.map(({ kind, amount }) => [kind, BigInt(amount)]))).toEqual(expected);
  });

/** An agent that charges a cent, with a till of its own on the chain. */
export async function openShop(chain, { vars, hosts, ...options } = {}) {
  const [till, facilitator] = [await chain.wallet(), chain.facilitator()];
  const shop = await startWorker({
    script: "shop",
    ...options,
    vars: {
      ...OWNER,
      X402_PRICE: "0.01",
      X402_PAY_TO: till.address,
      X402_NETWORK: chain.network,
      X402_ASSET: chain.usdc,
      X402_FACILITATOR_URL: "https://facilitator.test",
      ...vars,
    },
    hosts: { "facilitator.test": facilitator, "rpc.test": chain.rpc, ...hosts },
  });
  return Object.assign(shop, { facilitator, takings: () => chain.balanceOf(till.address) });
}

/** A conversation is deleted only once its charges are closed. */
export const deleted = (client, contextId) =>
  eventually(async () =>
    expect((await client.fetch(`/conversations/${contextId}`, { method: "DELETE" })).status).toBe(204),
  );
