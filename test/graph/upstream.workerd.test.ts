import { CallbackManager } from "@langchain/core/callbacks/manager";
import { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { AIMessage, AIMessageChunk, HumanMessage } from "@langchain/core/messages";
import { ChatGenerationChunk } from "@langchain/core/outputs";
import { AsyncLocalStorageProviderSingleton } from "@langchain/core/singletons";
import {
  Annotation,
  DeltaChannel,
  entrypoint,
  InMemoryStore,
  MemorySaver,
  MessagesAnnotation,
  Overwrite,
  Send,
  START,
  StateGraph,
} from "@langchain/langgraph";
import { ToolNode } from "@langchain/langgraph/prebuilt";
import { ChatOpenAI } from "@langchain/openai";
import {
  createAgent,
  createMiddleware,
  humanInTheLoopMiddleware,
  modelRetryMiddleware,
  summarizationMiddleware,
  tool,
  toolCallLimitMiddleware,
  toolStrategy,
} from "langchain";
import { beforeAll, describe, expect, test } from "vitest";
import { z } from "zod";
import {
  hasUnconditionalEntry,
  isEntrypoint,
  STRUCTURED_RESPONSE,
  takesMessages,
  toGraph,
  withSaver,
} from "../../src/graph/upstream/compiled-graph.ts";
import { MODEL_HOOKS } from "../../src/graph/upstream/langchain-patches.ts";
import { patchUpstream, runningNodes } from "../../src/graph/upstream/langgraph-patches.ts";
import {
  describeModelCall,
  dueNodes,
  isDeltaChannel,
  isInternalNode,
  isUntitledOutputTool,
  startedNode,
  toolCallsIn,
  writtenItems,
} from "../../src/graph/upstream/private-names.ts";
import { currentRefusalHandler } from "../../src/graph/upstream/refusal-handlers.ts";
import { RunStore } from "../../src/graph/upstream/run-store.ts";
import {
  isLengthLimitError,
  isRetryMiddlewareFailure,
  isToolCallLimitResult,
  withoutDefaultDescription,
} from "../../src/graph/upstream/sentences.ts";

/** Checks each assumption in src/graph/upstream/ against the installed LangChain and LangGraph. */

/** A chat model whose reply is whatever `reply` makes of the messages and the bound tools. */
class Model extends BaseChatModel {
  constructor(reply = () => "Hello") {
    super({});
    this.reply = reply;
  }

  _llmType() {
    return "scripted";
  }

  bindTools(tools) {
    this.boundTools = tools;
    return this;
  }

  async _generate(messages) {
    return { generations: [{ text: "", message: new AIMessage(await this.reply(messages, this.boundTools)) }] };
  }
}

class StreamingModel extends Model {
  async *_streamResponseChunks(messages) {
    const text = await this.reply(messages);
    yield new ChatGenerationChunk({ text, message: new AIMessageChunk(text) });
  }
}

/** The real OpenAI client, with a `fetch` that gives this reply. */
const openAi = (content, finish_reason) =>
  new ChatOpenAI({
    model: "gpt-4o",
    apiKey: "key",
    maxRetries: 0,
    configuration: {
      baseURL: "http://127.0.0.1/v1",
      fetch: async () => Response.json({ choices: [{ finish_reason, message: { role: "assistant", content } }] }),
    },
  });

const CALL = { id: "call", name: "look", args: { at: "sky" }, type: "tool_call" };
const calling = (call = CALL) => ({ content: "", tool_calls: [call] });
const look = tool(() => "blue", { name: "look", description: "Looks.", schema: z.object({ at: z.string() }) });
const lookingModel = () => new Model((messages) => (messages.at(-1).type === "human" ? calling() : "Done"));
const respondingModel = () =>
  new Model((_, [{ function: output }]) => calling({ id: "call", name: output.name, args: { total: 1 } }));
const Total = z.object({ total: z.number() });

const hello = () => ({ messages: [new HumanMessage("Hello")] });
const thread = { configurable: { thread_id: "t" } };
const around = (node, schema = MessagesAnnotation) =>
  new StateGraph(schema).addNode("node", node).addEdge(START, "node");
const inNode = (work) => around(async (_, config) => void (await work(config)));
const refuse = () => Promise.reject(new Error("Refused."));

/** Runs a graph, and gives what the callbacks said about its chains and its model calls. */
async function observe(graph, input = hello()) {
  const [chains, modelCalls] = [[], []];
  const handler = {
    handleChainStart: (_chain, input, _id, _parent, tags, metadata) => chains.push({ input, tags, metadata }),
    handleChatModelStart: (_model, _messages, _id, _parent, extra, tags, metadata) =>
      modelCalls.push(describeModelCall(tags, metadata, extra.options)),
  };
  await graph.invoke(input, { callbacks: [handler] });
  return { chains, modelCalls };
}

const awaitsHandlers = () => {
  const handler = { awaitHandlers: false };
  new CallbackManager().addHandler(handler);
  return handler.awaitHandlers;
};

const namespacesInNode = async () => {
  const store = new InMemoryStore();
  await store.put(["a"], "key", {});
  let namespaces;
  await inNode(async (config) => {
    namespaces = await config.store.listNamespaces();
  })
    .compile({ store })
    .invoke(hello());
  return namespaces;
};

/** The store that a subgraph with its own store writes to, when its parent's run is given `store`. */
async function storeUsedUnder(store) {
  const own = new InMemoryStore();
  const inner = inNode((config) => config.store.put(["a"], "key", {})).compile({ store: own });
  await around(inner).compile().invoke(hello(), { store });
  return (await own.get(["a"], "key")) ? "its own" : "the run's";
}

/** A `RunStore` that runs its operations through `runEach`, with no Durable Object. */
const runStore = (runEach = async (batch) => batch.map(() => null)) => Object.assign(new RunStore(), { runEach });

// These run first, because the patches cannot be undone. If one fails, its patch may no longer be needed.
describe("without the patches", () => {
  test("a callback handler may run in the background", () => expect(awaitsHandlers()).toBe(false));

  test("fetch cannot be called as a method of another object", () =>
    expect(async () => ({ fetch }).fetch("data:,Hello")).rejects.toThrow("Illegal invocation"));

  test("a node cannot list its store's namespaces", () => expect(namespacesInNode()).rejects.toThrow(/batch/));

  test("the run's store wins over a subgraph's own", async () =>
    expect(await storeUsedUnder(runStore())).toBe("the run's"));
});

describe("patches", () => {
  beforeAll(patchUpstream);

  test("every callback handler is awaited, however it was given", async () => {
    expect(awaitsHandlers()).toBe(true);
    let isOver = false;
    const handleLLMEnd = async () => {
      await scheduler.wait(20);
      isOver = true;
    };
    await new Model().invoke("Hello", { callbacks: [{ handleLLMEnd, awaitHandlers: false }] });
    expect(isOver).toBe(true);
  });

  // providers.test.ts checks this with the Vertex AI client itself.
  test("fetch can be called as a method of another object", async () =>
    expect(await (await { fetch }.fetch("data:,Hello")).text()).toBe("Hello"));

  test("a node can list its store's namespaces", async () => expect(await namespacesInNode()).toEqual([["a"]]));

  test("a subgraph's own store wins over the default one, but not over any other", async () => {
    expect(await storeUsedUnder(runStore())).toBe("its own");
    expect(await storeUsedUnder(new InMemoryStore())).toBe("the run's");
  });

  test("one operation of a store's batch can fail alone", async () => {
    const batches = [];
    const store = runStore(async (batch) => {
      batches.push(batch.length);
      return batch.map(({ key }) => (key === "bad" ? refuse() : Promise.resolve(null)));
    });
    let results;
    await inNode(async (config) => {
      results = await Promise.allSettled(["bad", "good"].map((key) => config.store.get(["a"], key)));
    })
      .compile()
      .invoke(hello(), { store });
    expect([batches, results.map(({ status }) => status)]).toEqual([[2], ["rejected", "fulfilled"]]);
  });

  test("a node's config can be found without being passed, and names the nodes of its own graph", async () => {
    let nodes;
    async function inner() {
      await scheduler.wait(1);
      nodes = runningNodes(AsyncLocalStorageProviderSingleton.getRunnableConfig());
    }
    const subgraph = new StateGraph(MessagesAnnotation).addNode({ inner }).addEdge(START, "inner").compile();
    await around(subgraph).compile().invoke(hello());
    expect(nodes).toBe(subgraph.nodes);
  });

  test.each([
    ["invoke", (model) => model.invoke("Hello")],
    ["batch", (model) => model.batch(["Hello"])],
    ["generate", (model) => model.generate([["Hello"]])],
    ["stream", async (model) => Array.fromAsync(await model.stream("Hello"))],
    ["streamEvents", (model) => Array.fromAsync(model.streamEvents("Hello", { version: "v2" }))],
    ["withConfig", (model) => model.withConfig({ tags: ["a"] }).invoke("Hello")],
  ])("a model call through %s passes the run's hooks once", async (_, use) => {
    const [seen, sent] = [[], []];
    const hooks = {
      isEmptyStream: () => false,
      call({ messages, nodeRun, names, send }) {
        seen.push([messages[0].text, nodeRun, ...names().slice(0, 2)]);
        return send([new HumanMessage("Mended")]);
      },
    };
    const model = new StreamingModel(([{ text }]) => sent.push(text) && "Hi");
    await inNode(() => use(model))
      .compile()
      .invoke(hello(), { configurable: { [MODEL_HOOKS]: hooks } });
    expect(seen).toEqual([["Hello", expect.stringMatching(/^node:/), "node", expect.any(String)]]);
    expect(sent).toEqual(["Mended"]);
  });

  test.each([
    ["invoke", (model) => model.invoke("Hello")],
    ["batch", (model) => model.batch(["Hello"])],
    ["stream", async (model) => Array.fromAsync(await model.stream("Hello"))],
  ])("only the last of a model's fallbacks is mended in %s", async (_, use) => {
    const isMended = [];
    const model = (reply) => new StreamingModel(() => isMended.push(!currentRefusalHandler()) && reply());
    await use(model(refuse).withFallbacks([model(refuse), model(() => "Hi")]));
    expect(isMended).toEqual([false, false, true]);
  });

  test.each([
    ["throws it", []],
    ["makes a reply of it", [modelRetryMiddleware({ maxRetries: 0 })]],
  ])(
    "an agent's model call is run again with mending when its middleware sees a refusal and %s",
    async (_, middleware) => {
      const model = new Model(() => {
        const handler = currentRefusalHandler();
        if (handler.hasPassed) return "Mended";
        handler.mendable = {};
        return refuse();
      });
      const { messages } = await createAgent({ model, middleware }).invoke(hello());
      expect(messages.map(({ text }) => text)).toEqual(["Hello", "Mended"]);
    },
  );
});

describe("compiled graphs", () => {
  const functional = () => entrypoint({ name: "main" }, () => "Hi");

  test("a StateGraph, an agent and an entrypoint are found and told apart", () => {
    const graphs = [around(() => ({})).compile(), createAgent({ model: new Model() }), functional()].map(toGraph);
    expect(graphs.map(isEntrypoint)).toEqual([false, false, true]);
    expect(graphs.map(takesMessages)).toEqual([true, true, true]);
    expect(() => toGraph(around(() => ({})))).toThrow("not compiled");
  });

  test("an input schema that leaves out the messages is seen", () => {
    const schemas = { stateSchema: MessagesAnnotation, input: Annotation.Root({ topic: Annotation() }) };
    expect(takesMessages(around(() => ({}), schemas).compile())).toBe(false);
  });

  test("a conditional entry is seen", () => {
    const builders = [around(() => ({})), around(() => ({})).addConditionalEdges(START, () => "node")];
    expect([...builders.map((one) => one.compile()), functional()].map(hasUnconditionalEntry)).toEqual([
      true,
      false,
      false,
    ]);
  });

  test("an agent's structured response is stored only in the copy that is made for a run", async () => {
    async function isStored(prepare) {
      const graph = toGraph(createAgent({ model: respondingModel(), responseFormat: toolStrategy(Total) }));
      const saver = new MemorySaver();
      const state = await prepare(graph, saver).invoke(hello(), thread);
      expect(state[STRUCTURED_RESPONSE]).toEqual({ total: 1 });
      const writes = (await Array.fromAsync(saver.list(thread))).flatMap(({ pendingWrites }) => pendingWrites);
      return [writes.some(([, channel]) => channel === STRUCTURED_RESPONSE), graph.checkpointer === saver];
    }
    expect(await isStored((graph, checkpointer) => Object.assign(graph, { checkpointer }))).toEqual([false, true]);
    expect(await isStored(withSaver)).toEqual([true, false]);
  });
});

describe("private names", () => {
  test("a checkpoint says which nodes are due, by an edge or by a Send", async () => {
    const checkpointer = new MemorySaver();
    await around(() => ({}))
      .addNode({ next: () => ({}), sent: () => ({}) })
      .addEdge("node", "next")
      .addConditionalEdges("node", () => new Send("sent", {}))
      .compile({ checkpointer, interruptAfter: ["node"] })
      .invoke(hello(), thread);
    expect(dueNodes(await checkpointer.get(thread))).toEqual(["next", "sent"]);
  });

  test.each([false, true])(
    "a node after a join is due only once all before it have run (deferred: %s)",
    async (defer) => {
      const checkpointer = new MemorySaver();
      const graph = around(() => ({}))
        .addNode("next", () => ({}))
        .addNode("joined", () => ({}), { defer })
        .addEdge("node", "next")
        .addEdge(["node", "next"], "joined")
        .compile({ checkpointer, interruptBefore: ["next", "joined"] });
      for (const [input, due] of [
        [hello(), "next"],
        [null, "joined"],
      ]) {
        await graph.invoke(input, thread);
        expect(dueNodes(await checkpointer.get(thread))).toEqual([due]);
      }
    },
  );

  test("a delta channel is told from others", () => {
    const channels = [new DeltaChannel((all, writes) => all.concat(...writes)), MessagesAnnotation.spec.messages];
    expect(channels.map(isDeltaChannel)).toEqual([true, false]);
  });

  test("the items in an Overwrite are found, also after it was stored", () => {
    const write = new Overwrite(["a", "b"]);
    expect(writtenItems(write)).toEqual(["a", "b"]);
    expect(writtenItems(JSON.parse(JSON.stringify(write)))).toEqual(["a", "b"]);
  });

  test("LangGraph's own nodes are told from the user's", () => {
    const names = Object.keys(around(() => ({})).compile().nodes);
    expect([names.length, names.filter((name) => !isInternalNode(name))]).toEqual([2, ["node"]]);
  });

  test("a node's start is announced once, with a namespace that ends with its task's id", async () => {
    let taskId;
    const graph = inNode(({ configurable }) => {
      taskId = configurable.__pregel_task_id;
    });
    const { chains } = await observe(graph.compile());
    const started = chains.flatMap(({ tags, metadata }) => startedNode(tags, metadata) ?? []);
    expect(started.filter(({ name }) => !isInternalNode(name))).toEqual([{ name: "node", ns: `node:${taskId}` }]);
  });

  test("a subgraph's config names the top graph's checkpoint, and checkpoint ids sort by time", async () => {
    const checkpointer = new MemorySaver();
    let config;
    const inner = inNode(({ configurable }) => {
      config = configurable;
    });
    const graph = around(inner.compile()).compile({ checkpointer });
    await graph.invoke(hello(), thread);
    const history = await Array.fromAsync(graph.getStateHistory(thread));
    expect(history.map(({ metadata }) => metadata.step)).toEqual([1, 0, -1]);
    expect(config.checkpoint_map[""]).toBe(history[1].config.configurable.checkpoint_id);
    expect(config.checkpoint_ns).toMatch(/^node:[0-9a-f-]{36}\|node:/);
  });

  test.each([
    ["an agent", () => createAgent({ model: lookingModel(), tools: [look] }), hello],
    ["a ToolNode", () => around(new ToolNode([look])).compile(), () => ({ messages: [new AIMessage(calling())] })],
  ])("the input of the tool node of %s holds its calls", async (_, graph, input) => {
    const { chains } = await observe(graph(), input());
    const node = chains.find(({ tags, metadata }) => ["tools", "node"].includes(startedNode(tags, metadata)?.name));
    expect(toolCallsIn(node.input)).toEqual([CALL]);
  });

  const ask = (options) => () => new Model().invoke("Hello", options);
  const agentWith = (middleware) => createAgent({ model: new Model(), middleware: [middleware] });
  const inHook = (hook) => agentWith(createMiddleware({ name: "own", [hook]: async () => void (await ask()()) }));
  const traitsOf = (call) => Object.keys(call).filter((trait) => call[trait]);

  test.each([
    ["a node", () => inNode(ask()).compile(), [[]]],
    ["an agent", () => createAgent({ model: new Model() }), [[]]],
    ["a subgraph", () => around(inNode(ask()).compile()).compile(), [["isInSubgraph"]]],
    ["beforeAgent", () => inHook("beforeAgent"), [["isByMiddleware"], []]],
    ["beforeModel", () => inHook("beforeModel"), [["isByMiddleware"], []]],
    ["afterModel", () => inHook("afterModel"), [[], ["isByMiddleware"]]],
    ["afterAgent", () => inHook("afterAgent"), [[], ["isByMiddleware"]]],
    [
      "withStructuredOutput",
      () => inNode(() => openAi('{"total":1}', "stop").withStructuredOutput(Total).invoke("Hello")).compile(),
      [["writesJson"]],
    ],
  ])("a model call in %s is described", async (_, graph, traits) =>
    expect((await observe(graph())).modelCalls.map(traitsOf)).toEqual(traits),
  );

  test("the summariser marks its model call with lc_source", async () => {
    const sources = [];
    const summariser = new Model();
    summariser.callbacks = [{ handleChatModelStart: (...args) => sources.push(args[6].lc_source) }];
    const middleware = summarizationMiddleware({ model: summariser, trigger: { messages: 2 }, keep: { messages: 1 } });
    await agentWith(middleware).invoke({ messages: ["One", new AIMessage("Two"), "Three"] });
    expect(sources).toEqual([expect.any(String)]);
  });

  test.each([
    ["nostream", true],
    ["langsmith:nostream", true],
    ["other", false],
  ])("the tag %s silences a model call here exactly if it does in LangGraph", async (tag, isSilenced) => {
    const graph = inNode(ask({ tags: [tag] })).compile();
    const streamed = await Array.fromAsync(await graph.stream(hello(), { streamMode: "messages" }));
    expect([streamed.length === 0, (await observe(graph)).modelCalls[0].isSilenced]).toEqual([isSilenced, isSilenced]);
  });

  test("the tools that carry untitled structured output are known by name", async () => {
    const model = respondingModel();
    await createAgent({ model, responseFormat: toolStrategy(Total) }).invoke(hello());
    const agentsName = model.boundTools[0].function.name;
    const plain = new Model();
    plain.withStructuredOutput(Total);
    expect([agentsName, plain.boundTools[0].function.name].map(isUntitledOutputTool)).toEqual([true, true]);
  });
});

describe("sentences", () => {
  test.each([0, 1])("modelRetryMiddleware gives up after %i retries", async (maxRetries) => {
    const middleware = [modelRetryMiddleware({ maxRetries, initialDelayMs: 0 })];
    const { messages } = await createAgent({ model: new Model(refuse), middleware }).invoke(hello());
    expect(messages.at(-1).text).toSatisfy(isRetryMiddlewareFailure);
  });

  test.each([{}, { toolName: "look" }])("toolCallLimitMiddleware refuses a call, with %o", async (options) => {
    const middleware = [toolCallLimitMiddleware({ runLimit: 0, ...options })];
    const { messages } = await createAgent({ model: lookingModel(), tools: [look], middleware }).invoke(hello());
    expect(messages.find(({ type }) => type === "tool").text).toSatisfy(isToolCallLimitResult);
  });

  test("OpenAI's client reports structured output that was cut off", () =>
    expect(openAi('{"to', "length").withStructuredOutput(Total).invoke("Hello")).rejects.toSatisfy(isLengthLimitError));

  test.each([
    [{}, ""],
    [{ descriptionPrefix: "Please check." }, "Please check."],
  ])("humanInTheLoopMiddleware describes a call, with %o", async (options, description) => {
    const middleware = [humanInTheLoopMiddleware({ interruptOn: { look: true }, ...options })];
    const agent = createAgent({ model: lookingModel(), tools: [look], middleware, checkpointer: new MemorySaver() });
    const [request] = (await agent.invoke(hello(), thread)).__interrupt__[0].value.actionRequests;
    expect(request.description).toContain("sky");
    expect(withoutDefaultDescription(request.description)).toBe(description);
  });
});
