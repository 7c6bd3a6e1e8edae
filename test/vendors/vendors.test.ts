import { generateKeyPairSync, verify } from "node:crypto";
import { createRequire } from "node:module";
import { jwtVerify } from "jose";
import { createWalletClient, http } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { baseSepolia } from "viem/chains";
import { afterAll, expect, test } from "vitest";
import { startChain } from "../support/chain.ts";
import { idsOf, message, outcomeOf, textOf } from "../support/client.ts";
import { run } from "../support/command.ts";
import { eventually } from "../support/probe.ts";
import { asHeader, demandOf, ledgerOf, OWNER, openShop, PRICE, taskOf, totalsReach } from "../support/shop.ts";
import { startWorker, via } from "../support/worker.ts";

/** Each example in examples/payments, against a stand-in for its vendor. */

const vendor = createRequire(`${process.cwd()}/examples/payments/`);
const chain = await startChain(baseSepolia.id);
afterAll(chain.stop);
const payer = await chain.wallet(10n ** 9n);

const SELLER = { PUBLIC_URL: "https://seller.test" };
const seller = (SELLS, vars, hosts) =>
  openShop(chain, { script: "vendors", vars: { ...SELLER, SELLS, ...vars }, hosts });
const buyer = (GRAPH, vars, hosts) =>
  startWorker({
    script: "vendors",
    vars: { ...OWNER, GRAPH, NETWORK: chain.network, ASSET: chain.usdc, ...vars },
    hosts,
  });
const post = (shop, text, headers) => shop.post("message/send", { message: message(text) }, { headers });
const buy = async (shop, text) =>
  post(shop, text, asHeader(await payer.x402.createPaymentPayload(demandOf(await post(shop, text)))));
const refusing = (status) => Response.json({ message: "Refused." }, { status });

/** An Ed25519 key, with its seed and public key in one buffer. */
function ed25519() {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  const { d, x } = privateKey.export({ format: "jwk" });
  return { publicKey, bytes: Buffer.concat([d, x].map((part) => Buffer.from(part, "base64url"))) };
}

test("the examples type-check", async () => {
  expect(await run("node_modules/.bin/tsc", ["-p", "examples/payments"]).done).toEqual({
    code: 0,
    stdout: "",
    stderr: "",
  });
});

test("Coinbase's facilitator gets a token for each route, and a wrong key sells nothing", async () => {
  const [key, facilitator] = [ed25519(), chain.facilitator()];
  const cdp = async (request) => {
    const token = await jwtVerify(request.headers.get("authorization").slice(7), key.publicKey).catch(() => undefined);
    const named = token?.payload.uris.includes(`POST ${request.url.replace("https://", "")}`);
    return named ? facilitator(request) : new Response("Unauthorized", { status: 401 });
  };
  const open = ({ bytes }) =>
    seller(
      "throughCoinbase",
      { X402_FACILITATOR_URL: undefined, CDP_API_KEY_ID: "id", CDP_API_KEY_SECRET: bytes.toString("base64") },
      { "api.cdp.coinbase.com": cdp },
    );
  const shop = await open(key);
  expect([textOf(await taskOf(buy(shop, "say sold"))), await shop.takings()]).toEqual(["sold", PRICE]);
  expect((await buy(await open(ed25519()), "say sold")).status).toBe(503);
});

test("the Bazaar finds a listing in what the facilitator is sent", async () => {
  const [facilitator, listings] = [chain.facilitator(), []];
  const listing = async (request) => {
    const { paymentPayload, paymentRequirements } = await request.clone().json();
    listings.push(vendor("@x402/extensions/bazaar").extractDiscoveryInfo(paymentPayload, paymentRequirements));
    return facilitator(request);
  };
  await buy(await seller("listedInBazaar", {}, { "facilitator.test": listing }), "hi");
  expect(listings).toMatchObject(Array(2).fill({ resourceUrl: "https://seller.test/", method: "POST" }));
});

test("a version 1 client pays, and reads its receipt", async () => {
  const { wrapFetchWithPayment, decodeXPaymentResponse } = vendor("x402-fetch");
  const shop = await openShop(chain);
  const wallet = createWalletClient({
    account: privateKeyToAccount(payer.key),
    chain: baseSepolia,
    transport: http("http://127.0.0.1:9"),
  });
  const body = JSON.stringify({
    jsonrpc: "2.0",
    id: 1,
    method: "message/send",
    params: { message: message("say old") },
  });
  const response = await wrapFetchWithPayment(fetch, wallet)(shop.url, { method: "POST", body });
  expect(decodeXPaymentResponse(response.headers.get("x-payment-response")).success).toBe(true);
  expect([textOf(await taskOf(response)), await shop.takings()]).toEqual(["old", PRICE]);
});

test.each([true, false])(
  "one agent pays another on Solana (in band: %s), and its transaction buys nothing more",
  async (IN_BAND) => {
    const kit = vendor("@solana/kit");
    const base58 = (bytes) => kit.getBase58Decoder().decode(bytes);
    const [key, SOLANA_PAY_TO, SOLANA_FEE_PAYER] = [
      ed25519(),
      ...[1, 2].map(() => base58(ed25519().bytes.subarray(32))),
    ];
    const address = base58(key.bytes.subarray(32));
    const node = async (request) => {
      const { id, method } = await request.json();
      const mint = Buffer.alloc(82).fill(6, 44, 45).fill(1, 45, 46).toString("base64");
      const value = {
        getAccountInfo: {
          data: [mint, "base64"],
          owner: "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA",
          executable: false,
          lamports: 1,
          space: 82,
        },
        getLatestBlockhash: { blockhash: SOLANA_PAY_TO, lastValidBlockHeight: 100 },
      }[method];
      return Response.json({ jsonrpc: "2.0", id, result: { context: { slot: 1 }, value } });
    };
    let paid;
    let settles = 0;
    // As a Solana node does, it confirms a transaction that it has seen before. The first one takes it two more calls.
    const facilitator = async (request) => {
      paid = (await request.json()).paymentPayload;
      const { messageBytes, signatures } = kit
        .getTransactionDecoder()
        .decode(Buffer.from(paid.payload.transaction, "base64"));
      const ok = verify(null, messageBytes, key.publicKey, signatures[address]) && SOLANA_FEE_PAYER in signatures;
      const { network } = paid.accepted;
      const isPending = request.url.endsWith("/settle") && ++settles < 3;
      return Response.json({
        isValid: ok,
        success: ok && !isPending,
        errorReason: isPending ? "settlement_pending" : undefined,
        payer: address,
        network,
        transaction: base58(signatures[address]),
      });
    };
    const shop = await seller("alsoOnSolana", { SOLANA_PAY_TO, SOLANA_FEE_PAYER }, { "facilitator.test": facilitator });
    const { network, asset } = demandOf(await post(shop, "hi")).accepts[1];
    const vars = {
      IN_BAND,
      NETWORK: network,
      ASSET: asset,
      SOLANA_KEY: base58(key.bytes),
      SOLANA_RPC_URL: "https://solana.test",
    };
    const agent = await buyer("solana", vars, { "seller.test": via(shop), "solana.test": node });
    expect(textOf(await agent.send("hold run"))).toContain("held run");
    await totalsReach(agent, { spent: PRICE });

    const again = { ...paid, accepted: { ...paid.accepted, extra: {} } };
    const padded = { ...again, payload: { ...paid.payload, padding: 1 } };
    expect([
      (await post(shop, "hold run", asHeader(again))).status,
      (await post(shop, "hold run", asHeader(padded))).status,
    ]).toEqual([409, 402]);
    await totalsReach(shop, { received: PRICE, charged: PRICE });
    expect([(await ledgerOf(shop)).rows[0], shop.probe.count("run")]).toMatchObject([
      { network, asset, payer: address },
      1,
    ]);
  },
);

test("one Nevermined token buys a task for each credit, and an unclear settlement is not repeated", async () => {
  let [credits, down] = [3, false];
  const api = async (request) => {
    if (request.headers.get("authorization") !== "Bearer nvm" || request.headers.get("nevermined-version") !== "1.1")
      return refusing(401);
    const { accepted, delegationConfig, x402AccessToken, maxAmount, agentRequestId, paymentRequired } =
      await request.json();
    if (request.url.endsWith("/api/v1/x402/permissions")) {
      const payload = { signature: "0x01", authorization: { from: payer.address, ...delegationConfig } };
      return Response.json({ accessToken: btoa(JSON.stringify({ x402Version: 2, accepted, payload })) });
    }
    const { payload } = JSON.parse(atob(x402AccessToken));
    const isValid =
      credits > 0 && payload.authorization.delegationId === "d" && paymentRequired.accepts[0].planId === "plan";
    if (request.url.endsWith("/verify")) return Response.json({ isValid, payer: payer.address, agentRequestId: "r" });
    if (agentRequestId !== "r") return refusing(400);
    credits -= Number(maxAmount);
    return down
      ? refusing(504)
      : Response.json({
          success: true,
          transaction: "",
          creditsRedeemed: maxAmount,
          remainingBalance: String(credits),
        });
  };
  const vars = {
    NVM_URL: "https://nvm.test",
    NVM_API_KEY: "nvm",
    NVM_PLAN_ID: "plan",
    NVM_AGENT_ID: "a",
    NVM_DELEGATION_ID: "d",
  };
  const shop = await seller("onNeverminedPlan", vars, { "nvm.test": api });
  const agent = await buyer("nevermined", vars, { "nvm.test": api, "seller.test": via(shop) });
  const { contextId } = await agent.send("hold run");
  await agent.send("hold run", { contextId });
  await totalsReach(shop, { received: 2n, charged: 2n * PRICE });
  down = true;
  await agent.send("hold run");
  await agent.send("hold run");
  expect([credits, shop.probe.count("run")]).toEqual([0, 2]);
  await eventually(async () =>
    expect((await ledgerOf(shop)).rows.filter(({ kind }) => kind === "unconfirmed-in")).toHaveLength(1),
  );
});

test("Blockchain0x's link is shown until it has been paid", async () => {
  const requests = new Map();
  const api = async (request) => {
    if (request.headers.get("authorization") !== "Bearer b0x") return refusing(401);
    if (request.method === "GET")
      return Response.json([...requests.values()].find(({ id }) => request.url.endsWith(`/v1/payment-requests/${id}`)));
    const [key, id] = [request.headers.get("idempotency-key"), `pr_${requests.size}`];
    if (!requests.has(key))
      requests.set(key, { ...(await request.json()), id, hosted_url: `https://pay.test/${id}`, status: "pending" });
    return Response.json(requests.get(key));
  };
  const agent = await buyer(
    "blockchain0x",
    { BLOCKCHAIN0X_URL: "https://b0x.test", BLOCKCHAIN0X_API_KEY: "b0x", BLOCKCHAIN0X_AGENT_ID: "a" },
    { "b0x.test": api },
  );
  const asked = await agent.send("sales");
  const waiting = ["input-required", expect.stringContaining("https://pay.test/pr_0")];
  expect([asked, await agent.send("done", idsOf(asked))].map(outcomeOf)).toEqual([waiting, waiting]);
  for (const request of requests.values()) request.status = "confirmed";
  expect(textOf(await agent.send("done", idsOf(asked)))).toBe("The report on sales.");
  expect([...requests.values()]).toMatchObject([{ agent_id: "a", amount_usdc: "0.05" }]);
});

test("AgentCore's wallet signs within our caps", async () => {
  const calls = [];
  const aws = async (request) => {
    const signed = /^AWS4-HMAC-SHA256 Credential=AKID\/\d+\/us-east-1\/bedrock-agentcore\//.test(
      request.headers.get("authorization"),
    );
    if (!signed || !request.url.endsWith("/payments/processPayment")) return refusing(403);
    calls.push({ ...(await request.json()), user: request.headers.get("x-amzn-bedrock-agentcore-payments-user-id") });
    const accepts = [calls.at(-1).paymentInput.cryptoX402.payload];
    const { payload } = await payer.x402.createPaymentPayload({ x402Version: 2, resource: { url: "" }, accepts });
    return Response.json({ status: "PROOF_GENERATED", paymentOutput: { cryptoX402: { version: "2", payload } } });
  };
  const shop = await openShop(chain, { vars: SELLER });
  const vars = {
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: "AKID",
    AWS_SECRET_ACCESS_KEY: "secret",
    AGENTCORE_MANAGER_ARN: "arn",
    AGENTCORE_SESSION_ID: "s",
    AGENTCORE_INSTRUMENT_ID: "i",
    AGENTCORE_USER_ID: "ada",
    AGENTCORE_ADDRESS: payer.address,
  };
  const agent = await buyer("agentcore", vars, {
    "seller.test": via(shop),
    "bedrock-agentcore.us-east-1.amazonaws.com": aws,
  });
  const first = await agent.send("say bought");
  expect([textOf(first), await shop.takings()]).toEqual([expect.stringContaining("bought"), PRICE]);
  expect(textOf(await agent.send("say more", { contextId: first.contextId }))).toContain("cap of 10000");
  expect(calls).toMatchObject([
    { user: "ada", paymentType: "CRYPTO_X402", clientToken: expect.stringMatching(/^[\w-]{36}$/) },
  ]);
  await totalsReach(agent, { spent: PRICE });
});

test.each([
  ["0.01", ["0.01"], "found it"],
  ["0.06", [], "-30402"],
])("ATXP's demand for %s USDC is paid only within the limit", async (amount, expected, answer) => {
  const paymentRequestUrl = "https://auth.atxp.ai/payment-request/p1";
  const paid = [];
  let proof;
  const hosts = {
    "search.test": () =>
      Response.json({
        jsonrpc: "2.0",
        id: 1,
        ...(proof?.transactionId === "0xabc"
          ? { result: { content: [{ type: "text", text: "found it" }] } }
          : {
              error: {
                code: -30402,
                message: "Payment is required.",
                data: { paymentRequestUrl, paymentRequestId: "p1" },
              },
            }),
      }),
    async "auth.atxp.ai"(request) {
      if (request.method === "PUT" && request.headers.get("authorization") === "Bearer signed")
        proof = await request.json();
      return Response.json({ network: "base", destination: payer.address, amount, currency: "USDC" });
    },
    async "account.test"(request) {
      if (request.url.endsWith("/pay")) paid.push((await request.json()).amount);
      return Response.json(request.url.endsWith("/pay") ? { txHash: "0xabc" } : { jwt: "signed" });
    },
  };
  const agent = await buyer(
    "atxp",
    { ATXP_CONNECTION: "https://account.test/?connection_token=hush", SEARCH_URL: "https://search.test/" },
    hosts,
  );
  expect([textOf(await agent.send("cats")), paid]).toEqual([expect.stringContaining(answer), expected]);
  expect(agent.runtime.logs.join()).not.toContain("hush");
});

test.each([
  ["bindu", (offer) => ({ x402Version: 2, resource: null, accepts: [offer] }), (proof) => proof.payload],
  [
    "limitGuard",
    ({ payTo }) => ({ accepts: [{ recipient: payTo }] }),
    ({ signature, sender: from, recipient: to, amount: value, nonce, validAfter, validBefore }) => ({
      signature,
      authorization: { from, to, value, nonce, validAfter: String(validAfter), validBefore: String(validBefore) },
    }),
  ],
])("%s is paid from the demand in its body", async (GRAPH, toBody, toPayload) => {
  const [till, facilitator] = [await chain.wallet(), chain.facilitator()];
  const TERMS = {
    scheme: "exact",
    network: chain.network,
    asset: chain.usdc,
    amount: "10000",
    maxTimeoutSeconds: 60,
    extra: { name: "USD Coin", version: "2" },
  };
  const offer = { ...TERMS, payTo: till.address };
  const stall = async ({ headers }) => {
    if (!headers.has("x-payment")) return Response.json(toBody(offer), { status: 402 });
    const paymentPayload = {
      x402Version: 2,
      accepted: offer,
      payload: toPayload(JSON.parse(atob(headers.get("x-payment")))),
    };
    const body = JSON.stringify({ paymentPayload, paymentRequirements: offer });
    const { success } = await (
      await facilitator(new Request("https://facilitator.test/settle", { method: "POST", body }))
    ).json();
    return success ? new Response("goods") : refusing(402);
  };
  const agent = await buyer(GRAPH, { WALLET_KEY: payer.key, TERMS }, { "seller.test": stall });
  expect([textOf(await agent.send("https://seller.test/")), await chain.balanceOf(till.address)]).toEqual([
    "goods",
    PRICE,
  ]);
  await totalsReach(agent, { "unconfirmed-out": PRICE });
});
