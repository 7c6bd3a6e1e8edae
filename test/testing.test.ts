import { AIMessage } from "@langchain/core/messages";
import { Command, interrupt, MemorySaver, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { Hono } from "hono";
import { defineAgent, getTurn, sleep, waitFor } from "langgraph-a2a-worker";
import { testTurn } from "langgraph-a2a-worker/testing";
import { expect, test } from "vitest";

const graph = new StateGraph(MessagesAnnotation)
  .addNode("greet", async (_, config) => {
    const turn = getTurn(config);
    turn.progress("Greeting");
    for (const text of ["a", "b"]) turn.artifact({ artifactId: "letters", parts: [{ text }], append: true });
    turn.show({ choices: [turn.locale ?? "none"] });
    await sleep(86_400_000);
    return {
      messages: [new AIMessage(`${(await waitFor("greeting")) ?? "Hello"}, ${turn.callerContext ?? turn.caller.name}`)],
    };
  })
  .addEdge(START, "greet")
  .compile();

const answer = async (config) => (await graph.invoke({ messages: ["Hi"] }, config)).messages.at(-1).text;

test("testTurn runs a graph in Node, and collects what it reports", async () => {
  const { config, progress, artifacts, ui } = testTurn({ caller: "key:ada", locale: "de" });
  expect([await answer(config), progress, ui]).toEqual(["Hello, ada", ["Greeting"], { choices: ["de"] }]);
  expect(artifacts).toEqual([{ artifactId: "letters", parts: [{ text: "a" }, { text: "b" }] }]);
});

test("testTurn gives a graph its signals and its caller's context", async () => {
  expect(await answer(testTurn({ callerContext: "Ada", signals: { greeting: "Hi" } }).config)).toBe("Hi, Ada");
});

test("testTurn counts once what a node reports again after an answer", async () => {
  const asking = new StateGraph(MessagesAnnotation)
    .addNode("ask", (_, config) => {
      const turn = getTurn(config);
      turn.artifact({ name: "draft", parts: [{ text: "1" }] });
      turn.artifact({ artifactId: "log", parts: [{ text: "2" }], append: true });
      turn.show({ choices: ["Red"] });
      config.writer(interrupt("Which?"));
      turn.show({ card: { title: "Done" } });
    })
    .addEdge(START, "ask")
    .compile({ checkpointer: new MemorySaver() });
  const { config, progress, artifacts, ui } = testTurn();
  await asking.invoke({ messages: ["Hi"] }, config);
  expect(ui).toEqual({ choices: ["Red"] });
  await asking.invoke(new Command({ resume: "Red" }), config);
  expect([ui, progress]).toEqual([{ card: { title: "Done" } }, ["Red"]]);
  expect(artifacts.map(({ parts }) => parts)).toEqual([[{ text: "1" }], [{ text: "2" }]]);
});

test("requireCaller lets an allowed origin read a route's own Response, and keeps the owner's request id", async () => {
  const origin = "https://shop.test";
  const card = { name: "Greeter", description: "Greets.", skills: [] };
  const { requireCaller } = defineAgent({ card, graph: () => graph, allowedOrigins: [origin] });
  const app = new Hono()
    .use((c, next) => c.set("requestId", "own") ?? next())
    .get("/", requireCaller, (c) => new Response(c.var.requestId, { headers: { vary: "Accept" } }));
  const env = { ALLOW_ANONYMOUS: "true", CONVERSATIONS: { getByName() {} }, ACCOUNTS: { getByName() {} } };
  const response = await app.request("/", { headers: { origin } }, env);
  expect(await response.text()).toBe("own");
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "access-control-allow-origin": origin,
    vary: "Accept, Origin",
  });
});

test("with no turn, the caller is anonymous", async () => {
  expect(await answer()).toBe("Hello, anonymous");
});
