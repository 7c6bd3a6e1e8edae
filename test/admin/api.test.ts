import { request } from "node:http";
import { expect, test } from "vitest";
import { idsOf, outcomeOf, textOf } from "../support/client.ts";
import { openConsole, pathOf } from "../support/console.ts";
import { calling, openAi, script } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";

const plan = (...first) => JSON.stringify({ first });
const POST = { method: "POST" };
const statusOf = async (client, headers) => (await client.fetch("/admin/api/tasks", { headers })).status;

test("only the callers in ADMINS get in, and never from another site", async () => {
  const { agent, root, ada } = await openConsole({ options: { allowedOrigins: ["*"] } });
  const statuses = [statusOf(agent), statusOf(ada), statusOf(root), statusOf(root, { origin: "https://other.test" })];
  expect(await Promise.all(statuses)).toEqual([401, 403, 200, 403]);
});

test("anonymous is an admin only on a local server", async () => {
  const { agent } = await openConsole({ vars: { ADMINS: "anonymous" } });
  const asHost = (host) =>
    new Promise((resolve) =>
      request(`${agent.url}/admin/api/tasks`, { headers: { host } }, ({ statusCode }) => resolve(statusCode)).end(),
    );
  expect([await asHost("localhost"), await asHost("agent.example.com")]).toEqual([200, 401]);
});

test("with no ADMINS it is closed, and stores nothing", async () => {
  const { agent, root, ada, api } = await openConsole({ vars: { ADMINS: undefined } });
  await ada.send("say hi");
  await eventually(async () => expect((await ada.call("ListTasks", {})).totalSize).toBe(1));
  expect(await statusOf(root)).toBe(403);
  await agent.restart({ ADMINS: "key:root" });
  expect([await api("/tasks"), await api("/usage")]).toEqual([{ tasks: [] }, { usage: [] }]);
});

test("LOCAL_DEV opens the agent and its console, until there are keys", async () => {
  const { agent, ada } = await openConsole({
    vars: { LOCAL_DEV: "true", ADMINS: undefined, API_KEYS: undefined, ALLOW_ANONYMOUS: undefined },
  });
  expect(await statusOf(agent)).toBe(200);
  await agent.restart({ API_KEYS: "ada:ada-key" });
  expect([await statusOf(agent), await statusOf(ada)]).toEqual([401, 200]);
});

test("an admin finds, reads, signals, retries and cancels any caller's tasks, and is logged", async () => {
  const { agent, ada, max, api, listed } = await openConsole({ vars: { GRAPH: "process" } });
  agent.probe.down.add("shop");
  const [failed, waiting] = [await ada.send(plan({ call: "shop" })), await ada.send(plan({ wait: "ok?" }))];
  const [asked, open] = [await max.send(plan({ ask: "Sure?" })), await agent.send(plan())];
  await listed("", (tasks) =>
    tasks.toMatchObject([open, asked, waiting, failed].map(({ id, contextId }) => ({ id, contextId }))),
  );
  await listed("state=waiting", (tasks) =>
    tasks.toMatchObject([{ callerId: "key:max" }, { state: "working", waitingFor: ["ok?"] }]),
  );
  await listed("state=failed&caller=key:ada", (tasks) => tasks.toMatchObject([{ id: failed.id }]));
  await listed(`id=${open.id}`, (tasks) => tasks.toMatchObject([{ callerId: "anonymous" }]));

  const detail = await api(pathOf(failed));
  expect(detail.cause).toContain("shop is down");
  expect(detail.steps.find(({ node }) => node === "runFirst").error).toBe("Error: shop is down.");
  agent.probe.down.clear();
  expect(await api(`${pathOf(failed)}/retry`, POST)).toMatchObject({ state: "completed", text: '["shop"]' });
  await api(`${pathOf(waiting)}/signals/ok%3F`, { ...POST, body: "null" });
  expect(textOf(await ada.settled(waiting.id))).toBe('["timeout"]');
  expect((await api(`${pathOf(asked, "key:max")}/cancel`, POST)).state).toBe("canceled");
  expect((await api(pathOf(asked))).error.code).toBe(404);
  await eventually(() =>
    expect(agent.logged("admin").map(({ by, action }) => `${by} ${action}`)).toEqual(
      ["read", "retry", "signal", "cancel", "read"].map((action) => `key:root ${action}`),
    ),
  );
});

test("a task's steps show its model calls and tools, and its tokens are counted by day and caller", async () => {
  const model = openAi();
  const { ada, api } = await openConsole({ vars: { GRAPH: "agent" }, hosts: { "model.test": model } });
  script(model, calling("work", { name: "x" }), { content: "Done." });
  const { steps, usage } = await api(pathOf(await ada.send("Go.")));
  expect(steps).toMatchObject([
    {
      node: "model_request",
      durationMs: expect.any(Number),
      modelCalls: [{ toolCalls: [{ name: "work", args: '{"name":"x"}' }] }],
    },
    { node: "tools", toolResults: [{ name: "work", text: "did x" }] },
    { node: "model_request", modelCalls: [{ text: "Done." }] },
  ]);
  const { inputTokens, outputTokens, modelCalls } = usage;
  expect([modelCalls, inputTokens > 0]).toEqual([2, true]);
  const row = { callerId: "key:ada", day: new Date().toISOString().slice(0, 10), turns: 1, inputTokens, outputTokens };
  await eventually(async () => expect(await api("/usage")).toEqual({ usage: [row] }));
});

test("a subgraph's model calls and tool results are shown once", async () => {
  const model = openAi();
  const { ada, api } = await openConsole({ vars: { GRAPH: "subgraph" }, hosts: { "model.test": model } });
  script(model, calling("work", { name: "x" }), { content: "Done." });
  const { steps } = await api(pathOf(await ada.send("Go.")));
  expect(steps.map(({ node, modelCalls, toolResults }) => [node, modelCalls.length, toolResults.length])).toEqual([
    ["inner / agent", 1, 0],
    ["inner / tools", 0, 1],
    ["inner / agent", 1, 0],
    ["inner", 0, 0],
  ]);
});

test("a step shows a human message that it wrote, and that it threw something other than an Error", async () => {
  const { ada, api } = await openConsole({ vars: { GRAPH: "critic" } });
  const { steps, cause } = await api(pathOf(await ada.send("Go.")));
  expect(cause).toContain("status: 502");
  expect(steps[0].updates).toEqual([{ channel: "messages", value: expect.stringContaining("Be brief.") }]);
  expect(steps[1].error).toBe("It threw something other than an Error.");
});

test("many steps and a large state come in pages", async () => {
  const { agent, ada, api } = await openConsole({ vars: { GRAPH: "counts" } });
  const pagesOf = async (path) => {
    const pages = [await api(path)];
    while (pages.at(-1).nextPageToken) pages.push(await api(`${path}?pageToken=${pages.at(-1).nextPageToken}`));
    return pages;
  };
  const pages = await pagesOf(pathOf(await ada.send("Go.")));
  expect(pages.flatMap(({ steps }) => steps.map(({ updates }) => Number(updates[0].value)))).toEqual(
    Array.from({ length: 250 }, (_, n) => n + 1),
  );
  await agent.restart({ GRAPH: "scripted" });
  const parts = await pagesOf(`${pathOf(await ada.send("keep 300000"))}/state`);
  expect([pages.length, parts.length, JSON.parse(parts.map(({ text }) => text).join("")).values.kept.length]).toEqual([
    3, 4, 300_000,
  ]);
});

test("turns go on while the list is down, and it then catches up, counts once, and forgets what is deleted", async () => {
  const { agent, root, ada, max, api, listed } = await openConsole({ vars: { ADMIN_DOWN: true } });
  const [asked, other] = [await ada.send('ask "Sure?"'), await max.send("say hi")];
  await ada.send("yes", idsOf(asked));
  await agent.restart({ ADMIN_DOWN: false });
  await listed("state=completed", (tasks) => tasks.toHaveLength(2));
  await agent.restart();
  await ada.send("say more", { contextId: asked.contextId });
  await listed("", (tasks) => tasks.toHaveLength(3));
  await max.fetch(`/conversations/${other.contextId}`, { method: "DELETE" });
  expect((await api("/usage")).usage).toMatchObject([
    { callerId: "key:ada", turns: 3 },
    { callerId: "key:max", turns: 1 },
  ]);
  expect((await (await root.fetch("/admin/api/callers/key:ada/export")).text()).trim().split("\n")).toHaveLength(3);
  expect((await root.fetch("/admin/api/callers/key:ada", { method: "DELETE" })).status).toBe(204);
  expect([await api("/tasks"), (await api("/usage")).usage]).toMatchObject([{ tasks: [] }, [{ callerId: "key:max" }]]);
});

test("the list spreads over more objects, and still has each task once", async () => {
  const { agent, ada, api } = await openConsole();
  const first = await ada.send('ask "Sure?"');
  const put = async (rows) =>
    agent.callObject("ACCOUNTS", '["admin",""]', "runProcedure", "admin.put", {
      callerId: "old",
      address: "0",
      path: "",
      rows,
    });
  const row = (id) => ({
    id: crypto.randomUUID(),
    caller: "old",
    context: "c",
    phase: "failed",
    updated: 1 + id,
    waits: "[]",
    usage: "{}",
  });
  await put(Array.from({ length: 501 }, (_, id) => row(id)));
  // A shard is counted at a tenth of its writes.
  for (let write = 0; write < 150; write++) await put([]);
  const later = await Promise.all(Array.from({ length: 12 }, () => ada.send("say hi")));
  await ada.send("yes", idsOf(first));
  await eventually(async () => {
    const pages = [await api("/tasks")];
    while (pages.at(-1).nextPageToken) pages.push(await api(`/tasks?pageToken=${pages.at(-1).nextPageToken}`));
    const ids = pages.flatMap(({ tasks }) => tasks.map(({ id }) => id));
    expect([ids.length, new Set(ids).size, ids[0]]).toEqual([514, 514, first.id]);
  });
  expect((await agent.inspect(later[0].contextId, "dump", "key:ada")).dump).toMatch(/admin.shard","\\"\d/);
});

test("a spent budget rejects new tasks without a model call, and a question can still be answered", async () => {
  const model = openAi();
  const { ada, max } = await openConsole({
    vars: { GRAPH: "agent", BUDGET: { ada: 1 }, ADMINS: undefined },
    hosts: { "model.test": model },
  });
  script(model, calling("ask", { question: "Sure?" }), { content: "Done." }, { content: "Hello." });
  const asked = await ada.send("Go.");
  expect([...outcomeOf(await ada.send("More.")), model.requests.length]).toEqual([
    "rejected",
    expect.stringContaining("midnight UTC"),
    1,
  ]);
  expect([textOf(await ada.send("yes", idsOf(asked))), textOf(await max.send("Hi."))]).toEqual(["Done.", "Hello."]);
});
