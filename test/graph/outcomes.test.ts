import { describe, expect, test } from "vitest";
import { idsOf, messageV1, outcomeOf, textOf } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { useWorker } from "../support/worker.ts";

const respond = (value) => `respond ${JSON.stringify(value)}`;
const JSON_TOO = { acceptedOutputModes: ["text/plain", "application/json"] };

describe.each(["scripted", "nested"])("a %s graph", (GRAPH) => {
  const agent = useWorker({ vars: { GRAPH } });

  test.each([
    ["completed", "completed", "Words."],
    ["input_required", "input-required", "Words."],
    ["auth_required", "auth-required", "Words."],
    ["rejected", "rejected", "Words."],
    ["error", "failed", "The request failed. Words."],
  ])("whose status is %s leaves the task %s", async (status, ...outcome) => {
    expect(outcomeOf(await agent.send(respond({ status, message: "Words." })))).toEqual(outcome);
  });

  test("is not held to an earlier turn's response, but may write an equal one again", async () => {
    const question = respond({ status: "input_required", message: "More?" });
    const { contextId } = await agent.send(question);
    for (const command of ["say", "spread"]) {
      expect(outcomeOf(await agent.send(`${command} fresh`, { contextId }))).toEqual(["completed", "fresh"]);
    }
    expect(outcomeOf(await agent.send(question, { contextId }))).toEqual(["input-required", "More?"]);
  });

  test("never answers with an earlier turn's message", async () => {
    const { contextId } = await agent.send("say old");
    const task = await agent.send("nothing", { contextId });
    expect(outcomeOf(task)).toEqual(["completed", "The agent finished without giving an answer."]);
  });

  test("that throws fails with a request id, logs the cause, and goes on", async () => {
    const failed = await agent.send("fail");
    const [, requestId] = /^The request failed\. .* Request id: (\S+)$/.exec(textOf(failed));
    expect([failed.status.state, failed.artifacts]).toEqual(["failed", undefined]);
    expect(JSON.stringify(failed)).not.toContain("secret cause");
    await eventually(() =>
      expect(agent.logged("turn").find((line) => line.requestId === requestId).cause).toContain("secret cause"),
    );
    expect(textOf(await agent.send("heard", { contextId: failed.contextId }))).toBe('["fail","heard"]');
  });

  test("asks an interrupt's value as text, and as data if it is no string", async () => {
    expect((await agent.send('ask "Sure?"')).status.message.parts).toEqual([{ kind: "text", text: "Sure?" }]);
    const value = { options: ["a", "b"], question: "Which?" };
    const task = await agent.send(`ask ${JSON.stringify(value)}`);
    expect(task.status.state).toBe("input-required");
    expect(task.status.message.parts).toEqual([
      { kind: "text", text: "Which?\noptions: a, b" },
      { kind: "data", data: value },
    ]);
  });

  test.each([
    [[{ kind: "text", text: "yes" }], "yes"],
    [[{ kind: "text", text: "" }], ""],
    [[{ kind: "data", data: { resume: false } }], false],
    [[{ kind: "data", data: { resume: 0 } }], 0],
    [[{ kind: "data", data: { resume: "" } }], ""],
    [[{ kind: "data", data: { resume: null } }], null],
    [[{ kind: "data", data: { resume: [[1], 2] } }], [[1], 2]],
    [[{ kind: "data", data: { size: 2 } }], { size: 2 }],
    [[{ kind: "data", data: {} }], {}],
  ])("resumes with %j, which is not added to the messages", async (parts, answer) => {
    const asked = await agent.send('ask "Sure?"');
    expect(JSON.parse(textOf(await agent.send(parts, idsOf(asked))))).toEqual({ answer });
    expect(JSON.parse(textOf(await agent.send("heard", { contextId: asked.contextId })))).toEqual([
      'ask "Sure?"',
      "heard",
    ]);
  });

  test("may ask twice from one node", async () => {
    const { contextId } = await agent.send("twice");
    expect(outcomeOf(await agent.send("a", { contextId }))).toEqual(["input-required", "Second?"]);
    expect(outcomeOf(await agent.send("b", { contextId }))).toEqual(["completed", '["a","b"]']);
  });
});

describe("the answer", () => {
  const agent = useWorker();
  const emit = (...steps) => `emit ${JSON.stringify(steps)}`;
  const artifact = { name: "notes", parts: [{ text: "n" }] };

  test("is in the first artifact, the status and the end of the history", async () => {
    const task = await agent.send(emit({ artifact }));
    expect(task.artifacts.map(({ name }) => name)).toEqual(["answer", "notes"]);
    const places = [task.artifacts[0], task.status.message, task.history.at(-1)];
    expect(places.map(({ parts }) => parts[0].text)).toEqual(["emitted", "emitted", "emitted"]);
    expect(task.history.map(({ role }) => role)).toEqual(["user", "agent"]);
  });

  test("may be an artifact alone", async () => {
    const task = await agent.send(emit({ artifact }, { respond: { status: "completed", message: "" } }));
    expect([...outcomeOf(task), task.artifacts.map(({ name }) => name)]).toEqual(["completed", undefined, ["notes"]]);
  });

  test("to a blocking send has no artifacts when it is a question, but tasks/get keeps them", async () => {
    const task = await agent.send(emit({ artifact }, { respond: { status: "input_required", message: "More?" } }));
    expect(task).not.toHaveProperty("artifacts");
    expect((await agent.get(task.id)).artifacts.map(({ name }) => name)).toEqual(["notes"]);
  });

  test("is followed by its data for callers that ask for JSON or sent some", async () => {
    const text = respond({ status: "completed", message: "Two.", data: { n: 2 } });
    const both = [
      { kind: "text", text: "Two." },
      { kind: "data", data: { n: 2 } },
    ];
    expect((await agent.send(text)).artifacts[0].parts).toEqual(both.slice(0, 1));
    expect((await agent.send(text, {}, JSON_TOO)).artifacts[0].parts).toEqual(both);
    expect(
      (
        await agent.send([
          { kind: "text", text },
          { kind: "data", data: {} },
        ])
      ).status.message.parts,
    ).toEqual(both);
  });

  test("to a response of another shape is readable text and that value", async () => {
    const value = { city: "Oslo", days: [{ high: 3, low: -1 }] };
    const task = await agent.send(respond(value), {}, JSON_TOO);
    expect(outcomeOf(task)).toEqual(["completed", "city: Oslo\ndays:\n  - high: 3\n    low: -1"]);
    expect(task.artifacts[0].parts[1].data).toEqual(value);
  });

  test("is a bare Message if the graph asks for one and the send blocks", async () => {
    const text = respond({ status: "completed", message: "Hi.", asMessage: true });
    expect(await agent.send(text)).toMatchObject({ kind: "message", role: "agent", parts: [{ text: "Hi." }] });
    expect(await agent.call("SendMessage", { message: messageV1(text) })).toMatchObject({
      message: { role: "ROLE_AGENT" },
    });
    expect((await agent.submit(text)).kind).toBe("task");
  });
});
