import { readFileSync } from "node:fs";
import { request } from "node:http";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import {
  discoverOAuthProtectedResourceMetadata,
  extractWWWAuthenticateParams,
} from "@modelcontextprotocol/sdk/client/auth.js";
import { Client as OlderClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport as OlderTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { ElicitRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { describe, expect, onTestFinished, test } from "vitest";
import { BUILT } from "../support/build.ts";
import { startChain } from "../support/chain.ts";
import { message, textOf } from "../support/client.ts";
import { AUDIENCE, ISSUER, identityProvider } from "../support/identity-provider.ts";
import { eventually } from "../support/probe.ts";
import { asHeader, demandOf, openShop, PRICE } from "../support/shop.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const API_KEYS = "ada:ada-key,bob:bob-key";
const agent = useWorker({
  script: "shop",
  vars: { API_KEYS },
  options: { maxBodyBytes: 100_000, allowedOrigins: ["https://app.test"] },
});
const hasty = useWorker({ script: "shop", options: { replyWithinSeconds: 0.3 } });

/** An official client. With `form` it declares elicitation, and answers each form with that function. */
async function connect(kind, worker, { form, headers } = {}) {
  const [info, url, init] = [
    { name: "test", version: "1" },
    new URL(`${worker.url}/mcp`),
    { requestInit: { headers } },
  ];
  const capabilities = form ? { elicitation: {} } : {};
  const older = kind === "SDK 1";
  const versionNegotiation = { mode: kind === "2026-07-28" ? { pin: kind } : "legacy" };
  const client = older
    ? new OlderClient(info, { capabilities })
    : new Client(info, { capabilities, versionNegotiation });
  if (form) client.setRequestHandler(older ? ElicitRequestSchema : "elicitation/create", ({ params }) => form(params));
  await client.connect(older ? new OlderTransport(url, init) : new StreamableHTTPClientTransport(url, init));
  onTestFinished(() => client.close());
  const { tools } = await client.listTools();
  const call = (message, contextId, { _meta, ...options } = {}) => {
    const params = { name: tools[0].name, arguments: { message, contextId }, _meta };
    return older ? client.callTool(params, undefined, options) : client.callTool(params, options);
  };
  return Object.assign(call, { tools });
}

const accept = (answer) => ({ action: "accept", content: { answer } });
const said = ({ structuredContent: { state, message } }) => [state, message];
const NEEDS = 'respond {"status":"input_required","message":"More?"}';

describe.each(["2026-07-28", "2025-11-25", "SDK 1"])("a client of %s", (kind) => {
  test("finds one tool, and gets the answer with its data, files and progress", async () => {
    const call = await connect(kind, agent);
    expect(call.tools).toMatchObject([
      { name: "shop", description: expect.stringMatching(/^Trades/), inputSchema: { required: ["message"] } },
    ]);
    const parts = [
      { bytes: "AQID", mediaType: "image/png" },
      { bytes: "YSxi", mediaType: "text/csv", filename: "a b.csv" },
      { url: "https://files.test/a" },
    ];
    const gate = agent.probe.gate();
    const respond = { status: "completed", message: "Done.", data: { n: 1 } };
    const steps = [
      { hold: "start" },
      { progress: "Halfway" },
      { hold: gate.name },
      { artifact: { parts } },
      { respond },
    ];
    const onprogress = ({ message }) => message === "Halfway" && gate.open();
    expect(await call(`emit ${JSON.stringify(steps)}`, null, { onprogress })).toMatchObject({
      content: [
        { text: "Done." },
        { type: "image", data: "AQID" },
        { resource: { blob: "YSxi", uri: expect.stringMatching(/a%20b.csv$/) } },
        { type: "resource_link" },
        { text: expect.stringContaining("contextId") },
      ],
      structuredContent: { state: "completed", data: { n: 1 } },
    });
  });

  test("gets a failure, a rejection and bad input as tool errors", async () => {
    const call = await connect(kind, agent);
    const results = [
      await call("fail"),
      await call('respond {"status":"rejected","message":"Not that."}'),
      await call(" "),
    ];
    expect(results.map(({ isError, content }) => isError && content[0].text)).toEqual([
      expect.stringContaining("The request failed"),
      "Not that.",
      expect.stringContaining("must not be empty"),
    ]);
  });

  test("answers questions in forms, and cancels by declining", async () => {
    const call = await connect(kind, agent, {
      form: ({ message }) => (message === "No?" ? { action: "decline" } : accept(`say ${message}`)),
    });
    expect(said(await call("twice"))).toEqual(["completed", '["say First?","say Second?"]']);
    expect(said(await call(NEEDS))).toEqual(["completed", "More?"]);
    const { taskId } = (await call('ask "No?"')).structuredContent;
    expect((await agent.get(taskId)).status.state).toBe("canceled");
  });

  test("without forms, goes on by the contextId in the text, over A2A and after kill -9", async () => {
    const call = await connect(kind, agent);
    const [, contextId] = /^First\?.*contextId "(.+)"/s.exec((await call("twice")).content[0].text);
    expect(textOf(await agent.send("a", { contextId }))).toBe("Second?");
    await agent.restart();
    expect(said(await call("b", ` ${contextId} `))).toEqual(["completed", '["a","b"]']);
  });

  test("cancels the task with the call", async () => {
    const [call, gate, stop, contextId] = [
      await connect(kind, agent),
      agent.probe.gate(),
      new AbortController(),
      crypto.randomUUID(),
    ];
    const calling = call(`hold ${gate.name}`, contextId, { signal: stop.signal }).catch(() => {});
    await gate.reached();
    stop.abort();
    await calling;
    await eventually(async () =>
      expect((await agent.call("ListTasks", { contextId })).tasks[0].status.state).toBe("TASK_STATE_CANCELED"),
    );
  });

  test("comes back for a turn that outlasts the call, or sleeps", async () => {
    const [call, gate] = [await connect(kind, hasty), hasty.probe.gate()];
    for (const [text, answer] of [
      [`hold ${gate.name}`, `held ${gate.name}`],
      ["steps [1500]", "slept"],
    ]) {
      const { state, contextId, taskId } = (await call(text)).structuredContent;
      expect(state).toBe("working");
      gate.open();
      await eventually(() => expect(hasty.logged("turn").map((line) => line.taskId)).toContain(taskId));
      expect(said(await call("News?", contextId))).toEqual(["completed", answer]);
    }
  });
});

/** A request of revision 2026-07-28, by hand. */
async function post(client, params, headers) {
  const _meta = {
    "io.modelcontextprotocol/protocolVersion": "2026-07-28",
    "io.modelcontextprotocol/clientInfo": { name: "test", version: "1" },
    "io.modelcontextprotocol/clientCapabilities": { elicitation: {} },
  };
  const response = await client.fetch("/mcp", {
    method: "POST",
    headers: {
      accept: "application/json, text/event-stream",
      "mcp-protocol-version": "2026-07-28",
      "mcp-method": "tools/call",
      "mcp-name": "shop",
      ...headers,
    },
    body: JSON.stringify({
      jsonrpc: "2.0",
      id: 1,
      method: "tools/call",
      params: { name: "shop", arguments: { message: "twice" }, ...params, _meta },
    }),
  });
  return Object.assign(response, JSON.parse(/^data: (.*)/m.exec(await response.text())?.[1] ?? "{}"));
}

test("what a client sends back reaches neither another caller's task nor a later question", async () => {
  const [ada, bob] = ["ada", "bob"].map((name) => agent.with({ "x-api-key": `${name}-key` }));
  const { requestState } = (await post(ada)).result;
  const answer = async (client, text) =>
    (await post(client, { requestState, inputResponses: { question: accept(text) } })).result;
  expect(await answer(bob, "stolen")).toMatchObject({
    isError: true,
    content: [{ text: expect.stringContaining("not found") }],
  });
  for (const text of ["one", "one", "late"])
    expect((await answer(ada, text)).inputRequests.question.params.message).toBe("Second?");
  const { contextId } = await ada.get(requestState.split(" ")[0]);
  expect(said((await post(bob, { arguments: { message: "heard", contextId } })).result)).toEqual([
    "completed",
    '["heard"]',
  ]);
  expect(textOf(await ada.send("two", { contextId }))).toBe('["one","two"]');
});

test("the guards are those of A2A", async () => {
  const limited = await startWorker({
    script: "shop",
    ratelimits: { RATE_LIMITER: { namespace_id: "1", simple: { limit: 1, period: 60 } } },
  });
  const responses = [
    await post(agent, {}, { "x-api-key": "wrong" }),
    await post(agent, {}, { origin: "https://evil.test" }),
    // The rest of a refused body is not read, so its connection cannot be used again.
    await post(agent, { arguments: { message: "x".repeat(100_000) } }, { connection: "close" }),
    await agent.fetch("/mcp", { method: "POST", body: "[]" }),
    await agent.fetch("/mcp"),
    await agent.fetch("/mcp", { method: "OPTIONS", headers: { origin: "https://app.test" } }),
  ];
  expect(responses.map(({ status }) => status)).toEqual([401, 403, 413, 400, 405, 204]);
  expect((await post(agent, {}, { origin: "https://app.test" })).headers.get("access-control-allow-origin")).toBe(
    "https://app.test",
  );
  expect([await post(limited), await post(limited), await post(limited)].map(({ status }) => status)).toContain(429);
});

test("a page whose name was pointed at a local server is refused", async () => {
  const statusFor = (host) =>
    new Promise((resolve) => {
      const headers = { host, origin: `http://${host}` };
      request(`${hasty.url}/mcp`, { headers }, (response) => resolve(response.resume().statusCode)).end();
    });
  expect([await statusFor("page.test"), await statusFor("localhost")]).toEqual([403, 405]);
});

test("under a prefix, a client finds the server and its authorization server", async () => {
  const provider = await identityProvider();
  const vars = { PREFIX: "/a", ALLOW_ANONYMOUS: "false", JWT_ISSUER: `${ISSUER}/`, JWT_AUDIENCE: AUDIENCE };
  const worker = await startWorker({ script: "shop", vars, hosts: { "tenant.ias.test": provider } });
  worker.url += "/a";
  const resource = `${worker.url}/mcp`;
  expect(await (await worker.fetch("/llms.txt")).text()).toContain(`(${resource})`);
  expect((await (await worker.fetch("/.well-known/mcp.json")).json()).remotes[0].url).toBe(resource);
  const { resourceMetadataUrl } = extractWWWAuthenticateParams(await post(worker));
  expect(await discoverOAuthProtectedResourceMetadata(resource, { resourceMetadataUrl })).toMatchObject({
    resource,
    authorization_servers: [`${ISSUER}/`],
  });
  const call = await connect("SDK 1", worker, {
    headers: { authorization: `Bearer ${await provider.token({ iss: `${ISSUER}/` })}` },
  });
  expect(said(await call("say in"))).toEqual(["completed", "in"]);
});

test.each(["*/*", "application/json"])(
  "a client that accepts %s gets JSON, and a contextId of null is none",
  async (accept) => {
    const params = { name: "shop", arguments: { message: "heard", contextId: "null" } };
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params });
    const response = await agent.fetch("/mcp", { method: "POST", body, headers: { accept } });
    expect([response.headers.get("content-type"), said((await response.json()).result)]).toEqual([
      "application/json",
      ["completed", '["heard"]'],
    ]);
  },
);

test("calls with a payment of null are no repeats of each other", async () => {
  const call = await connect("SDK 1", agent);
  const taskId = async () => (await call("say hi", null, { _meta: { "x402/payment": null } })).structuredContent.taskId;
  expect(await taskId()).not.toBe(await taskId());
});

test("the currency agent's tool is marked as read-only, and no other", async () => {
  const tools = async (worker) => (await connect("SDK 1", worker)).tools[0].annotations;
  expect([await tools(await startWorker({ script: "currency" })), await tools(agent)]).toEqual([
    { readOnlyHint: true },
    undefined,
  ]);
});

test("the mailbox of a call that was cut off deletes itself", async () => {
  const worker = await startWorker({ script: "shop", vars: { SHORT_ALARMS: true } });
  const read = () => worker.callObject("ACCOUNTS", "mailbox", "runProcedure", "mcp.read", null);
  await worker.callObject("ACCOUNTS", "mailbox", "runProcedure", "mcp.write", { taskId: "left" });
  expect(await read()).toContain("left");
  await eventually(async () => expect(await read()).not.toContain("left"));
});

test("a priced agent gives x402's demand, and also takes a payment in a header", async () => {
  const chain = await startChain();
  onTestFinished(chain.stop);
  const [shop, payer] = [await openShop(chain), await chain.wallet(PRICE)];
  const { isError, content, structuredContent } = await (await connect("SDK 1", shop))("hold run");
  expect([isError, JSON.parse(content[0].text), shop.probe.count("run")]).toEqual([true, structuredContent, 0]);
  expect(structuredContent).toMatchObject({ x402Version: 2, accepts: [{ amount: String(PRICE) }] });
  const headers = asHeader(
    await payer.x402.createPaymentPayload(demandOf(await shop.post("message/send", { message: message("hi") }))),
  );
  expect([said(await (await connect("SDK 1", shop, { headers }))("say paid")), await shop.takings()]).toEqual([
    ["completed", "paid"],
    PRICE,
  ]);

  const tools = await openShop(chain, { vars: { GRAPH: "reports", PRICES: "tool", X402_PRICE: undefined } });
  const call = await connect("2026-07-28", tools, { form: () => accept("yes") });
  const asked = await call("ask");
  expect([asked.content[0].text, tools.probe.calls]).toEqual([expect.stringMatching(/costs 0.05 USDC.*payTo/s), []]);
  // The client sends the payment again with its answer to the tool's question.
  const payment = await (await chain.wallet(50_000n)).x402.createPaymentPayload(asked.structuredContent);
  const paid = await call("ask", null, { _meta: { "x402/payment": payment } });
  expect([said(paid), paid._meta["x402/payment-response"].success, await tools.takings()]).toEqual([
    ["completed", "report: yes"],
    true,
    50_000n,
  ]);
});

test("a Worker that does not import the subpath has none of its code", () => {
  const has = (name) => /modelcontextprotocol/.test(readFileSync(`${BUILT}/${name}`, "utf8"));
  expect([has("fixture/worker.js"), has("shop/shop.js")]).toEqual([false, true]);
});
