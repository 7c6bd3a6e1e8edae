import { AIMessage } from "@langchain/core/messages";
import { tool } from "@langchain/core/tools";
import { Annotation, interrupt, MessagesAnnotation, Overwrite, START, StateGraph } from "@langchain/langgraph";
import { ToolNode } from "@langchain/langgraph/prebuilt";
import { createAgent, FakeToolCallingModel, toolStrategy } from "langchain";
import { expect, test } from "vitest";
import { z } from "zod";
import { CheckpointLog } from "../../src/checkpoint/log.ts";
import { SqliteSaver } from "../../src/checkpoint/saver.ts";
import { outcomeSchema } from "../../src/graph/outcome/outcome.ts";
import { GraphRun } from "../../src/graph/run.ts";
import { toGraph } from "../../src/graph/upstream/compiled-graph.ts";
import { sayInEnglish } from "../../src/protocol/language.ts";
import { withDatabase } from "../support/storage.ts";

/** A kill cannot be aimed between two rows, so these tests cut a turn's rows off at every point instead. */

const listener = { hasSubscribers: false, progress() {}, artifact() {}, answer() {} };

function run(db, graph, text, mark, pause) {
  const request = { contextId: "c", taskId: "t", text, parts: [{ text }] };
  const options = {
    scope: { request, say: sayInEnglish, reporter: { ...listener, takeShown: () => ({}) } },
    saver: new SqliteSaver(db),
    turnStartRow: mark,
    pause,
    abandoned: false,
    signal: new AbortController().signal,
  };
  return new GraphRun({ graph: toGraph(graph), config: {} }, options).run();
}

/** Runs each message, then runs it again from every prefix of what it stored. Returns the texts of the outcomes. */
const everyCrash = (graph, texts) =>
  withDatabase(async (db) => {
    const said = [];
    let pause;
    for (const text of texts) {
      const mark = CheckpointLog.end(db);
      let result = await run(db, graph, text, mark, pause);
      const { outcome } = result;
      for (let kept = CheckpointLog.end(db); kept >= mark; kept--) {
        db.write("DELETE FROM checkpoints WHERE seq > ?", kept);
        result = await run(db, graph, text, mark, pause);
        expect(result.outcome, `"${text}" cut after ${kept - mark} rows`).toEqual(outcome);
      }
      pause = result.pause;
      said.push(outcome.parts[0].text);
    }
    return said;
  });

const State = Annotation.Root({ ...MessagesAnnotation.spec, structuredResponse: Annotation() });
const chain = (nodes, options) =>
  new StateGraph(State).addSequence(nodes).addEdge(START, Object.keys(nodes)[0]).compile(options);
const count = ({ messages }) => ({ messages: [{ role: "ai", content: `${messages.length} before` }] });
const askTwice = () => ({ messages: [{ role: "ai", content: `${interrupt("First?")} ${interrupt("Second?")}` }] });

test("createAgent keeps its outcome at every point, also once the graph has finished", async () => {
  class Model extends FakeToolCallingModel {
    bindTools() {
      return this;
    }
    async _generate(messages) {
      const outcome = { name: "outcome", args: { status: "input_required", message: `${messages.length} seen` } };
      const call = messages.at(-1).type === "tool" ? outcome : { name: "work", args: {} };
      const { generations } = await super._generate(messages);
      generations[0].message.id = crypto.randomUUID();
      generations[0].message.tool_calls = [{ id: crypto.randomUUID(), ...call }];
      return { generations };
    }
  }
  const work = tool(() => "done", { name: "work", description: "Works.", schema: z.object({}) });
  const agent = createAgent({ model: new Model(), tools: [work], responseFormat: toolStrategy(outcomeSchema) });
  expect(await everyCrash(agent, ["a", "b"])).toEqual(["3 seen", "9 seen"]);
});

test("the human message is appended once", async () => {
  expect(await everyCrash(chain({ one: count, two: count }), ["a", "b"])).toEqual(["2 before", "5 before"]);
});

test.each([
  ["a node", () => chain({ ask: askTwice, after: () => ({}) })],
  ["a subgraph", () => chain({ inner: chain({ ask: askTwice }), after: () => ({}) })],
])("an answer to %s's first question never answers its second", async (_, graph) => {
  expect(await everyCrash(graph(), ["go", "x", "y"])).toEqual(["First?", "Second?", "x y"]);
});

test.each([
  ["a class", (messages) => new Overwrite(messages)],
  ["a typed object", (value) => ({ type: "__overwrite__", value })],
])("after a question, a reply is the answer although it overwrote the history with %s", async (_, overwrite) => {
  const trim = ({ messages }) => ({ messages: overwrite([messages.at(-1), new AIMessage(interrupt("Which?"))]) });
  expect(await everyCrash(chain({ trim }), ["a", "x", "b", "y"])).toEqual(["Which?", "x", "Which?", "y"]);
});

test("an answer that a schema's refine refuses inside a tool is asked for again, and is not the tool's result", async () => {
  const responseSchema = z.number().refine((number) => number % 2 === 1, "It must be odd.");
  const ask = tool(() => `took ${interrupt("How many?", { responseSchema })}`, {
    name: "ask",
    description: "Asks.",
    schema: z.object({}),
  });
  const call = () => ({ messages: [new AIMessage({ content: "", tool_calls: [{ id: "1", name: "ask", args: {} }] })] });
  expect(await everyCrash(chain({ call, tools: new ToolNode([ask]) }), ["go", "2", "3"])).toEqual([
    "How many?",
    expect.stringMatching(/must be odd.*How many/s),
    "took 3",
  ]);
});

test.each([
  [{ interruptBefore: ["two", "three"] }, false],
  [{ interruptAfter: ["one", "two"] }, false],
  [{ interruptBefore: ["two", "three"] }, true],
])("the static interrupts %j are never stepped over (in a subgraph: %s)", async (options, nested) => {
  const graph = chain({ one: count, two: count, three: count }, options);
  const said = await everyCrash(nested ? chain({ inner: graph }) : graph, ["go", "yes", "yes"]);
  expect(said).toEqual([expect.stringContaining("paused"), expect.stringContaining("paused"), "3 before"]);
});

test("a question whose JSON Schema zod cannot read is checked by its type", async () => {
  const responseSchema = { type: "number", not: { const: 13 } };
  const ask = () => ({ messages: [{ role: "ai", content: `${interrupt("How many?", { responseSchema }) + 1}` }] });
  const said = await everyCrash(chain({ ask }), ["go", "some", "4"]);
  expect(said).toEqual([expect.stringContaining("How many?"), expect.stringContaining("a number"), "5"]);
});

test("a static interrupt that withConfig set is never stepped over", async () => {
  const graph = chain({ one: count, two: count }).withConfig({ interruptBefore: ["two"] });
  expect(await everyCrash(graph, ["go", "yes"])).toEqual([expect.stringContaining("paused"), "2 before"]);
});
