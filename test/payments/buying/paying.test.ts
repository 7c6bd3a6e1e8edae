import { setTimeout } from "node:timers/promises";
import { afterAll, describe, expect, test } from "vitest";
import { NETWORK, startChain } from "../../support/chain.ts";
import { idsOf, message, outcomeOf, textOf } from "../../support/client.ts";
import { eventually } from "../../support/probe.ts";
import { deleted, ledgerOf, OWNER, openShop, PRICE, totalsReach } from "../../support/shop.ts";
import { startWorker, via } from "../../support/worker.ts";

const chain = await startChain();
afterAll(chain.stop);

const FUNDS = 1_000_000n;

async function openBuyer(GRAPH, policy, hosts, options) {
  const wallet = await chain.wallet(FUNDS);
  const POLICY = {
    hosts: ["seller.test"],
    networks: [NETWORK],
    assets: [chain.usdc],
    maxPerCall: 50_000,
    maxPerConversation: 500_000,
    maxPerDay: 500_000,
    ...policy,
  };
  const buyer = await startWorker({
    script: "shop",
    vars: { ...OWNER, GRAPH, POLICY, WALLET_KEY: wallet.key },
    hosts,
    options,
  });
  return Object.assign(buyer, { wallet, spent: async () => FUNDS - (await chain.balanceOf(wallet.address)) });
}

describe.each([
  ["over HTTP", false],
  ["in band", true],
])("one agent pays another %s", (_, inBand) => {
  async function pair(vars, policy) {
    const seller = await openShop(chain, { vars: { PUBLIC_URL: "https://seller.test", ...vars } });
    const host = via(seller);
    return { seller, host, buyer: await openBuyer("delegates", { inBand, ...policy }, { "seller.test": host }) };
  }

  test("and the chain matches both ledgers, after replays and kill -9 of each around a settlement", async () => {
    const { seller, buyer, host } = await pair();
    const asked = await buyer.send('ask "Which?"');
    expect(textOf(await buyer.send("this", idsOf(asked)))).toContain('{"answer":"this"}');

    for (const victims of [[seller], [buyer], [seller, buyer]]) {
      for (const moment of ["before", "after"]) {
        const reached = Promise.withResolvers();
        seller.facilitator.around = async (settle) => {
          seller.facilitator.around = (again) => again();
          const early = moment === "after" && (await settle());
          await Promise.all(victims.map((victim) => victim.restart()));
          reached.resolve();
          return early || settle();
        };
        const name = `${moment} ${victims.length}${victims[0] === seller}`;
        const { id } = await buyer.submit(`hold ${name}`);
        await reached.promise;
        expect(outcomeOf(await buyer.settled(id)), name).toEqual([
          "completed",
          expect.stringContaining(`held ${name}`),
        ]);
        expect(seller.probe.count(name)).toBe(1);
      }
    }

    const signed = host.requests.flatMap(
      ({ headers, body }) =>
        headers["payment-signature"] ??
        (body?.params.message?.metadata["x402.payment.payload"]
          ? btoa(JSON.stringify(body.params.message.metadata["x402.payment.payload"]))
          : []),
    );
    expect(new Set(signed).size).toBe(7);
    const replays = signed.map((payment) =>
      seller.post("message/send", { message: message("hi") }, { headers: { "payment-signature": payment } }),
    );
    expect(new Set((await Promise.all(replays)).map(({ status }) => status))).toEqual(new Set([409]));

    const total = 7n * PRICE;
    expect([await buyer.spent(), await seller.takings()]).toEqual([total, total]);
    await totalsReach(seller, { received: total, charged: total });
    await totalsReach(buyer, { spent: total });
    expect((await ledgerOf(buyer)).rows[0]).toMatchObject({ taskId: asked.id, tool: "shop" });
    expect((await buyer.inspect(asked.contextId, "dump")).dump + buyer.runtime.logs.join()).not.toContain(
      buyer.wallet.key.slice(2),
    );
  }, 240_000);

  test("but not at a host that only the card names", async () => {
    const seller = await openShop(chain, { vars: { PUBLIC_URL: "https://other.test" } });
    const buyer = await openBuyer("delegates", { inBand }, { "seller.test": via(seller), "other.test": via(seller) });
    expect([textOf(await buyer.send("hi")), await buyer.spent()]).toEqual([
      expect.stringContaining("other.test is not among the hosts"),
      0n,
    ]);
  });

  test("and gets its result, although a tool beside the call pauses", async () => {
    const seller = await openShop(chain, { vars: { PUBLIC_URL: "https://seller.test" } });
    const buyer = await openBuyer("delegatesBeside", { inBand }, { "seller.test": via(seller) });
    const [work, question] = [seller.probe.gate("work"), buyer.probe.gate("ask")];
    const asking = buyer.send("hold work");
    await work.reached();
    question.open();
    await setTimeout(300);
    work.open();
    expect(textOf(await buyer.send("yes", idsOf(await asking)))).toContain("held work");
    expect([seller.probe.count("work"), await buyer.spent()]).toEqual([1, PRICE]);
  });

  test("above a threshold only after the user's clear yes", async () => {
    const { buyer } = await pair({}, { askAbove: 9999 });
    const asked = await buyer.send("say bought");
    expect(outcomeOf(asked)).toEqual([
      "input-required",
      expect.stringMatching(/^May I pay 10000 units of 0x\w+ to seller\.test\?/),
    ]);
    expect([(await buyer.send("how much?", idsOf(asked))).status.state, await buyer.spent()]).toEqual([
      "input-required",
      0n,
    ]);
    expect(textOf(await buyer.send("yes", idsOf(asked)))).toContain("bought");
    const again = await buyer.send("say more", { contextId: asked.contextId });
    expect([textOf(await buyer.send("no", idsOf(again))), await buyer.spent()]).toEqual([
      expect.stringContaining("the user said no"),
      PRICE,
    ]);
  });
});

test("a remote tool's price is paid in band", async () => {
  const seller = await openShop(chain, {
    vars: { PUBLIC_URL: "https://seller.test", GRAPH: "reports", PRICES: "tool" },
  });
  const buyer = await openBuyer("delegates", {}, { "seller.test": via(seller) });
  expect([textOf(await buyer.send("sales")), await buyer.spent()]).toEqual([
    expect.stringContaining("report on sales"),
    60_000n,
  ]);
  await totalsReach(buyer, { spent: 60_000n });
});

describe("the policy", () => {
  /** A stand-in for any x402 seller. Its query changes its offer. It takes each authorisation and gives no receipt. */
  function stall() {
    const handle = (request, changes) => {
      const signed = request.headers.get("payment-signature");
      if (signed) return handle.taken.push(JSON.parse(atob(signed)).payload.authorization) && new Response("goods");
      const offer = {
        scheme: "exact",
        network: NETWORK,
        asset: chain.usdc,
        amount: "10000",
        payTo: chain.usdc,
        maxTimeoutSeconds: 315_360_000,
        extra: { name: "USD Coin", version: "2" },
      };
      const demand = {
        x402Version: 2,
        resource: { url: request.url },
        accepts: [{ ...offer, ...Object.fromEntries(new URL(request.url).searchParams), ...changes }],
      };
      return new Response(null, { status: 402, headers: { "payment-required": btoa(JSON.stringify(demand)) } });
    };
    return Object.assign(handle, { taken: [] });
  }
  const fetchAll = async (buyer, urls, fields) => JSON.parse(textOf(await buyer.send(urls.join(" "), fields)));

  test("denies what it does not name, caps validity, and records a purchase without a receipt as unconfirmed", async () => {
    const seller = stall();
    const buyer = await openBuyer("fetches", {}, { "seller.test": seller, "other.test": seller });
    const denied = [
      "https://other.test/",
      ...["network=eip155:1", `asset=${buyer.wallet.address}`, "amount=50001", "amount=-1", "scheme=upto"].map(
        (query) => `https://seller.test/?${query}`,
      ),
    ];
    expect(await fetchAll(buyer, denied)).toEqual(denied.map(() => expect.stringMatching(/^Nothing was paid/)));
    expect([await fetchAll(buyer, ["https://seller.test/"]), seller.taken.length]).toEqual([["goods"], 1]);
    expect(Number(seller.taken[0].validBefore)).toBeLessThanOrEqual(Date.now() / 1000 + 600);
    await totalsReach(buyer, { "unconfirmed-out": PRICE });
    await eventually(async () => expect((await ledgerOf(buyer)).rows).toMatchObject([{ tool: "buy" }]));
  });

  test("keeps what it has bought across a pause, and counts a price that rose meanwhile", async () => {
    const seller = stall();
    let offers = 0;
    const host = async (request) => {
      if (request.url.endsWith("30000"))
        await eventually(() => expect([seller.taken.length, offers > 0]).toEqual([1, true]));
      // First an offer that cannot be signed, and then one for more than the day allows.
      if (request.url.endsWith("rising"))
        return seller(request, offers++ ? { amount: "20000" } : { amount: "1", extra: {} });
      return seller(request);
    };
    const buyer = await openBuyer("fetches", { askAbove: 20_000, maxPerDay: 15_000 }, { "seller.test": host });
    const asked = await buyer.send("https://seller.test/ https://seller.test/rising https://seller.test/?amount=30000");
    expect(JSON.parse(textOf(await buyer.send("no", idsOf(asked))))).toEqual([
      "goods",
      expect.stringContaining("cap of 15000 for a day"),
      expect.stringContaining("the user said no"),
    ]);
    expect(seller.taken).toHaveLength(1);
  });

  test("keeps a purchase that is under way when a tool beside it pauses", async () => {
    const [seller, paid] = [stall(), Promise.withResolvers()];
    const slow = async (request) => {
      if (request.headers.has("payment-signature")) await Promise.all([paid.resolve(), setTimeout(300)]);
      return seller(request);
    };
    const buyer = await openBuyer("buysBeside", {}, { "seller.test": slow });
    paid.promise.then(buyer.probe.gate("ask").open);
    const asked = await buyer.send("https://seller.test/");
    expect([textOf(await buyer.send("yes", idsOf(asked))), seller.taken.length]).toEqual(['["goods","yes"]', 1]);
  });

  test("buys once in a node that is retried", async () => {
    const seller = stall();
    const buyer = await openBuyer("buysThenFails", {}, { "seller.test": seller });
    expect([textOf(await buyer.send("https://seller.test/")), seller.taken.length]).toEqual(["goods", 1]);
  });

  test.each(["deleted", "expired"])(
    "records a purchase whose task still waits when its conversation is %s",
    async (end) => {
      const buyer = await openBuyer(
        "buysThenAsks",
        {},
        { "seller.test": stall() },
        end === "expired" && { retentionDays: 1 / 86_400 },
      );
      const { contextId } = await buyer.send("https://seller.test/");
      if (end === "deleted") await deleted(buyer, contextId);
      await totalsReach(buyer, { "unconfirmed-out": PRICE });
    },
  );

  test("holds its caps for a conversation and a day under concurrency", async () => {
    const seller = stall();
    const buyer = await openBuyer(
      "fetches",
      { maxPerConversation: 30_000, maxPerDay: 80_000 },
      { "seller.test": seller },
    );
    const bought = async () =>
      (await fetchAll(buyer, Array(6).fill("https://seller.test/"))).filter((result) => result === "goods").length;
    expect(await bought()).toBe(3);
    await Promise.all([1, 2, 3, 4].map(bought));
    expect(seller.taken).toHaveLength(8);
  });
});
