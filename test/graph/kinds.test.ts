import { expect, test } from "vitest";
import { idsOf, outcomeOf, textOf } from "../support/client.ts";
import { calling, openAi, script } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { startWorker } from "../support/worker.ts";

const model = openAi();
const start = (GRAPH, vars) => startWorker({ vars: { GRAPH, ...vars }, hosts: { "model.test": model } });

const asJson = (outcome) => [{ content: JSON.stringify(outcome) }];

test.each([
  ["createAgent with a provider strategy", "provider", asJson],
  ["createAgent with a tool strategy", "toolStrategy", (outcome) => [calling("outcome", outcome)]],
  ["createReactAgent", "react", (outcome) => [{ content: "Chatter." }, ...asJson(outcome)]],
])("%s asks, calls a tool that reads its turn, and answers", async (_, graph, replies) => {
  const agent = await start(graph);
  script(model, ...replies({ status: "input_required", message: "Which?" }));
  const asked = await agent.send("Do it");
  expect(outcomeOf(asked)).toEqual(["input-required", "Which?"]);

  script(model, calling("work", { name: "job" }), ...replies({ status: "completed", message: "Done." }));
  const done = await agent.send("That one", { ...idsOf(asked), messageId: "m2", metadata: { locale: "de" } });
  expect(outcomeOf(done)).toEqual(["completed", "Done."]);
  expect(model.requests[0].messages.filter(({ role }) => role === "user")).toHaveLength(2);
  expect(JSON.parse(agent.probe.calls[0].body)).toMatchObject({
    ...idsOf(asked),
    messageId: "m2",
    metadata: { locale: "de" },
    caller: { id: "anonymous" },
  });
});

test("createAgent's middleware keeps its own state from turn to turn", async () => {
  const agent = await start("counting");
  script(model, { content: "a" }, { content: "b" });
  const first = await agent.send("one");
  expect([textOf(first), textOf(await agent.send("two", { contextId: first.contextId }))]).toEqual([
    "turn 1",
    "turn 2",
  ]);
});

test("an entrypoint returns text, an outcome, messages or data, and can ask", async () => {
  const agent = await start("entrypoint");
  const send = async (text) => outcomeOf(await agent.send(text, { contextId: "c" }));
  expect(await send("outcome")).toEqual(["input-required", "More?"]);
  expect(await send("messages")).toEqual(["completed", "from messages"]);
  expect(await send("data")).toEqual(["completed", "total: 3"]);
  expect(await send("ask")).toEqual(["input-required", "Sure?"]);
  expect(await send("yes")).toEqual(["completed", "got yes"]);
  expect(await send("text")).toEqual(["completed", "heard 4"]);
  expect(agent.probe.count("ask once")).toBe(1);
});

test.each(["ownSaver", "delta"])("the %s graph remembers across a restart", async (graph) => {
  const agent = await start(graph);
  const { contextId } = await agent.send("one");
  await agent.send("two", { contextId });
  await agent.restart();
  expect(textOf(await agent.send("heard", { contextId }))).toBe('["one","two","heard"]');
});

test("a state without messages is served through input and output", async () => {
  const agent = await start("numbers", { PRESET: "numbers" });
  const { contextId } = await agent.send("2");
  expect(outcomeOf(await agent.send("3", { contextId }))).toEqual(["completed", "Total: 5"]);
  expect(outcomeOf(await agent.send("-9", { contextId }))).toEqual(["rejected", "Below zero."]);
});

test("a node that calls a subgraph keeps the response that it writes afterwards", async () => {
  const agent = await start("wrapping");
  for (const text of ["one", "two"]) expect(textOf(await agent.send(text, { contextId: "c" }))).toBe(text);
});

test("a graph whose messages are not LangChain's goes on after a failure", async () => {
  const agent = await start("foreign", { PRESET: "foreign" });
  const { contextId, status } = await agent.send("fail");
  expect([status.state, textOf(await agent.send("again", { contextId }))]).toEqual(["failed", "fine"]);
});

test("a node that is retried leaves its artifact once", async () => {
  expect((await (await start("retrying")).send("go")).artifacts.map(({ name }) => name)).toEqual(["answer", "once"]);
});

test("the config option reaches the nodes, and thread_id is the contextId", async () => {
  const agent = await start("scripted", { PRESET: "config" });
  expect(JSON.parse(textOf(await agent.send("config")))).toEqual({
    context: { tenant: "acme" },
    recursionLimit: 7,
    stored: { by: "anonymous" },
  });
  await eventually(() => expect(agent.probe.count("callback")).toBeGreaterThan(0));
  expect(JSON.parse(textOf(await agent.send("turn", { contextId: "mine" }))).threadId).toBe("mine");
});

test.each([
  ["throwing", /graph option of defineAgent threw/],
  ["uncompiled", /builder\.compile\(\)/],
  ["numbers", /`input` and an `output`/],
  ["narrowInput", /`input` and an `output`/],
])("the %s graph fails with what to change", async (graph, advice) => {
  const task = await (await start(graph)).send("hello");
  expect(outcomeOf(task)).toEqual(["failed", expect.stringMatching(advice)]);
  expect(textOf(task)).not.toContain("secret cause");
});

test("a missing binding is named, with what to add", async () => {
  const agent = await startWorker({
    durableObjects: { CONVERSATIONS: { className: "Conversation", useSQLite: true } },
  });
  await expect(agent.send("hello")).rejects.toThrow(/ACCOUNTS is missing.*class_name = \\"Account\\"/);
  expect((await agent.fetch("/health")).status).toBe(503);
});

test("a bad option stops the Worker from starting, and is named", async () => {
  await expect(startWorker({ options: { deadlineSeconds: 5000 } })).rejects.toThrow(/deadlineSeconds/);
});
