import { setTimeout as pause } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { idsOf, outcomeOf, streamedAnswer, textOf, uuid } from "../support/client.ts";
import { openAi, script, toolCall } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { HOUR, person } from "../support/process.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const waitingFor = (name) => ({ text: expect.stringContaining(`waiting for "${name}"`) });
const LATER = [{}, { blocking: false }];

describe.concurrent.each(["process", "nestedProcess"])("waitFor in the %s graph", (GRAPH) => {
  const agent = useWorker({ vars: { GRAPH, PRESET: "header" } });

  test("turns the caller's messages away, and ends with the owner's signal", async () => {
    const { owner, caller, start, answer } = person(agent);
    const task = await start([{ wait: "approval", message: "Waiting for Max." }]);
    expect(outcomeOf(task)).toEqual(["working", "Waiting for Max."]);
    expect(outcomeOf(await caller.send("approve", idsOf(task)))).toEqual([
      "rejected",
      expect.stringContaining("Waiting for Max."),
    ]);
    await owner.signal(task.id, "approval", false, { idempotencyKey: "k" });
    expect(await answer(task.id)).toEqual([false]);
    await owner.signal(task.id, "approval", false, { idempotencyKey: "k" });
    await expect(owner.signal(task.id, "approval", true)).rejects.toThrow("already completed");
  });

  test.each([{ wait: "a" }, { sleep: HOUR }])(
    "is canceled by a plain cancel, and keeps its progress: %j",
    async (step) => {
      const { caller, start } = person(agent);
      const task = await start([{ progress: "Halfway" }, step]);
      expect(textOf(task)).toMatch(/^Halfway\n\nThe task is waiting/);
      expect((await caller.send("Cancel my lunch", idsOf(task))).status.state).toBe("rejected");
      const canceled = await caller.send(" Cancel, please! ", { contextId: task.contextId });
      expect([canceled.id, ...outcomeOf(canceled)]).toEqual([task.id, "canceled", "The task was canceled."]);
    },
  );

  test("fails its task, and a retry of it, if the node catches its interrupt", async () => {
    const [{ owner, start }, order] = [person(agent), uuid()];
    const task = await start({ first: [{ attempt: { wait: "approval" } }], second: [{ call: order }] });
    const cause = expect.stringContaining('caught the exception by which waitFor("approval") suspends it');
    expect(outcomeOf(task)).toEqual(["failed", cause]);
    expect(await owner.retryTask(task.id)).toMatchObject({ state: "failed", text: cause });
    expect(agent.probe.count(order)).toBe(0);
  });

  test("takes early signals once each, in order, also when its node runs again", async () => {
    const { owner, start, answer } = person(agent);
    const { id } = await start({ first: [{ wait: "go" }], second: [{ wait: "n" }, { sleep: 50 }, { wait: "n" }] });
    for (const value of [1, 2, 3]) await owner.signal(id, "n", value);
    await owner.signal(id, "go", { a: [] });
    expect(await answer(id)).toEqual([{ a: [] }, 1, "woke", 2]);
  });

  test("refuses a signal after its timeout, until it is begun again", async () => {
    const { owner, start, until, answer } = person(agent);
    const { id } = await start([{ wait: "a", timeoutMs: 50 }, { wait: "b" }, { wait: "a" }]);
    await expect(owner.signal(id, "a", 1)).rejects.toThrow("timed out");
    await owner.signal(id, "b", 2);
    await until(id, waitingFor("a"));
    await owner.signal(id, "a", 3);
    expect(await answer(id)).toEqual(["timeout", 2, 3]);
  });

  test("gets a signal that races its timeout, unless that signal threw", async () => {
    const race = async (delay) => {
      const { owner, start, answer } = person(agent);
      const { id } = await start([{ wait: "a", timeoutMs: 300 }], ...LATER);
      await pause(delay);
      const sent = await owner.signal(id, "a", "signal").then(
        () => "signal",
        () => "timeout",
      );
      expect(await answer(id)).toEqual([sent]);
    };
    await Promise.all([0, 250, 280, 300, 320, 350, 900].map(race));
  });

  test("is woken by a signal that came while a sibling was running", async () => {
    const [{ owner, start, answer }, gate] = [person(agent), agent.probe.gate()];
    const { id } = await start({ first: [{ wait: "a" }], beside: [{ call: gate.name }] }, ...LATER);
    await gate.reached();
    await owner.signal(id, "a", 1);
    gate.open();
    expect([await answer(id), agent.probe.count(gate.name)]).toEqual([[1, gate.name], 1]);
  });

  test("waits in parallel branches and in Promise.all, in any order", async () => {
    const { owner, start, answer } = person(agent);
    const { id } = await start({
      first: [{ all: [{ wait: "a" }, { wait: "b" }, { wait: "a" }] }],
      beside: [{ wait: "c" }],
    });
    for (const [name, value] of [
      ["c", 1],
      ["b", 2],
      ["a", 3],
      ["a", 4],
    ])
      await owner.signal(id, name, value);
    expect(await answer(id)).toEqual([[3, 2, 4], 1]);
  });

  test("in a race keeps its winner, and leaves the loser's signal for the next node", async () => {
    const { owner, start, answer } = person(agent);
    const race = { race: [{ wait: "a" }, { wait: "b" }, { sleep: HOUR }] };
    const { id } = await start({ first: [{ wait: "go" }, race], second: [{ wait: "a" }] });
    for (const name of ["b", "a", "go"]) await owner.signal(id, name, name);
    expect(await answer(id)).toEqual(["go", "b", "a"]);
  });

  test("that lost a race cannot be begun again in its node", async () => {
    const task = await person(agent).start([{ race: [{ wait: "a" }, { sleep: 50 }] }, { wait: "a" }]);
    expect(outcomeOf(task)).toEqual(["failed", expect.stringContaining("lost a race")]);
  });

  test("goes on after a question beside it", async () => {
    const { owner, caller, start } = person(agent);
    const asked = await start({ first: [{ wait: "a" }], beside: [{ ask: "Sure?" }] });
    await owner.signal(asked.id, "a", 1);
    expect(textOf(await caller.send("yes", idsOf(asked)))).toBe('[1,"yes"]');
  });
});

test("signals are limited in size and number, and must be JSON", async () => {
  const { owner, start } = person(await startWorker({ vars: { GRAPH: "process", PRESET: "header" } }));
  const { id } = await start([{ wait: "a" }]);
  await expect(owner.signal(id, "b", "x".repeat(256_001))).rejects.toThrow("256000 bytes");
  await expect(owner.signal(id, "b")).rejects.toThrow("value: is required");
  for (let count = 0; count < 100; count++) await owner.signal(id, "b", null);
  await expect(owner.signal(id, "b", null)).rejects.toThrow("keeps 100");
});

test("a wait and its kept signals survive a kill, and a stream that has let go of its object hears the end", async () => {
  const agent = await startWorker({ vars: { GRAPH: "process", PRESET: "header" } });
  const { owner, caller, start } = person(agent);
  const { id } = await start([{ wait: "a" }, { wait: "b" }]);
  await owner.signal(id, "b", 2);
  await agent.restart();
  const { done } = await caller.open("tasks/resubscribe", { id });
  await pause(11_000);
  await owner.signal(id, "a", 1);
  // The next poll is a minute away, so within the time that `eventually` allows only the socket can wake the stream.
  let events;
  done.then((all) => (events = all));
  await eventually(() => expect(streamedAnswer(events)).toBe("[1,2]"), 30_000);
});

test("a deferred reply does not swallow a cancel", async () => {
  const agent = await startWorker({ vars: { GRAPH: "process", PRESET: "header" }, options: { replyWithinSeconds: 1 } });
  const { caller, start } = person(agent);
  const task = await start([{ wait: "a", message: "Waiting for Max." }]);
  expect(textOf(await caller.send("Any news?", idsOf(task)))).toContain("Waiting for Max.");
  expect((await caller.send("cancel", idsOf(task))).status.state).toBe("canceled");
});

test.each([{ sleep: 100 }, { wait: "a" }])("with checkpointer: false, %j fails at once", async (step) => {
  const [agent, name] = [await startWorker({ vars: { GRAPH: "forgetful", PRESET: "header" } }), uuid()];
  const task = await person(agent).start([{ call: name }, step]);
  expect([...outcomeOf(task), agent.probe.count(name)]).toEqual([
    "failed",
    expect.stringContaining("checkpointer: false"),
    1,
  ]);
});

test.each(["agent", "plain"])("a tool's short sleep is woken beside a long one, in the %s graph", async (GRAPH) => {
  const model = openAi();
  const agent = await startWorker({ vars: { GRAPH }, hosts: { "model.test": model } });
  script(model, { tool_calls: [toolCall("nap", { ms: HOUR }), toolCall("late_nap", { ms: 200 })] });
  expect((await agent.send("Go.")).status.state).toBe("working");
  expect(agent.probe.count("woke 200")).toBe(1);
});
