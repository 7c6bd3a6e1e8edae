import { describe, expect, test } from "vitest";
import { idsOf, message, outcomeOf, streamedAnswer, textOf, uuid } from "../../support/client.ts";
import { startWorker, useWorker } from "../../support/worker.ts";

const agent = useWorker({ options: { maxQueuedMessages: 3 } });
const heard = async (contextId) => JSON.parse(textOf(await agent.send("heard", { contextId }))).slice(0, -1);

/** A task that stays working until its gate is opened. */
async function busy(command = "hold", fields = {}) {
  const gate = agent.probe.gate();
  const text = `${command} ${gate.name}`;
  const task = await agent.submit(text, fields);
  await gate.reached();
  return { gate, text, task, contextId: task.contextId };
}

describe("a repeat", () => {
  test("of a first message with a UUID gets the same task and one run, running or done, in any dialect", async () => {
    const messageId = uuid();
    const { gate, text, task } = await busy("hold", { messageId, metadata: { a: 1, b: 2 } });
    const same = { messageId, metadata: { b: 2, a: 1 } };
    const waiting = [agent.send(text, same), agent.stream(text, same).then(([first]) => first)];
    expect((await agent.submit(text, same)).id).toBe(task.id);
    gate.open();
    const { task: later } = await agent.call("SendMessage", {
      message: { ...same, role: "ROLE_USER", parts: [{ text }] },
    });
    expect([...(await Promise.all(waiting)), later].map(({ id }) => id)).toEqual([task.id, task.id, task.id]);
    expect(streamedAnswer(await agent.stream(text, same))).toBe(`held ${gate.name}`);
    expect(agent.probe.count(gate.name)).toBe(1);
  });

  test.each([
    uuid().replaceAll("-", ""),
    `msg-${uuid()}`,
    `{${uuid().toUpperCase()}}`,
    "01JBQ7ZK8M3N4P5Q6R7S8T9V0W",
    "V1StGXR8_Z5jdHi6B-myT",
  ])("with the id %s runs once", async (messageId) => {
    const first = await agent.send("say once", { messageId });
    expect((await agent.send("say once", { messageId })).id).toBe(first.id);
    expect((await agent.send("say other", { messageId })).id).not.toBe(first.id);
  });

  test("of an anonymous first message opens a new conversation once the first has gone on", async () => {
    const sample = { messageId: uuid() };
    const asked = await agent.send('ask "Your PIN?"', sample);
    await agent.send("1234", idsOf(asked));
    const other = await agent.send('ask "Your PIN?"', sample);
    expect([other.contextId === asked.contextId, ...outcomeOf(other)]).toEqual([false, "input-required", "Your PIN?"]);
  });

  test("of an answer does not answer the next question", async () => {
    const asked = await agent.send("twice");
    const fields = { ...idsOf(asked), messageId: uuid() };
    await agent.send("yes", fields);
    expect(outcomeOf(await agent.send("yes", fields))).toEqual(["input-required", "Second?"]);
  });

  test('with an id such as "1" is one only in its conversation, and only while the first is under way', async () => {
    const { gate, text, task, contextId } = await busy("hold", { messageId: "1", contextId: uuid() });
    expect((await agent.submit(text, { messageId: "1", contextId })).id).toBe(task.id);
    expect((await agent.submit(text, { messageId: "1" })).id).not.toBe(task.id);
    gate.open();
    await agent.settled(task.id);
    expect((await agent.send(text, { messageId: "1", contextId })).id).not.toBe(task.id);
  });

  test("is not what a reused id with other content is", async () => {
    const fields = { messageId: uuid(), contextId: uuid() };
    for (const text of ["a", "b"]) await agent.send(text, fields);
    expect(await heard(fields.contextId)).toEqual(["a", "b"]);
  });
});

describe("overlapping messages", () => {
  test("run one at a time in order, up to the queue's limit, while other conversations go on", async () => {
    const { gate, text, contextId } = await busy();
    const queued = [];
    for (const word of ["a", "b", "c"]) queued.push(await agent.submit(`say ${word}`, { contextId }));
    const refused = await agent.post("message/send", { message: message("d", { contextId }) });
    expect([refused.status, (await refused.json()).error.message]).toEqual([
      429,
      expect.stringContaining("limit is 3"),
    ]);
    expect(textOf(await agent.send("say elsewhere"))).toBe("elsewhere");
    expect((await agent.get(queued[0].id)).status.state).toBe("submitted");
    gate.open();
    expect((await Promise.all(queued.map(({ id }) => agent.settled(id)))).map(textOf)).toEqual(["a", "b", "c"]);
    expect(await heard(contextId)).toEqual([text, "say a", "say b", "say c"]);
  });

  /** Sends a message that must wait, and makes sure that it has arrived. */
  async function behind(text, fields) {
    const same = { ...fields, messageId: uuid() };
    await agent.submit(text, same);
    return () => agent.send(text, same);
  }

  test.each([
    ["hold", false],
    ["holdThenNeed", true],
  ])("to a working task wait; after %s they continue it: %s", async (command, continues) => {
    const { gate, task } = await busy(command);
    const reply = (await behind("say next", idsOf(task)))();
    gate.open();
    expect([(await reply).id === task.id, textOf(await reply)]).toEqual([continues, "next"]);
  });

  test.each([true, false])(
    "never answer a question that was asked after they arrived (naming the task: %s)",
    async (naming) => {
      const { gate, task, contextId } = await busy("holdThenAsk");
      const reply = (await behind("yes", naming ? idsOf(task) : { contextId }))();
      gate.open();
      expect(outcomeOf(await reply)).toEqual(["rejected", expect.stringContaining("Approve?")]);
      expect(outcomeOf(await agent.get(task.id))).toEqual(["input-required", "Approve?"]);
      expect(textOf(await agent.send("no", { contextId }))).toBe('{"answer":"no"}');
    },
  );

  test("that name no task get their own while an answer is running", async () => {
    const gate = agent.probe.gate();
    const { id, contextId } = await agent.send(`askThenHold ${gate.name}`);
    await agent.submit("yes", { contextId });
    const next = await agent.submit("say next", { contextId });
    gate.open();
    expect([next.id === id, textOf(await agent.settled(next.id))]).toEqual([false, "next"]);
  });

  test("that both answer one question do not answer the next", async () => {
    const steps = await startWorker({ vars: { GRAPH: "steps" } });
    const gate = steps.probe.gate("ask two");
    const asked = await steps.send("ask");
    const second = { ...idsOf(asked), messageId: uuid() };
    await steps.submit("x", idsOf(asked));
    await steps.submit("y", second);
    gate.open();
    expect(outcomeOf(await steps.send("y", second))).toEqual(["rejected", expect.stringContaining("Second?")]);
  });
});
