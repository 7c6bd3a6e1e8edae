import * as fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { startChain } from "../support/chain.ts";
import { idsOf, message } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { asHeader, deleted, demandOf, ledgerOf, openShop, PRICE } from "../support/shop.ts";

const chain = await startChain();
afterAll(chain.stop);

const failure = (errorReason) => ({ success: false, errorReason, transaction: "", network: chain.network });
const timeout = () => new Response(null, { status: 504 });

const SETTLEMENTS = {
  clear: (settle) => settle(),
  refused: () => failure("insufficient_funds"),
  "moved, then a timeout": (settle) => settle().then(timeout),
  "moved, then an odd reason": (settle) => settle().then(() => failure("unknown_error")),
  "a timeout alone": timeout,
};

const ENDINGS = {
  completed: (name) => `hold ${name}`,
  paused: (name) => `holdThenAsk ${name}`,
  waiting: (name) => `holdThenNeed ${name}`,
  failed: () => "fail",
  rejected: () => 'respond {"status":"rejected","message":"No."}',
};

const sale = fc.record({
  settlement: fc.constantFrom(...Object.keys(SETTLEMENTS)),
  ending: fc.constantFrom(...Object.keys(ENDINGS)),
  upset: fc.constantFrom(
    "none",
    "none",
    "cancel while settling",
    "delete while settling",
    "cancel after",
    "answer after",
  ),
});

test.each([[{}], [{ X402_RPC_URL: "https://rpc.test" }]])(
  "all that moved is in the ledger, and all that was paid is work or credit (%j)",
  async (vars) => {
    const sales = await fc.sample(sale, { seed: 18 + Object.keys(vars).length, numRuns: 20 });
    const API_KEYS = ["owner:owner-key", ...sales.map((_, n) => `c${n}:key-${n}`)].join();
    const [shop, payer] = [await openShop(chain, { vars: { ...vars, API_KEYS } }), await chain.wallet(10n ** 9n)];
    let credit = 0n;

    for (const [n, { settlement, ending, upset }] of sales.entries()) {
      const [client, contextId, before] = [
        shop.with({ "x-api-key": `key-${n}` }),
        crypto.randomUUID(),
        await shop.takings(),
      ];
      const cancel = async () =>
        client.rpc("tasks/cancel", { id: (await client.call("ListTasks", { contextId })).tasks[0].id });
      const settled = Promise.withResolvers();
      shop.facilitator.around = async (settle) => {
        shop.facilitator.around = (again) => again();
        if (upset === "cancel while settling") await cancel();
        if (upset === "delete while settling") await deleted(client, contextId);
        return Promise.resolve(SETTLEMENTS[settlement](settle)).finally(settled.resolve);
      };
      const params = { message: message(ENDINGS[ending](`run ${n}`), { contextId }) };
      const payment = await payer.x402.createPaymentPayload(demandOf(await client.post("message/send", params)));
      const { result } = await (await client.post("message/send", params, { headers: asHeader(payment) })).json();
      await settled.promise;
      if (upset === "cancel after") await cancel();
      if (upset === "answer after" && result?.status.state === "input-required")
        await client.send("say ok", idsOf(result));
      await deleted(client, contextId);

      const balance = BigInt((await (await client.fetch("/payments/balance")).json()).amount);
      const work = shop.probe.count(`run ${n}`) > 0 ? PRICE : 0n;
      expect((await shop.takings()) - before, JSON.stringify(sales[n])).toBe(work + balance);
      credit += balance;
    }

    await eventually(async () => {
      const total = Object.fromEntries((await ledgerOf(shop)).totals.map(({ kind, amount }) => [kind, BigInt(amount)]));
      expect([total.received, total.received - total.charged + total.credited]).toEqual([await shop.takings(), credit]);
    });
  },
);
