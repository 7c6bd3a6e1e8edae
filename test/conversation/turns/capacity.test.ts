import * as fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { Capacity } from "../../../src/conversation/turns/capacity.ts";
import { message, outcomeOf, textOf } from "../../support/client.ts";
import { eventually } from "../../support/probe.ts";
import { startWorker } from "../../support/worker.ts";

const start = (options) => startWorker({ vars: { PRESET: "header" }, options: { maxRunningTurns: 2, ...options } });

test("turns past the limit wait their turn, each caller in turn, and their deadline starts when they run", async () => {
  const agent = await start({ deadlineSeconds: 2 });
  const [ada, bob] = ["ada", "bob"].map((name) => agent.with({ "x-user": name }));
  const gates = Array.from({ length: 7 }, () => agent.probe.gate());
  const tasks = [];
  for (const gate of gates) tasks.push(await (gate === gates[6] ? bob : ada).submit(`hold ${gate.name}`));
  expect(tasks.map(({ status }) => status.state)).toEqual(["working", "working", ...Array(5).fill("submitted")]);
  expect((await ada.call("tasks/cancel", { id: tasks[2].id })).status.state).toBe("canceled");
  // The first two run into their deadlines.
  await Promise.all([gates[6].reached(), gates[3].reached()]);
  expect([2, 4, 5].map((at) => agent.probe.count(gates[at].name))).toEqual([0, 0, 0]);
  agent.probe.openAll();
  expect(outcomeOf(await ada.settled(tasks[5].id))).toEqual(["completed", `held ${gates[5].name}`]);
});

test("past the line's depth a message is refused and not stored, but another caller still gets in", async () => {
  const agent = await start({ maxWaitingTurns: 5 });
  const [ada, gate] = [agent.with({ "x-user": "ada" }), agent.probe.gate()];
  for (let sent = 0; sent < 6; sent++) await ada.submit(`hold ${gate.name}`);
  const refused = await ada.post("message/send", { message: message("say late", { contextId: "late" }) });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "30"]);
  const waiting = agent.with({ "x-user": "bob" }).send("say bob");
  gate.open();
  expect([textOf(await waiting), textOf(await ada.send("heard", { contextId: "late" }))]).toEqual(["bob", '["heard"]']);
});

test("a retry waits in the same line, and past its depth is refused and can be made later", async () => {
  const agent = await start({ maxRunningTurns: 1, maxWaitingTurns: 1 });
  const [owner, gate] = [agent.owner("custom:ada"), agent.probe.gate()];
  const [first, second] = [await owner.send("fail"), await owner.send("fail")];
  await owner.send(`hold ${gate.name}`, { blocking: false });
  expect((await owner.retryTask(first.id, { blocking: false })).state).toBe("submitted");
  await expect(owner.retryTask(second.id)).rejects.toThrow("capacity");
  gate.open();
  for (const { id } of [first, second]) expect((await owner.retryTask(id)).state).toBe("failed");
});

test("large messages run a few at a time, and a small one goes past them", async () => {
  const agent = await start({ maxRunningTurns: 200 });
  const gate = agent.probe.gate();
  const file = { kind: "file", file: { mimeType: "text/plain", bytes: "A".repeat(4e6) } };
  const sending = Array.from({ length: 5 }, (_, at) =>
    agent.send([{ kind: "text", text: `hold ${gate.name}` }, file], { contextId: `c${at}` }, { historyLength: 0 }),
  );
  await eventually(async () => {
    for (let at = 0; at < 5; at++)
      expect((await agent.call("ListTasks", { contextId: `c${at}`, historyLength: 0 })).totalSize).toBe(1);
  });
  await gate.reached(2);
  expect([textOf(await agent.send("say small")), agent.probe.count(gate.name)]).toEqual(["small", 2]);
  gate.open();
  expect((await Promise.all(sending)).map(textOf)).toEqual(Array(5).fill(`held ${gate.name}`));
});

test("turns that wait on other conversations do not deadlock", async () => {
  const agent = await start({ deadlineSeconds: 20 });
  const forward = (text) => `forward ${JSON.stringify([text])}`;
  const tasks = await Promise.all(Array.from({ length: 8 }, () => agent.send(forward(forward("say deep")))));
  expect(tasks.map((task) => JSON.parse(JSON.parse(textOf(task)).text).text)).toEqual(Array(8).fill("deep"));
});

test("waiting turns finish after objects are reset, and after kill -9", async () => {
  const agent = await start();
  const [crash, gate] = [agent.probe.gate(), agent.probe.gate()];
  for (const text of ["crash", "crash"]) await agent.submit(`${text} ${crash.name}`);
  const tasks = [];
  for (let sent = 0; sent < 4; sent++) tasks.push(await agent.submit(`hold ${gate.name}`));
  crash.open();
  await gate.reached();
  await agent.restart();
  gate.open();
  for (const { id } of tasks) expect((await agent.settled(id)).status.state).toBe("completed");
});

const limits = { maxRunningTurns: 3, maxWaitingTurns: 100 };

test("the place of an object that never comes back lapses", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [capacity, need] = [new Capacity(), { callerId: "a", bytes: 0, depth: 0, since: 0 }];
  for (const id of "abc") capacity.tryTake(id, need, limits);
  const waiting = capacity.take("d", need, limits);
  vi.advanceTimersByTime(30_000);
  for (const id of "abd") capacity.renew(id);
  expect(capacity.isWaiting("d")).toBe(true);
  vi.advanceTimersByTime(10_000);
  capacity.renew("d");
  expect([await waiting, capacity.tryTake("e", need, limits)]).toEqual([true, false]);
});

test("whatever comes and goes, the bounds hold and every turn runs", async () => {
  const needs = fc.array(
    fc.record({
      callerId: fc.constantFrom("a", "b"),
      bytes: fc.constantFrom(0, 15e6, 50e6),
      ends: fc.option(fc.nat()),
    }),
    { maxLength: 30 },
  );
  const property = fc.asyncProperty(needs, async (all) => {
    const [capacity, running, ran] = [new Capacity(), new Map(), []];
    const end = async (at) => {
      const id = [...running.keys()][at % running.size];
      if (running.delete(id)) capacity.release(id);
      await new Promise(setImmediate);
      const large = [...running.values()].filter(Boolean);
      expect(running.size <= 3 && (large.length <= 1 || large.reduce((a, b) => a + b) <= 40e6)).toBe(true);
    };
    for (const [since, { ends, ...need }] of all.entries()) {
      void capacity
        .take(`${since}`, { ...need, since, depth: 0 }, limits)
        .then(() => ran.push(running.set(`${since}`, need.bytes)));
      await end(ends ?? Number.NaN);
    }
    while (running.size > 0) await end(0);
    expect(ran).toHaveLength(all.length);
  });
  await fc.assert(property, { seed: 31, numRuns: 100 });
});
