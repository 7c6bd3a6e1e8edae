import { afterAll, describe, expect, test } from "vitest";
import { NETWORK, startChain } from "../support/chain.ts";
import { idsOf, message, outcomeOf, textOf } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import {
  asHeader,
  deleted,
  demandOf,
  ledgerOf,
  openShop,
  PRICE,
  receiptOf,
  taskOf,
  totalsReach,
} from "../support/shop.ts";

/** Where money could be lost, taken twice or given away. */

const chain = await startChain();
afterAll(chain.stop);
const payer = await chain.wallet(10n ** 9n);

const IN_BAND = { "x-a2a-extensions": "https://github.com/google-a2a/a2a-x402/v0.1" };
const ADA = { "x-api-key": "ada-key" };
const WITH_NODE = { X402_RPC_URL: "https://rpc.test" };

const post = (client, sent, payment, configuration) =>
  client.post("message/send", { message: sent, configuration }, { headers: payment && asHeader(payment) });
const sign = async (client, sent) => payer.x402.createPaymentPayload(demandOf(await post(client, sent)));
const buy = async (client, sent, configuration) => post(client, sent, await sign(client, sent), configuration);
const signFor = (task) => payer.x402.createPaymentPayload(task.status.message.metadata["x402.payment.required"]);
const balanceOf = async (client) => BigInt((await (await client.fetch("/payments/balance")).json()).amount);
const refusal = (errorReason) => ({ success: false, errorReason, transaction: "", network: NETWORK });

/** Holds the next settlement until `release` is called. */
function holdSettlement(shop) {
  const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()];
  shop.facilitator.around = (settle) => {
    shop.facilitator.around = (next) => next();
    reached.resolve();
    return released.promise.then(settle);
  };
  return { reached: reached.promise, release: released.resolve };
}

describe("a process", () => {
  test("that was free is not priced when it wakes", async () => {
    const shop = await openShop(chain, { vars: { X402_PRICE: "0" } });
    const { id, contextId } = await shop.submit("steps [4000]");
    await eventually(async () => expect(textOf(await shop.get(id))).toContain("is waiting"));
    await shop.restart({ X402_PRICE: "0.01" });
    expect([outcomeOf(await shop.settled(id)), shop.probe.count(`steps ${contextId}`)]).toEqual([
      ["completed", "slept"],
      2,
    ]);
  });

  test("that the owner starts is free, and one that was paid for is not retried", async () => {
    const shop = await openShop(chain);
    const owner = shop.owner("key:ada");
    expect((await owner.send("say free")).text).toBe("free");
    const { id } = await taskOf(buy(shop.with(ADA), message("fail")));
    await expect(owner.retryTask(id)).rejects.toThrow("it was paid for");
  });

  test("fails at once, and asks for nothing, where a paid tool could not go on after its payment", async () => {
    const shop = await openShop(chain, { vars: { GRAPH: "forgetfulReports", PRICES: "tool", X402_PRICE: undefined } });
    expect(outcomeOf(await shop.send("go"))).toEqual(["failed", expect.stringContaining("checkpointer: false")]);
  });
});

describe("a credit", () => {
  test("is not given for a run that its caller cancels", async () => {
    const shop = await openShop(chain);
    const [ada, gate] = [shop.with(ADA), shop.probe.gate()];
    const { id, contextId } = await taskOf(buy(ada, message(`hold ${gate.name}`), { blocking: false }));
    await gate.reached();
    await ada.call("tasks/cancel", { id });
    await deleted(ada, contextId);
    expect(await balanceOf(ada)).toBe(0n);
    await totalsReach(shop, { received: PRICE, charged: PRICE });
  });

  test("is not given for a tool that its caller cancels once it has begun", async () => {
    const shop = await openShop(chain, { vars: { GRAPH: "reports", PRICES: "tool", X402_PRICE: undefined } });
    const [ada, gate] = [shop.with(ADA), shop.probe.gate("early")];
    const asked = await ada.send("early");
    await buy(ada, message("Here.", idsOf(asked)), { blocking: false });
    await gate.reached();
    await ada.call("tasks/cancel", { id: asked.id });
    await deleted(ada, asked.contextId);
    await totalsReach(shop, { received: 50_000n, charged: 50_000n });
  });

  test("is given for a rejected task", async () => {
    const ada = (await openShop(chain)).with(ADA);
    await buy(ada, message('respond {"status":"rejected","message":"No."}'));
    expect(await balanceOf(ada)).toBe(PRICE);
  });

  test("is given if the conversation is deleted while the payment settles, and it stays deleted", async () => {
    const shop = await openShop(chain);
    const [ada, held, contextId] = [shop.with(ADA), holdSettlement(shop), crypto.randomUUID()];
    const buying = buy(ada, message("hold run", { contextId }));
    await held.reached;
    await deleted(ada, contextId);
    held.release();
    await buying;
    expect([await balanceOf(ada), await shop.takings(), shop.probe.count("run")]).toEqual([PRICE, PRICE, 0]);
    expect((await ada.call("ListTasks", { contextId })).tasks).toEqual([]);
  });

  test("is only the last of a failed task's payments", async () => {
    const shop = await openShop(chain, { vars: { PRICES: "oneAnswer" } });
    const ada = shop.with(ADA);
    const question = 'respond {"status":"input_required","message":"More?"}';
    const ids = idsOf(await taskOf(buy(ada, message(question))));
    await ada.send(question, ids);
    await taskOf(buy(ada, message(question, ids)));
    expect((await ada.send("fail", ids)).status.state).toBe("failed");
    await totalsReach(shop, { received: 2n * PRICE, charged: 2n * PRICE, credited: PRICE });
    expect(await balanceOf(ada)).toBe(PRICE);
  });
});

describe("a settlement that is reported as failed", () => {
  const reasons = [
    "settle_exact_evm_transaction_confirmation_timed_out",
    "settle_exact_node_failure",
    "unknown_error",
    "invalid_exact_evm_transaction_failed",
    "invalid_exact_evm_transfer_event_mismatch",
    "never heard of",
    undefined,
  ];

  test.each([[WITH_NODE], [{}]])("for no sure reason, although the money moved, buys the work (%j)", async (vars) => {
    const shop = await openShop(chain, { vars });
    for (const [index, reason] of reasons.entries()) {
      shop.facilitator.around = (settle) =>
        settle().then(() => Response.json(refusal(reason), { status: index % 2 ? 200 : 400 }));
      expect(textOf(await taskOf(buy(shop, message("say done")))), reason).toBe("done");
    }
    const total = BigInt(reasons.length) * PRICE;
    await totalsReach(shop, { received: total, charged: total });
  });

  test("with its transaction named is looked up, or without a node left unconfirmed", async () => {
    const [checked, unchecked] = [await openShop(chain, { vars: WITH_NODE }), await openShop(chain)];
    for (const shop of [checked, unchecked])
      shop.facilitator.around = (settle) =>
        settle().then(({ transaction }) => ({ ...refusal("invalid_exact_evm_transaction_failed"), transaction }));
    expect(textOf(await taskOf(buy(checked, message("say done"))))).toBe("done");
    expect((await buy(unchecked, message("say done"))).status).toBe(402);
    await totalsReach(unchecked, { "unconfirmed-in": PRICE });
  });

  test.each([
    [10, 200],
    [5, 413],
  ])("is found by a node that searches %i blocks at once", async (limit, status) => {
    const node = async (request) => {
      const { id, method, params } = await request.clone().json();
      if (method !== "eth_getLogs" || params[0].toBlock - params[0].fromBlock < limit) return chain.rpc(request);
      return Response.json(
        { jsonrpc: "2.0", id, error: { code: -32600, message: "The block range is too large." } },
        { status },
      );
    };
    const shop = await openShop(chain, { vars: WITH_NODE, hosts: { "rpc.test": node } });
    shop.facilitator.around = (settle) =>
      settle()
        .then(() => chain.mine(37))
        .then(() => new Response(null, { status: 504 }));
    expect(receiptOf(await buy(shop, message("say done"))).transaction).toMatch(/^0x\w{64}$/);
    await totalsReach(shop, { received: PRICE, charged: PRICE });
  });

  test.each([
    ["a timeout", WITH_NODE, () => new Response(null, { status: 504 })],
    ["a refusal", WITH_NODE, (settle) => settle()],
    ["a refusal, with no node to ask", {}, (settle) => settle()],
  ])("buys nothing if the payer spent the nonce elsewhere before %s", async (_, vars, answer) => {
    const shop = await openShop(chain, { vars });
    const sent = message("hold run");
    const payment = await sign(shop, sent);
    shop.facilitator.around = (settle) => chain.spendElsewhere(payer, payment).then(() => answer(settle));
    expect([(await post(shop, sent, payment)).status, shop.probe.count("run")]).toEqual([402, 0]);
    expect((await ledgerOf(shop)).rows.filter(({ kind }) => kind === "received")).toEqual([]);
  });
});

test("two retries of a message whose payment was refused settle once and run once", async () => {
  const shop = await openShop(chain);
  const sent = message("hold run");
  shop.facilitator.around = () => refusal("insufficient_funds");
  await buy(shop, sent);
  const payments = [await sign(shop, sent), await sign(shop, sent)];
  const held = holdSettlement(shop);
  const first = post(shop, sent, payments[0]);
  await held.reached;
  expect((await post(shop, sent, undefined, { blocking: false })).status).toBe(200);
  const second = post(shop, sent, payments[1]);
  held.release();
  expect(await taskOf(second)).toEqual(await taskOf(first));
  expect([shop.probe.count("run"), await shop.takings()]).toEqual([1, PRICE]);
});

describe("a payment for one task", () => {
  test("does not set the price of another", async () => {
    const shop = await openShop(chain, { vars: { PRICES: "byLength" } });
    const asked = await shop.with(IN_BAND).send("say a");
    const held = holdSettlement(shop);
    const cheap = post(shop, message("pay", idsOf(asked)), await signFor(asked));
    await held.reached;
    const { verifies } = shop.facilitator;
    const dear = post(shop, message(`say ${"x".repeat(500)}`, idsOf(asked)), await signFor(asked));
    await eventually(() => expect(shop.facilitator.verifies).toBe(verifies + 1));
    held.release();
    expect(textOf(await taskOf(cheap))).toBe("a");
    expect(outcomeOf(await taskOf(dear))).toEqual(["input-required", expect.stringContaining("0.0005 USDC")]);
  });

  test("is not taken once that task is over", async () => {
    const shop = await openShop(chain);
    const client = shop.with(IN_BAND);
    const asked = await client.send("say real");
    const declined = await client.send("no", idsOf(asked));
    expect(declined.status.message.metadata).toEqual({
      "x402.payment.status": "payment-rejected",
      "x402.payment.receipts": [],
    });
    const metadata = { "x402.payment.status": "payment-submitted", "x402.payment.payload": await signFor(asked) };
    const late = await client.send("Here is the payment.", { ...idsOf(asked), metadata });
    expect([textOf(late), await shop.takings()]).toEqual(["No payment is due here, so none was taken.", 0n]);
  });
});

test.each([[WITH_NODE], [{}]])(
  "one payment, sent at once to two agents with one address, runs one (%j)",
  async (more) => {
    const till = await chain.wallet();
    const vars = { ...more, X402_PAY_TO: till.address };
    const shops = [await openShop(chain, { vars }), await openShop(chain, { vars })];
    const [payment, holds] = [await sign(shops[0], message("hi")), shops.map(holdSettlement)];
    const responses = Promise.all(shops.map((shop) => post(shop, message("hold run"), payment)));
    await Promise.all(holds.map(({ reached }) => reached));
    for (const { release } of holds) release();
    expect((await responses).map(({ status }) => status).sort()).toEqual([200, 402]);
    expect([shops[0].probe.count("run") + shops[1].probe.count("run"), await chain.balanceOf(till.address)]).toEqual([
      1,
      PRICE,
    ]);
  },
);

test.each(["say done", 'ask "Which?"'])("a second payment for the demand of %j is refused", async (text) => {
  const shop = await openShop(chain);
  const asked = await shop.with(IN_BAND).send(text);
  const pay = async () => (await post(shop, message("Here.", idsOf(asked)), await signFor(asked))).status;
  expect([await pay(), await pay(), await shop.takings()]).toEqual([200, 409, PRICE]);
});

test("an answer that costs more than its task did is not run until it is paid", async () => {
  const shop = await openShop(chain, { vars: { PRICES: "byWord" } });
  const ids = idsOf(await taskOf(buy(shop, message('respond {"status":"input_required","message":"More?"}'))));
  expect(demandOf(await post(shop, message("hold dear", ids))).accepts[0].amount).toBe("1000000");
  const asked = await shop.with(IN_BAND).send("hold dear", ids);
  expect([textOf(asked), shop.probe.count("dear")]).toEqual([expect.stringContaining("costs 1 USDC"), 0]);
  expect(textOf(await taskOf(post(shop, message("Here.", ids), await signFor(asked))))).toBe("held dear");
});

test.each([crypto.randomUUID(), crypto.randomUUID().replaceAll("-", "")])(
  "a request that reads like a no runs once it is paid (%#)",
  async (messageId) => {
    const shop = await openShop(chain);
    const sent = message("Cancel my booking", { messageId });
    shop.facilitator.around = () => refusal("insufficient_funds");
    await buy(shop, sent);
    shop.facilitator.around = (settle) => settle();
    expect([textOf(await taskOf(buy(shop, sent))), await shop.takings()]).toEqual(["echo Cancel my booking", PRICE]);
  },
);

test("a request with data that is paid in band is answered with data", async () => {
  const client = (await openShop(chain)).with(IN_BAND);
  const text = 'respond {"status":"completed","message":"One.","data":{"n":1}}';
  const asked = await client.send([
    { kind: "text", text },
    { kind: "data", data: {} },
  ]);
  const paid = await client.send("Here.", {
    ...idsOf(asked),
    metadata: { "x402.payment.payload": await signFor(asked) },
  });
  expect(paid.status.message.parts.at(-1)).toEqual({ kind: "data", data: { n: 1 } });
});

test("a full ledger goes on in another object, and is read as one", async () => {
  const shop = await openShop(chain);
  await shop.callObject("ACCOUNTS", '["ledger"]', "runProcedure", "test.set", ["count", 999_999]);
  for (const text of ["one", "two"]) await buy(shop, message(text));
  await totalsReach(shop, { received: 2n * PRICE, charged: 2n * PRICE });
  const page = async (after) =>
    (await shop.with({ "x-api-key": "owner-key" }).fetch(`/payments/ledger?after=${after}`)).json();
  const first = await page(999_999);
  const second = await page(first.next);
  expect([first.rows.length, first.next, second.rows.length, second.next]).toEqual([1, 1_000_000, 3, undefined]);
});
