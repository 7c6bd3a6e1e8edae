import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { outcomeOf, streamedAnswer, textOf, uuid } from "../support/client.ts";
import { CONTEXT_LENGTH, calling, contentOf, openAi, openAiError, script, toolCall } from "../support/openai.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const PNG = btoa("\x89PNG\r\n");
const image = (file) => [{ text: "Look." }, { file: { mimeType: "image/png", ...file } }];
const withId = (id, name) => ({ ...toolCall("work", { name }), id });
const outage = () => openAiError(503, "The server is overloaded.");
const fails = (words) => ["failed", expect.stringContaining(words)];

const options = (GRAPH, model, vars) => ({
  vars: { GRAPH, ...vars },
  hosts: { "model.test": model },
  options: { card: { defaultInputModes: ["text/plain", "image/*"] } },
});

describe.each([
  ["agent", "blocking"],
  ["provider", "streaming"],
  ["plain", "blocking"],
  ["tagged", "streaming"],
  ["subgraph", "blocking"],
  ["persistent", "streaming"],
  ["private", "blocking"],
  ["deltaLoop", "blocking"],
])("the %s graph, %s,", (GRAPH, mode) => {
  const model = openAi();
  const agent = useWorker(options(GRAPH, model));
  const saying = (message) => ({
    content: GRAPH === "provider" ? JSON.stringify({ status: "completed", message }) : message,
  });

  /** A conversation that has had one good turn. */
  async function conversation() {
    const contextId = uuid();
    const send = async (parts) => {
      if (mode === "blocking") return outcomeOf(await agent.send(parts, { contextId }));
      return outcomeOf(await agent.get((await agent.stream(parts, { contextId }))[0].id));
    };
    const turn = (parts, ...replies) => {
      script(model, ...replies);
      return send(parts);
    };
    const cancelInTool = async (...calls) => {
      const gate = agent.probe.gate();
      script(model, { tool_calls: [...calls, toolCall("work", { name: gate.name })] });
      const { id } = await agent.submit("Go.", { contextId });
      await gate.reached();
      await agent.call("tasks/cancel", { id });
    };
    /** Takes a plain turn, and returns the history that the model accepted. */
    const goesOn = async () => {
      expect(await turn("Next.", saying("Fine."))).toEqual(["completed", "Fine."]);
      const history = JSON.stringify(model.requests.at(-1).messages);
      expect(history).toContain("I am Ada.");
      return history;
    };
    await turn("I am Ada.", saying("Hello."));
    return { send, turn, cancelInTool, goesOn };
  }

  test("does not run a call that is no JSON or was cut off, and says so", async () => {
    const { turn, goesOn } = await conversation();
    expect(await turn("Go.", calling("work", '{"name": jam}'))).toEqual(fails("could not be read"));
    await goesOn();
    expect(model.requests).toHaveLength(1);
    for (const cut of ['{"name":"12', '{"name":"12"}'])
      expect(await turn("Go.", { ...calling("work", cut), finish_reason: "length" })).toEqual(fails("cut off"));
    await goesOn();
    expect(agent.probe.count("12")).toBe(0);
  });

  test.each(["call_0", ""])("runs every call whose id is %j", async (id) => {
    const { turn, goesOn } = await conversation();
    const names = [uuid(), uuid(), uuid()];
    await turn(
      "Go.",
      { id: "chatcmpl-0", tool_calls: [withId(id, names[0])] },
      { ...saying("One."), id: "chatcmpl-0" },
    );
    const twice = { tool_calls: [withId(id, names[1]), withId(id, names[2])] };
    expect(await turn("Again.", twice, saying("Two."))).toEqual(["completed", "Two."]);
    expect(names.map((name) => agent.probe.count(name))).toEqual([1, 1, 1]);
    expect((await goesOn()).match(/did [\w-]{36}/g)).toEqual(names.map((name) => `did ${name}`));
  });

  test("leaves a refused image and a text that is too long out of later requests, and sends a good image", async () => {
    const { turn, goesOn } = await conversation();
    await turn(image({ bytes: PNG }), saying("Nice."));
    expect(await turn(image({ bytes: btoa("no image") }))).toEqual(fails("refused a file"));
    expect(await goesOn()).toContain(PNG);
    expect(await turn("x".repeat(CONTEXT_LENGTH))).toEqual(fails("too long"));
    expect(await goesOn()).toContain(PNG);
    expect(model.requests.length).toBeLessThanOrEqual(2);
  });

  test("leaves out an image that a local server refuses with a 500, and none for another 500", async () => {
    // As llama.cpp and Ollama word it.
    for (const words of ["image input is not supported", "this model is missing data required for image input"]) {
      const { send } = await conversation();
      model.reply = (body) => (JSON.stringify(body).includes(PNG) ? openAiError(500, words) : saying("Fine."));
      expect(await send(image({ bytes: PNG }))).toEqual(fails("refused a file"));
      expect(await send("Next.")).toEqual(["completed", "Fine."]);
    }
    const page = new Response("<html><style>p { background-image: none }</style>", { status: 500 });
    const outages = ["Too many open files. See the documentation.", "Failed to parse input at pos 3: An image."];
    for (const error of [page, ...outages.map((words) => openAiError(500, words))]) {
      const { turn, goesOn } = await conversation();
      expect(await turn(image({ bytes: PNG }), error)).toEqual(fails("ran into an error"));
      expect(await goesOn()).toContain(PNG);
    }
  });

  test("leaves out an image whose link has expired, and no other", async () => {
    const { turn, goesOn } = await conversation();
    const uri = `https://files.test/${uuid()}`;
    await turn(image({ bytes: PNG }), saying("Nice."));
    await turn(image({ uri }), saying("Nice too."));
    model.expired.push(uri);
    expect(await goesOn()).toContain(PNG);
  });

  test("answers without a tool's result that is too long, and after a call by an impossible name", async () => {
    const { turn, goesOn } = await conversation();
    for (const call of [calling("dump", { length: CONTEXT_LENGTH }), calling("functions.work", {})])
      expect(await turn("Go.", call, saying("Sorry."))).toEqual(["completed", "Sorry."]);
    expect(await goesOn()).toContain("The tool has run.");
  });

  test("leaves out its oldest turns only once the conversation has outgrown the model", async () => {
    const { turn } = await conversation();
    for (let number = 0; number < 21; number++) {
      const text = `Part ${number}.`.padEnd(CONTEXT_LENGTH / 20 - 100);
      expect(await turn(text, saying("Read."))).toEqual(["completed", "Read."]);
      expect(JSON.stringify(model.requests.at(-1)).includes("I am Ada.")).toBe(number < 20);
    }
    expect(JSON.stringify(model.requests.at(-1))).toContain("Part 15.");
  });

  test("keeps a finished tool's result and an image through an outage", async () => {
    const { turn, goesOn } = await conversation();
    const name = uuid();
    expect((await turn(image({ bytes: PNG }), calling("work", { name }), outage()))[0]).toBe("failed");
    expect((await turn(image({ bytes: btoa("no image") })))[0]).toBe("failed");
    const history = await goesOn();
    expect([history.includes(`did ${name}`), history.includes(PNG), agent.probe.count(name)]).toEqual([true, true, 1]);
  });

  test("goes on after a cancel during a tool", async () => {
    const { cancelInTool, goesOn } = await conversation();
    await cancelInTool();
    expect(await goesOn()).toContain("did not finish");
    expect(model.requests).toHaveLength(1);
    await goesOn();
  });

  test("gives a refusal's words, and says when the model is silent or cut off", async () => {
    const { send, turn, goesOn } = await conversation();
    model.reply = () => ({ refusal: "I cannot help with that." });
    expect(await send("Go.")).toEqual(["rejected", "I cannot help with that."]);
    const silent = { content: "" };
    expect(await turn("Go.", calling("work", { name: "x" }), silent, silent)).toEqual([
      "failed",
      expect.stringMatching(/no answer|empty/),
    ]);
    expect((await turn("Go.", { content: "The steps are: first,", finish_reason: "length" }))[1]).toContain("cut off");
    await goesOn();
  });

  test("completes a plain turn after any odd replies, failures and cancels, and no task empty", async () => {
    const ODD = {
      broken: () => calling("work", "{oops"),
      halfBroken: () => ({ tool_calls: [toolCall("work", "[1]"), withId("call_0", "a")] }),
      sameId: () => ({ id: "chatcmpl-0", tool_calls: [withId("call_0", "a")] }),
      noId: () => ({ tool_calls: [withId("", "a"), withId("", "b")] }),
      badName: () => calling("no such tool!", {}),
      huge: () => calling("dump", { length: CONTEXT_LENGTH }),
      cutCall: () => ({ ...calling("work", '{"na'), finish_reason: "length" }),
      cutText: () => ({ content: "", finish_reason: "length" }),
      blank: () => ({ content: " " }),
      none: () => ({}),
      refusal: () => ({ refusal: "No." }),
      outage,
    };
    const INPUTS = {
      text: "Go.",
      badImage: image({ bytes: "AAAA" }),
      long: "x".repeat(CONTEXT_LENGTH),
      cancel: undefined,
    };
    const step = fc.tuple(
      fc.constantFrom(...Object.keys(INPUTS), "text", "text"),
      fc.array(fc.constantFrom(...Object.keys(ODD)), { maxLength: 3 }),
    );
    const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 4 }), async (steps) => {
      const { send, cancelInTool, goesOn } = await conversation();
      for (const [input, replies] of steps) {
        const left = [...replies];
        model.reply = () => ODD[left.shift()]?.() ?? saying("Done.");
        if (input === "cancel") await cancelInTool(withId("call_0", "a"));
        else expect((await send(INPUTS[input]))[1].trim()).not.toBe("");
      }
      await goesOn();
    });
    await fc.assert(property, { seed: GRAPH.length, numRuns: 12 });
  });
});

describe("the answer", () => {
  const model = openAi();
  const start = (GRAPH, vars) => startWorker(options(GRAPH, model, vars));

  test("is what a returnDirect tool returned", async () => {
    script(model, { content: "One moment.", ...calling("receipt", {}) });
    expect(outcomeOf(await (await start("agent")).send("Pay."))).toEqual(["completed", "Receipt 9"]);
  });

  test("is a reply that overwrote the history", async () => {
    const agent = await start("overwriting");
    for (const text of ["a", "b", "c"]) expect(textOf(await agent.send(text, { contextId: "c" }))).toBe("forgotten");
  });

  test("of a cached node is given again", async () => {
    const agent = await start("cached");
    const ask = async (text) => textOf(await agent.send(text, { contextId: "c" }));
    const [first, other, again] = [await ask("a"), await ask("b"), await ask("a")];
    expect([again, other === first]).toEqual([first, false]);
  });

  test.each(["continue", "end"])("names the limit on tool calls, with the exit behaviour %s", async (MODE) => {
    model.reply = () => calling("work", { name: "x" });
    expect(textOf(await (await start("limited", { MODE })).send("Go."))).toMatch(/limit/);
  });

  test("that was cut off keeps its words, in a stream too", async () => {
    script(model, { content: "The steps are: first,", finish_reason: "length" });
    expect(streamedAnswer(await (await start("tagged")).stream("Go."))).toBe(
      "The steps are: first,\n\n[This answer was cut off by the model's length limit.]",
    );
  });

  test("comes again after a refusal that the graph caught", async () => {
    const agent = await start("forgiving");
    await agent.send(image({ bytes: "AAAA" }), { contextId: "c" });
    script(model, { content: "Fine." });
    expect(textOf(await agent.send("Next.", { contextId: "c" }))).toBe("Fine.");
    expect(contentOf(model.requests.at(-1).messages[0])).toContain("Look.");
  });
});

test("a user's Serializable and a typed array survive a restart, and a Blob is refused by name", async () => {
  const agent = await startWorker({ vars: { GRAPH: "values" } });
  const { contextId } = await agent.send("keep");
  expect(outcomeOf(await agent.send("blob", { contextId }))).toEqual(fails("holds a Blob"));
  await agent.restart();
  expect(JSON.parse(textOf(await agent.send("read", { contextId })))).toEqual([
    5,
    "Float32Array",
    0.5,
    -2,
    "keep",
    "blob",
    "read",
  ]);
});
