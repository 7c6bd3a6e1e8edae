import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { wrapFetchWithPayment } from "@x402/fetch";
import { createRemoteJWKSet, jwtVerify } from "jose";
import { afterAll, describe, expect, test } from "vitest";
import { BUILT } from "../../support/build.ts";
import { NETWORK, startChain } from "../../support/chain.ts";
import { idsOf, message, outcomeOf, streamedAnswer, textOf } from "../../support/client.ts";
import { frankfurter } from "../../support/frankfurter.ts";
import { eventually } from "../../support/probe.ts";
import { asHeader, demandOf, ledgerOf, openShop, PRICE, receiptOf, taskOf, totalsReach } from "../../support/shop.ts";
import { webhook } from "../../support/webhook.ts";
import { startWorker } from "../../support/worker.ts";

const chain = await startChain();
afterAll(chain.stop);
const payer = await chain.wallet(10n ** 9n);

const V01 = "https://github.com/google-a2a/a2a-x402/v0.1";
const V02 = "https://github.com/google-agentic-commerce/a2a-x402/blob/main/spec/v0.2";

const post = (client, sent, headers) => client.post("message/send", { message: sent }, { headers });
const sign = async (client, sent = message("hi"), wallet = payer) =>
  wallet.x402.createPaymentPayload(demandOf(await post(client, sent)));

/** Sends with the stock client, which pays whenever it is asked to. */
const buy = (client, text, fields) =>
  wrapFetchWithPayment(fetch, payer.x402)(client.url, {
    method: "POST",
    headers: client.headers,
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "message/send", params: { message: message(text, fields) } }),
  });

test("an agent that does not import payments has none of their code", () => {
  const bundle = (name) => readFileSync(`${BUILT}/${name}`, "utf8");
  expect([/x402/i.test(bundle("fixture/worker.js")), /x402/i.test(bundle("shop/shop.js"))]).toEqual([false, true]);
});

describe("over HTTP", () => {
  test("the stock client pays the currency agent, once for a task with a question", async () => {
    const shop = await openShop(chain, {
      script: "currency",
      vars: { RATES_URL: "http://rates.test" },
      hosts: { "rates.test": frankfurter() },
    });
    const refused = await post(shop, message("Convert 300 USD to"));
    expect([refused.status, (await refused.json()).error.message]).toEqual([
      402,
      expect.stringContaining("This task costs 0.01 USDC"),
    ]);
    expect(demandOf(refused)).toMatchObject({
      x402Version: 2,
      accepts: [{ scheme: "exact", network: NETWORK, amount: "10000" }],
    });

    const response = await buy(shop, "Convert 300 USD to");
    expect(receiptOf(response)).toMatchObject({
      success: true,
      payer: payer.address,
      transaction: expect.stringMatching(/^0x\w{64}$/),
    });
    const asked = await taskOf(response);
    expect(textOf(await shop.send("EUR", idsOf(asked)))).toContain("240.00 EUR");
    expect((await shop.get(asked.id)).status.state).toBe("completed");
    expect((await post(shop, message("and in JPY?", idsOf(asked)))).status).toBe(402);
    expect(await shop.takings()).toBe(PRICE);

    const prices = await (await shop.fetch("/.well-known/x402.json")).json();
    expect(prices).toMatchObject({ price: "10000", network: NETWORK, asset: chain.usdc });
    const { extensions } = (await (await shop.fetch("/")).json()).capabilities;
    expect(extensions).toMatchObject([V01, V02].map((uri) => ({ uri, params: { price: "10000" } })));
  });

  test("ten requests at once with one payment, in any letter case, give one settlement and one run", async () => {
    const shop = await openShop(chain);
    const payment = await sign(shop);
    const shouted = structuredClone(payment);
    shouted.payload.authorization.nonce = `0x${payment.payload.authorization.nonce.slice(2).toUpperCase()}`;
    shouted.payload.authorization.from = payer.address.toLowerCase();
    const attempts = Array.from({ length: 10 }, (_, n) =>
      post(
        n % 3 ? shop : shop.with({ "x-api-key": "ada-key" }),
        message("hold run"),
        asHeader(n % 2 ? payment : shouted),
      ),
    );
    expect((await Promise.all(attempts)).map(({ status }) => status).sort()).toEqual([200, ...Array(9).fill(409)]);
    expect([shop.facilitator.settles, shop.probe.count("run"), await shop.takings()]).toEqual([1, 1, PRICE]);
    await totalsReach(shop, { received: PRICE, charged: PRICE });
  });

  test("a repeat of a paid message is free, with its payment, another or none, and a stream has a receipt", async () => {
    const shop = await openShop(chain);
    const sent = message("say once");
    const [first, second] = [await sign(shop), await sign(shop)];
    const streamed = await shop.post(
      "message/stream",
      { message: sent },
      { headers: { "x-payment": asHeader(first)["payment-signature"] } },
    );
    expect([receiptOf(streamed).success, await streamed.text()]).toEqual([true, expect.stringContaining('"once"')]);
    const repeats = await Promise.all(
      [asHeader(first), asHeader(second), {}].map((headers) => post(shop, sent, headers)),
    );
    expect(repeats.map((response) => receiptOf(response)?.success)).toEqual([true, undefined, undefined]);
    expect(new Set((await Promise.all(repeats.map(taskOf))).map(({ id }) => id)).size).toBe(1);
    expect(await shop.takings()).toBe(PRICE);
  });

  test("a bad payment runs nothing", async () => {
    const shop = await openShop(chain);
    const good = await sign(shop);
    const altered = (changes) =>
      asHeader({ ...good, payload: { ...good.payload, authorization: { ...good.payload.authorization, ...changes } } });
    const cheap = await payer.x402.createPaymentPayload({
      x402Version: 2,
      resource: good.resource,
      accepts: [{ ...good.accepted, amount: "1" }],
    });
    const cases = [
      [{ "payment-signature": "%%%" }, 400],
      [asHeader({ ...good, payload: {} }), 400],
      [asHeader(cheap), 402],
      [altered({ to: payer.address }), 402],
      [altered({ validBefore: "99999999999" }), 402],
      [asHeader(await sign(shop, undefined, await chain.wallet())), 402],
    ];
    for (const [headers, status] of cases) expect((await post(shop, message("hold run"), headers)).status).toBe(status);
    shop.facilitator.down = true;
    expect((await post(shop, message("hold run"), asHeader(good))).status).toBe(503);
    expect([shop.probe.count("run"), await shop.takings()]).toEqual([0, 0n]);
  });

  test("a refused settlement runs nothing, and the same message can then be paid for", async () => {
    const shop = await openShop(chain);
    const fields = { messageId: crypto.randomUUID() };
    shop.facilitator.around = () => ({
      success: false,
      errorReason: "insufficient_funds",
      transaction: "",
      network: NETWORK,
    });
    const refused = await buy(shop, "hold run", fields);
    expect([refused.status, receiptOf(refused).success, shop.probe.count("run")]).toEqual([402, false, 0]);
    shop.facilitator.around = (settle) => settle();
    expect(outcomeOf(await taskOf(buy(shop, "hold run", fields)))).toEqual(["completed", "held run"]);
    expect(await shop.takings()).toBe(PRICE);
  });

  test("answers past the free ones are paid for, and a price can depend on the request", async () => {
    const limited = await openShop(chain, { vars: { PRICES: "oneAnswer" } });
    const ids = idsOf(await taskOf(buy(limited, "twice")));
    await limited.send("a", ids);
    expect((await post(limited, message("b", ids))).status).toBe(402);
    expect([textOf(await taskOf(buy(limited, "b", ids))), await limited.takings()]).toEqual(['["a","b"]', 2n * PRICE]);

    const varying = await openShop(chain, { vars: { PRICES: "byLength" } });
    await varying.send("free");
    await buy(varying, "say seven");
    expect(await varying.takings()).toBe(5n);
  });
});

describe("a settlement whose answer never comes", () => {
  const lost = () => new Response("Gateway Timeout", { status: 504 });

  test.each([
    ["went through", (settle) => settle().then(lost), {}],
    ["went through, seen on the chain", (settle) => settle().then(lost), { X402_RPC_URL: "https://rpc.test" }],
    ["never happened", lost, {}],
  ])("and that %s is paid exactly once", async (_, first, vars) => {
    const shop = await openShop(chain, { vars });
    shop.facilitator.around = (settle) =>
      shop.facilitator.settles === 1 ? first(settle) : vars.X402_RPC_URL ? lost() : settle();
    const response = await buy(shop, "say done");
    expect([receiptOf(response).success, textOf(await taskOf(response)), await shop.takings()]).toEqual([
      true,
      "done",
      PRICE,
    ]);
    await totalsReach(shop, { received: PRICE, charged: PRICE });
  });

  test("before the deadline becomes a credit once it is known", async () => {
    const shop = await openShop(chain, { options: { deadlineSeconds: 3 } });
    const ada = shop.with({ "x-api-key": "ada-key" });
    shop.facilitator.around = (settle) =>
      settle().then(() => Object.assign(shop.facilitator, { down: true }) && lost());
    expect((await taskOf(buy(ada, "hold run"))).status.state).toBe("failed");
    Object.assign(shop.facilitator, { down: false, around: (settle) => settle() });
    await eventually(async () => expect((await (await ada.fetch("/payments/balance")).json()).amount).toBe("10000"));
    expect([textOf(await ada.send("say free")), shop.probe.count("run"), await shop.takings()]).toEqual([
      "free",
      0,
      PRICE,
    ]);
  });
});

describe("a balance", () => {
  test("holds the credit of a failed run, for the anonymous in that conversation alone", async () => {
    const shop = await openShop(chain);
    const { contextId } = await taskOf(buy(shop, "fail"));
    expect((await post(shop, message("hi"))).status).toBe(402);
    expect(textOf(await shop.send("say on credit", { contextId }))).toBe("on credit");
    expect((await post(shop, message("hi", { contextId }))).status).toBe(402);
    await totalsReach(shop, { received: PRICE, charged: 2n * PRICE, credited: PRICE });
  });

  test("is prepaid by an authenticated caller only, and is never overdrawn", async () => {
    const shop = await openShop(chain, { vars: { X402_PREPAY: "$0.040" } });
    const ada = shop.with({ "x-api-key": "ada-key" });
    expect(demandOf(await post(shop, message("hi"))).accepts[0].amount).toBe("10000");
    await buy(ada, "hold run");
    await Promise.all(Array.from({ length: 8 }, () => post(ada, message("hold run"))));
    expect([shop.probe.count("run"), await shop.takings()]).toEqual([4, 4n * PRICE]);
    await totalsReach(shop, { received: 4n * PRICE, charged: 4n * PRICE });
  });
});

describe("in band", () => {
  const submit = async (task, wallet = payer) => {
    const payload = await wallet.x402.createPaymentPayload(task.status.message.metadata["x402.payment.required"]);
    return {
      ...idsOf(task),
      metadata: { "x402.payment.status": "payment-submitted", "x402.payment.payload": payload },
    };
  };

  test.each([V01, V02])("with %s, a task asks for payment and then runs its first message", async (uri) => {
    const shop = await openShop(chain);
    const agent = shop.with({ "x-a2a-extensions": uri });
    const asked = await agent.send("heard");
    expect(outcomeOf(asked)).toEqual(["input-required", expect.stringContaining("0.01 USDC")]);
    expect(asked.status.message.metadata).toMatchObject({
      "x402.payment.status": "payment-required",
      "x402.payment.required": { accepts: [{ amount: "10000", maxAmountRequired: "10000" }] },
    });

    const broke = await agent.send("Here.", await submit(asked, await chain.wallet()));
    expect(broke.status.message.metadata).toMatchObject({
      "x402.payment.status": "payment-failed",
      "x402.payment.error": "INSUFFICIENT_FUNDS",
    });
    const paid = await submit(asked);
    const events = await agent.stream("Here.", paid);
    expect([events[0].id, streamedAnswer(events)]).toEqual([asked.id, '["heard"]']);
    expect(events.at(-1).status.message.metadata).toMatchObject({
      "x402.payment.status": "payment-completed",
      "x402.payment.receipts": [{ success: true }],
    });

    const other = await agent.send("heard");
    expect(
      (await agent.send("Again.", { ...paid, ...idsOf(other) })).status.message.metadata["x402.payment.error"],
    ).toBe("DUPLICATE_NONCE");
    expect(
      (await agent.send("Too dear.", { ...idsOf(other), metadata: { "x402.payment.status": "payment-rejected" } }))
        .status.state,
    ).toBe("canceled");
    expect(await shop.takings()).toBe(PRICE);
  });

  test("a tool with a price pauses its task until it is paid, in either style", async () => {
    const shop = await openShop(chain, { vars: { GRAPH: "reports", PRICES: "tool", X402_PRICE: undefined } });
    const [first, second, third] = [await shop.send("one"), await shop.send("two"), await shop.send("three")];
    expect([...outcomeOf(first), shop.probe.calls]).toEqual([
      "input-required",
      expect.stringContaining("The tool report costs 0.05 USDC"),
      [],
    ]);
    expect((await post(shop, message("go on", idsOf(first)))).status).toBe(402);
    expect(textOf(await shop.send("Here.", await submit(first)))).toBe("report on one");
    expect(textOf(await taskOf(buy(shop, "go on", { contextId: second.contextId })))).toBe("report on two");
    expect(textOf(await shop.send("No thanks", idsOf(third)))).toContain("declined to pay");

    const broken = await shop.send("broken");
    expect(textOf(await shop.send("Here.", await submit(broken)))).toBe("It broke.");
    expect(textOf(await shop.send("four", { contextId: broken.contextId }))).toBe("report on four");
    await totalsReach(shop, { received: 150_000n, charged: 200_000n, credited: 50_000n });
    expect((await ledgerOf(shop)).rows[0]).toMatchObject({
      kind: "received",
      taskId: first.id,
      tool: "report",
      payer: payer.address,
    });
  });
});

test("the ledger is the owner's alone, and each row reaches a signed webhook", async () => {
  const hooks = webhook();
  const hook = hooks.endpoint();
  const SIGNING_KEY = generateKeyPairSync("ed25519").privateKey.export({ format: "pem", type: "pkcs8" });
  const shop = await openShop(chain, {
    vars: { SIGNING_KEY, X402_WEBHOOK_URL: hook.url },
    hosts: { "hooks.test": hooks },
  });
  await buy(shop, "hi");
  const notices = await hook.got(2);
  expect(notices.map(({ body }) => body)).toEqual((await ledgerOf(shop)).rows);
  await jwtVerify(
    notices[0].headers["x-a2a-notification-signature"],
    createRemoteJWKSet(new URL(`${shop.url}/.well-known/jwks.json`)),
    { audience: hook.url },
  );
  const statuses = await Promise.all(
    [shop, shop.with({ "x-api-key": "ada-key" })].map((client) => client.fetch("/payments/ledger")),
  );
  expect(statuses.map(({ status }) => status)).toEqual([401, 403]);
});

describe("settings", () => {
  const base = {
    X402_PAY_TO: payer.address,
    X402_NETWORK: "Base-Sepolia",
    X402_FACILITATOR_URL: "https://facilitator.test",
  };
  const priceList = async (vars) =>
    (
      await (await startWorker({ script: "currency", vars: { ...base, ...vars } })).fetch("/.well-known/x402.json")
    ).json();

  test.each([
    [" $0.01 ", "10000"],
    [0.07, "70000"],
    ["12 USDC", "12000000"],
    [".000001", "1"],
  ])("the price %j is %s units", async (X402_PRICE, price) => {
    expect(await priceList({ X402_PRICE })).toMatchObject({ price, network: "eip155:84532", symbol: "USDC" });
  });

  test.each([
    [{ X402_PRICE: "0,01" }, "X402_PRICE"],
    [{ X402_PRICE: "0.0000001" }, "X402_PRICE"],
    [{}, "X402_PRICE is not set"],
    [{ X402_PRICE: "1", X402_PAY_TO: "me" }, "X402_PAY_TO"],
    [{ X402_PRICE: "1", X402_NETWORK: "eip155:31337" }, "X402_ASSET"],
  ])("%j is refused by name", async (vars, name) => {
    expect((await priceList(vars)).error.message).toContain(name);
  });
});
