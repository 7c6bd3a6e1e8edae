import { afterAll, describe, expect, test } from "vitest";
import { NETWORK, startChain } from "../support/chain.ts";
import { idsOf, message, outcomeOf, textOf } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { asHeader, demandOf, ledgerOf, openShop, PRICE, receiptOf, taskOf, totalsReach } from "../support/shop.ts";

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

describe("a credit", () => {
  test("is not given for a run that its caller cancels", async () => {
    const shop = await openShop(chain);
    const [ada, gate] = [shop.with(ADA), shop.probe.gate()];
    const { id, contextId } = await taskOf(buy(ada, message(`hold ${gate.name}`), { blocking: false }));
    await gate.reached();
    await ada.call("tasks/cancel", { id });
    // A conversation is deleted only once its charges are closed.
    await eventually(async () =>
      expect((await ada.fetch(`/conversations/${contextId}`, { method: "DELETE" })).status).toBe(204),
    );
    expect(await balanceOf(ada)).toBe(0n);
    await totalsReach(shop, { received: PRICE, charged: PRICE });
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
  const landed = [
    ["a failed transaction", (settle) => settle().then(() => refusal("invalid_exact_evm_transaction_failed"))],
    ["a used nonce", (settle) => settle().then(settle)],
  ];

  test.each(landed)("with %s is found on the chain, or without a node left unconfirmed", async (_, around) => {
    const [checked, unchecked] = [await openShop(chain, { vars: WITH_NODE }), await openShop(chain)];
    for (const shop of [checked, unchecked]) shop.facilitator.around = around;
    const response = await buy(checked, message("say done"));
    expect([receiptOf(response).transaction, textOf(await taskOf(response))]).toEqual([
      expect.stringMatching(/^0x\w{64}$/),
      "done",
    ]);
    await totalsReach(checked, { received: PRICE, charged: PRICE });
    expect((await buy(unchecked, message("say done"))).status).toBe(402);
    await totalsReach(unchecked, { "unconfirmed-in": PRICE });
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
