import { describe, expect, test } from "vitest";
import { answerChunks, idsOf, message, messageV1, streamedAnswer, textOf } from "../support/client.ts";
import { calling, openAi, script } from "../support/openai.ts";
import { useWorker } from "../support/worker.ts";

const emit = (...steps) => `emit ${JSON.stringify(steps)}`;
const progressOf = (events) =>
  events.filter(({ status }) => status?.state === "working").flatMap((event) => textOf(event) ?? []);
const occurrences = (events, text) => JSON.stringify(events).split(text).length - 1;

describe("a stream", () => {
  const agent = useWorker();

  test("is one task, then progress, the answer's chunk, an empty last chunk, and a final status with the answer", async () => {
    const events = await agent.stream(emit({ progress: "Halfway" }));
    expect(events.map(({ kind, final }) => [kind, final])).toEqual([
      ["task", undefined],
      ["status-update", false],
      ["artifact-update", undefined],
      ["artifact-update", undefined],
      ["status-update", true],
    ]);
    expect([progressOf(events), streamedAnswer(events), textOf(events.at(-1))]).toEqual([
      ["Halfway"],
      "emitted",
      "emitted",
    ]);
    expect(answerChunks(events).map(({ append, lastChunk }) => [append, lastChunk])).toEqual([
      [false, false],
      [true, true],
    ]);
  });

  test("does not send an upload or a large text back, and tasks/get still has them", async () => {
    const file = { kind: "file", file: { bytes: "QUJD".repeat(1e6), mimeType: "text/plain", name: "a.txt" } };
    const events = await agent.stream([{ text: "say hi" }, file, { text: "x".repeat(1e6) }]);
    expect(JSON.stringify(events).length).toBeLessThan(5000);
    expect(events[0].history[0].parts.map(({ text }) => text.slice(0, 7))).toEqual(["say hi", "[a.txt ", "[A part"]);
    expect((await agent.get(events[0].id)).history[0].parts[1]).toEqual(file);
  });

  test("escapes the characters at which some readers split lines", async () => {
    const text = "a\u2028b\u2029c\u0085d";
    const wire = await (await agent.post("message/stream", { message: message(`say ${text}`) })).text();
    expect(wire).not.toMatch(/[\u2028\u2029\u0085]/);
    expect(streamedAnswer(await agent.stream(`say ${text}`))).toBe(text);
  });

  test("is final on a question too", async () => {
    const events = await agent.stream('ask "Sure?"');
    expect(events.at(-1)).toMatchObject({
      final: true,
      status: { state: "input-required", message: { parts: [{ text: "Sure?" }] } },
    });
    expect(answerChunks(events)).toEqual([]);
  });

  test("carries a node's artifacts, whose chunks add up to the stored ones", async () => {
    const file = { bytes: "aGk=", mediaType: "text/plain", filename: "hi.txt" };
    const events = await agent.stream(
      emit(
        { artifact: { artifactId: "log", parts: [{ text: "a" }], append: true, lastChunk: false } },
        { artifact: { artifactId: "log", parts: [{ data: [1] }], append: true } },
        { artifact: { name: "file", parts: [file] } },
      ),
    );
    expect(events.slice(1, 3).map(({ append, lastChunk }) => [append, lastChunk])).toEqual([
      [false, false],
      [true, true],
    ]);
    expect((await agent.get(events[0].id)).artifacts.slice(1).map(({ parts }) => parts)).toEqual([
      [
        { kind: "text", text: "a" },
        { kind: "data", data: { value: [1] } },
      ],
      [{ kind: "file", file: { bytes: "aGk=", mimeType: "text/plain", name: "hi.txt" } }],
    ]);
  });

  test("is kept alive with comments, also for a client that accepts gzip", async () => {
    const gate = agent.probe.gate();
    const response = await agent.post(
      "message/stream",
      { message: message(`hold ${gate.name}`) },
      { headers: { "accept-encoding": "gzip" } },
    );
    let text = "";
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
      text += chunk;
      if (text.includes("\n: keep-alive\n")) gate.open();
    }
    expect(text).toContain('"completed"');
  });

  test("can be left without stopping the run, and joined by any number", async () => {
    const gate = agent.probe.gate();
    const leave = new AbortController();
    const text = emit({ artifact: { name: "early", parts: [{ text: "e" }] } }, { progress: "Busy", hold: gate.name });
    const { events } = await agent.open("message/stream", { message: message(text) }, { signal: leave.signal });
    await gate.reached();
    leave.abort();
    const joined = await Promise.all([1, 2, 3].map(() => agent.open("tasks/resubscribe", { id: events[0].id })));
    gate.open();
    for (const all of await Promise.all(joined.map(({ done }) => done))) {
      expect([all[0].artifacts[0].name, textOf(all[0]), streamedAnswer(all), all.at(-1).final]).toEqual([
        "early",
        "Busy",
        "emitted",
        true,
      ]);
    }
  });

  test("that joins as the task ends misses nothing", async () => {
    for (let round = 0; round < 15; round++) {
      const gate = agent.probe.gate();
      const { id } = await agent.submit(`hold ${gate.name}`);
      await gate.reached();
      setTimeout(gate.open, round);
      const events = await (await agent.open("tasks/resubscribe", { id })).done;
      expect([streamedAnswer(events), events.at(-1).final, occurrences(events.slice(0, -1), "held ")]).toEqual([
        `held ${gate.name}`,
        true,
        1,
      ]);
    }
  });

  test("in 1.0 follows a paused task until it is finished, and refuses a finished one in plain JSON", async () => {
    const asked = await agent.send("twice");
    const { done } = await agent.open("SubscribeToTask", { id: asked.id });
    await agent.send("a", idsOf(asked));
    await agent.send("b", idsOf(asked));
    const states = (await done).flatMap((event) => (event.task ?? event.statusUpdate)?.status.state.slice(11) ?? []);
    expect(states).toEqual(["INPUT_REQUIRED", "WORKING", "INPUT_REQUIRED", "WORKING", "COMPLETED"]);
    expect((await agent.rpc("SubscribeToTask", { id: asked.id })).error.code).toBe(-32004);
    expect((await agent.rpc("SendStreamingMessage", { message: messageV1("hi", idsOf(asked)) })).error.code).toBe(
      -32004,
    );
  });
});

const ANSWER = 'Line one.\n"Quoted" \\ 🙂 é, and enough more to need several tokens.';
const done = { status: "completed", message: ANSWER };

describe.each([
  ["provider", (outcome) => ({ content: JSON.stringify(outcome) })],
  ["toolStrategy", (outcome) => calling("outcome", outcome)],
])("structured output of the %s graph", (GRAPH, reply) => {
  const model = openAi();
  const agent = useWorker({ vars: { GRAPH }, hosts: { "model.test": model } });

  test("streams its message while the model is still writing, and shows tool calls as progress", async () => {
    const hold = Promise.withResolvers();
    script(model, calling("work", { status: "completed", message: "arguments", name: "x" }), {
      ...reply(done),
      hold: hold.promise,
    });
    const stream = await agent.open("message/stream", { message: message("go") });
    await stream.until(() => streamedAnswer(stream.events) === ANSWER);
    hold.resolve();
    const events = await stream.done;
    expect(answerChunks(events).length).toBeGreaterThan(10);
    expect(answerChunks(events).filter(({ append }) => !append)).toHaveLength(1);
    expect([streamedAnswer(events), progressOf(events)]).toEqual([ANSWER, ["Calling work…"]]);
    expect(textOf(await agent.get(events[0].id))).toBe(ANSWER);
  });

  test("does not stream a question, or an inner model's outcome", async () => {
    const inner = { content: JSON.stringify({ status: "completed", message: "inner" }) };
    script(model, calling("consult", {}), inner, reply({ status: "input_required", message: "Which?" }));
    expect(answerChunks(await agent.stream("go"))).toEqual([]);
  });

  test("is sent whole when the message comes before the status", async () => {
    script(model, reply({ message: ANSWER, status: "completed" }));
    expect(answerChunks(await agent.stream("go")).map(({ artifact }) => artifact.parts[0].text)).toEqual([ANSWER, ""]);
  });
});

describe("a model call that is marked as the answer", () => {
  const model = openAi();
  const agent = useWorker({ vars: { GRAPH: "marked" }, hosts: { "model.test": model } });

  test.each([
    ["stands", undefined, ANSWER],
    ["is replaced by another outcome", { status: "completed", message: "Revised." }, "Revised."],
    ["is withdrawn by a question", { status: "input_required", message: "Which?" }, ""],
  ])("streams, and %s", async (_, respond, expected) => {
    script(model, { content: "Chatter." }, { content: ANSWER });
    const events = await agent.stream("go", { metadata: { respond } });
    expect(answerChunks(events).length).toBeGreaterThan(10);
    expect(JSON.stringify(events)).not.toContain("Chat");
    expect([streamedAnswer(events), streamedAnswer([await agent.get(events[0].id)])]).toEqual([expected, expected]);
  });
});
