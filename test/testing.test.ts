import { AIMessage } from "@langchain/core/messages";
import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { getTurn, sleep, waitFor } from "langgraph-a2a-worker";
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

test("with no turn, the caller is anonymous", async () => {
  expect(await answer()).toBe("Hello, anonymous");
});
