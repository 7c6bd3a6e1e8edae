import { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { AIMessage, SystemMessage, ToolMessage } from "@langchain/core/messages";
import { tool } from "@langchain/core/tools";
import { Annotation, MemorySaver, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { ToolNode, toolsCondition } from "@langchain/langgraph/prebuilt";
import * as fc from "fast-check";
import { createAgent, modelRetryMiddleware } from "langchain";
import { expect, test } from "vitest";
import { z } from "zod";
import { CheckpointLog } from "../../src/checkpoint/log.ts";
import { SqliteSaver } from "../../src/checkpoint/saver.ts";
import { toHumanMessage } from "../../src/graph/outcome/content-blocks.ts";
import { GraphRun } from "../../src/graph/run.ts";
import { toGraph, withSaver } from "../../src/graph/upstream/compiled-graph.ts";
import { sayInEnglish } from "../../src/protocol/language.ts";
import { withDatabase } from "../support/storage.ts";

/** Each message is "<number> <what happens in its turn>". */

const ERRORS = {
  long: [400, "prompt is too long"],
  filtered: [400, "content_filter"],
  odd: [400, "Bad request."],
  image: [400, "Could not process image"],
  credit: [400, "Your credit balance is too low."],
  outage: [503, "Overloaded."],
};

/** It calls a tool once a turn. It refuses a request for as long as that holds a message "<kind>!", or a result "<kind>!". */
class Model extends BaseChatModel {
  _llmType() {
    return "test";
  }
  bindTools = () => this;
  async _generate(messages) {
    const own = messages.findLast(({ type }) => type === "human").text;
    const all = messages.map(({ text }) => text).join();
    const kind = /(long|filtered|odd|image)!/.exec(all)?.[1] ?? /credit|outage/.exec(own)?.[0];
    if (kind) throw Object.assign(new Error(ERRORS[kind][1]), { status: ERRORS[kind][0] });
    const calls = ["quick", "slow"].map((which) => ({
      id: `${which}${Number.parseInt(own, 10)}`,
      name: "work",
      args: { own, which },
    }));
    const message = new AIMessage(
      messages.at(-1).type === "human" ? { content: "", tool_calls: calls } : `answer to ${Number.parseInt(own, 10)}`,
    );
    return { generations: [{ text: message.text, message }] };
  }
}

function build({ shape, sideChannel, hasSideCall }, turn) {
  const work = tool(
    async ({ own, which }) => {
      turn.effects.push(`${own} ${which}`);
      if (which === "slow" && own.includes("cancel")) await scheduler.wait(2).then(() => turn.abort.abort());
      return `result ${Number.parseInt(own, 10)} ${which} ${own.includes("result") ? "long!".padEnd(900) : ""}`;
    },
    { name: "work", description: "Works.", schema: z.object({ own: z.string(), which: z.string() }) },
  );
  const State = Annotation.Root({ ...MessagesAnnotation.spec, [sideChannel]: MessagesAnnotation.spec.messages });
  const model = new Model({});
  const loop = (options) =>
    new StateGraph(MessagesAnnotation)
      .addNode("agent", async ({ messages }) => ({ messages: [await model.invoke(messages)] }))
      .addNode("tools", new ToolNode([work]))
      .addEdge(START, "agent")
      .addConditionalEdges("agent", toolsCondition)
      .addEdge("tools", "agent")
      .compile(options);
  if (shape === "loop") return loop();
  if (shape === "agent") return createAgent({ model, tools: [work] }).graph;
  async function side({ messages }) {
    const { text } = messages.at(-1);
    turn.effects.push(`${text} mail`);
    if (hasSideCall) await model.invoke(`${text} odd!`).catch(() => {});
    if (text.includes("throw")) throw new Error("A node failed.");
    return { [sideChannel]: [new ToolMessage({ content: `noted ${text}`, tool_call_id: "none" })] };
  }
  const inner = shape === "nestedAgent" ? createAgent({ model, tools: [work] }).graph : loop();
  const graph = new StateGraph(State).addNode("side", side).addNode("inner", inner).addEdge(START, "side");
  return graph.addEdge(shape === "parallel" ? START : "side", "inner").compile();
}

/** Every message of a state, in a form that leaves out the ids that LangGraph draws. */
const contentsOf = (values) =>
  Object.entries(values).flatMap(([channel, list]) =>
    Array.isArray(list)
      ? list.map(({ type, content, tool_calls }) => JSON.stringify([channel, type, content, tool_calls]))
      : [],
  );

const design = fc.record({
  shape: fc.constantFrom("loop", "agent", "subgraph", "nestedAgent", "parallel"),
  sideChannel: fc.constantFrom("toolHistory", "sentMessages", "log"),
  hasSideCall: fc.boolean(),
});
const happening = fc.constantFrom(
  "fine",
  "fine",
  "long!",
  "filtered!",
  "odd!",
  "image!",
  "credit",
  "outage",
  "result",
  "cancel",
  "throw",
);

/** Runs one turn. `earlier` is what the turn before it returned. */
async function takeTurn(db, definition, parts, earlier = {}, signal = new AbortController().signal) {
  const reporter = { hasSubscribers: false, progress() {}, artifact() {}, answer() {}, takeShown: () => ({}) };
  const request = { contextId: "c", taskId: crypto.randomUUID(), text: parts[0].text, parts };
  const run = new GraphRun(
    { config: {}, ...definition },
    {
      scope: { request, say: sayInEnglish, reporter },
      saver: new SqliteSaver(db, () => signal.throwIfAborted()),
      turnStartRow: CheckpointLog.end(db),
      abandoned: earlier.abandoned,
      mends: earlier.mends,
      signal,
    },
  );
  const result = await run.run().catch((error) => ({ abandoned: true, error }));
  return { ...result, mends: run.mender.toRemember() };
}

test("through any refusals, cancels and failures, the state only grows, and holds all that plain LangGraph's does", async () => {
  const property = fc.asyncProperty(
    design,
    fc.array(fc.tuple(happening, fc.boolean()), { minLength: 2, maxLength: 6 }),
    (design, turns) =>
      withDatabase(async (db) => {
        const [ours, theirs] = [{ effects: [] }, { effects: [] }];
        const [graph, plain] = [toGraph(build(design, ours)), build(design, theirs)];
        plain.checkpointer = new MemorySaver();
        const thread = { configurable: { thread_id: "c" } };
        let [before, last] = [[], undefined];
        for (const [number, [what, hasFile]] of [...turns, ["fine", false]].entries()) {
          const text = `${number} ${what}`.padEnd(what === "long!" ? 20_000 : 0);
          const parts = [{ text }, ...(hasFile ? [{ bytes: btoa(`file ${number}`), mediaType: "image/png" }] : [])];
          [ours.abort, theirs.abort] = [new AbortController(), new AbortController()];
          await plain
            .invoke(
              { messages: [toHumanMessage(parts, crypto.randomUUID())] },
              { ...thread, signal: theirs.abort.signal },
            )
            .catch(() => {});

          last = await takeTurn(db, { graph }, parts, last, ours.abort.signal);
          const held = contentsOf((await withSaver(graph, new SqliteSaver(db)).getState(thread)).values);
          expect(held).toEqual(
            expect.arrayContaining([...before, ...contentsOf((await plain.getState(thread)).values)]),
          );
          before = held;
        }
        expect(ours.effects).toEqual([...new Set(ours.effects)]);
        expect(last).toMatchObject({ outcome: { state: "completed", parts: [{ text: `answer to ${turns.length}` }] } });
      }),
  );
  await fc.assert(property, { seed: 24, numRuns: 100 });
});

const graphOf = (nodes) => {
  const graph = new StateGraph(MessagesAnnotation).addNode(nodes);
  for (const name of Object.keys(nodes)) graph.addEdge(START, name);
  return toGraph(graph.compile());
};

test("the finished tool calls of each subgraph outlast a failure, also beside a node that wrote a message", () =>
  withDatabase(async (db) => {
    const booking = (id) =>
      new StateGraph(MessagesAnnotation)
        .addSequence({
          call: () => ({ messages: [new AIMessage({ content: "", tool_calls: [{ id, name: "book", args: {} }] })] }),
          book: () => ({ messages: [new ToolMessage({ content: `booked ${id}`, tool_call_id: id })] }),
          fail: () => scheduler.wait(200).then(() => Promise.reject(new Error("A node failed."))),
        })
        .addEdge(START, "call")
        .compile();
    const note = () => ({ messages: [new AIMessage("noted")] });
    const graph = graphOf({ hotel: booking("hotel"), trip: graphOf({ flight: booking("flight") }), note });
    const failed = await takeTurn(db, { graph }, [{ text: "go" }]);
    const list = ({ messages }) => ({ messages: [new AIMessage(messages.map(({ text }) => text || "call").join())] });
    const next = graphOf({ hotel: () => ({}), trip: () => ({}), note: list });
    const { outcome } = await takeTurn(db, { graph: next }, [{ text: "next" }], failed);
    expect(outcome.parts[0].text).toMatch(/^go,noted(,call,booked (hotel|flight)){2},next$/);
  }));

test("with a system prompt that is never the same, a later call is still refused at most once", () =>
  withDatabase(async (db) => {
    let requests = 0;
    const model = new Model({ callbacks: [{ handleLLMStart: () => requests++ }] });
    const prompt = () => new SystemMessage(`It is ${crypto.randomUUID()} now.`);
    const graph = graphOf({ agent: async ({ messages }) => void (await model.invoke([prompt(), ...messages])) });
    let last;
    for (const [number, what] of ["long!".padEnd(2000), "filtered!", "odd!"].entries()) {
      last = await takeTurn(db, { graph }, [{ text: `${number} ${what}` }], last);
      expect(last.error.message).toMatch([/too long/, /filter/, /refused the agent's request/][number]);
      requests = 0;
      last = await takeTurn(db, { graph }, [{ text: `${number} fine` }], last);
      expect([last.outcome.state, requests]).toEqual(["completed", 2]);
    }
  }));

test("the provider's words do not reach the caller through modelRetryMiddleware and an output function", () =>
  withDatabase(async (db) => {
    const graph = toGraph(createAgent({ model: new Model({}), middleware: [modelRetryMiddleware({ maxRetries: 0 })] }));
    const output = ({ messages }) => `Answer: ${messages.at(-1).text}`;
    const { error } = await takeTurn(db, { graph, output }, [{ text: "0 credit" }]);
    expect(error.message).toContain("refused the agent's account");
  }));
