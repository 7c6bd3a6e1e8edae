import { describe, expect, test } from "vitest";
import { idsOf, message, outcomeOf, textOf, uuid } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { person } from "../support/process.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const vars = { GRAPH: "process", PRESET: "process" };

describe("callerContext", () => {
  test("reaches the graph across a wait and a kill, is in nothing else, and is deleted at the turn's end", async () => {
    const [agent, token, name] = [await startWorker({ vars, options: { logText: true } }), uuid(), uuid()];
    const ada = person(agent, { authorization: `Bearer ${token}`, "x-correlationid": "joule-7" });
    const task = await ada.start([{ wait: "a" }, { call: name }]);
    expect((await ada.dump(task)).split(token)).toHaveLength(2);
    await eventually(async () => expect((await ada.owner.listTasks()).tasks).toHaveLength(1));
    expect(await ada.owner.export()).not.toContain(token);
    await agent.restart();
    await ada.owner.signal(task.id, "a", 1);
    await ada.answer(task.id);
    expect(agent.probe.bodies(name)[0].callerContext).toEqual({ user: ada.name, token });
    expect((await ada.dump(task)) + agent.runtime.logs.join()).not.toContain(token);
    await eventually(() => expect(agent.logged("turn")).toMatchObject([{ correlationId: "joule-7" }]));
  });

  test("comes from the owner's send too, beside a large request metadata; one that throws stores nothing", async () => {
    const agent = await startWorker({ vars });
    const [{ owner, caller }, plan] = [person(agent), '{"first":[{"context":1}]}'];
    expect((await owner.send(plan, { callerContext: { mail: "a@b" } })).text).toBe('[{"mail":"a@b"}]');
    const metadata = { large: "x".repeat(3e6) };
    expect(JSON.parse(textOf(await caller.call("message/send", { message: message(plan), metadata })))).toEqual([
      metadata,
    ]);
    const broken = person(agent, { "x-broken": "1" });
    await expect(broken.start([], { contextId: "c" })).rejects.toThrow("UNAVAILABLE");
    expect((await broken.owner.listTasks({ contextId: "c" })).tasks).toEqual([]);
  });
});

describe.concurrent.each(["process", "nestedProcess"])("in the %s graph", (GRAPH) => {
  const agent = useWorker({ vars: { ...vars, GRAPH } });
  const ends = (id, count) =>
    eventually(() => {
      expect(agent.probe.count(`end ${id}`)).toBeGreaterThanOrEqual(count);
      return agent.probe.bodies(`end ${id}`);
    });
  const outage = (name = uuid()) => {
    agent.probe.down.add(name);
    return { name, end: () => agent.probe.down.delete(name) };
  };

  test("onTurnEnd hears of a question and of its cancel, and of a failure's cause", async () => {
    const { caller, start, name } = person(agent);
    const { id } = await start([{ ask: "Sure?" }]);
    await caller.call("tasks/cancel", { id });
    const usage = { modelCalls: 0, inputTokens: 0, outputTokens: 0 };
    expect(await ends(id, 2)).toMatchObject([
      { caller: { name }, task: { id, state: "input-required", text: "Sure?" }, usage },
      { caller: { name }, task: { state: "canceled" }, usage },
    ]);
    expect((await ends((await start([{ call: outage().name }])).id, 1))[0].cause).toContain("is down");
  });

  test("onTurnEnd tells a message that was turned away from an outcome of the graph", async () => {
    const { caller, owner, start } = person(agent);
    const { id, contextId } = await start([{ wait: "a" }]);
    const aside = await caller.send("Any news?", { contextId });
    expect(await ends(aside.id, 1)).toMatchObject([{ task: { state: "rejected" }, turnedAway: true }]);
    await owner.signal(id, "a", 1);
    expect((await ends(id, 1))[0]).not.toHaveProperty("turnedAway");
  });

  test("onTurnEnd runs again with the same id until it succeeds, and holds up no reply", async () => {
    const { owner, start, answer } = person(agent);
    const { id } = await start([{ wait: "a" }]);
    const down = outage(`end ${id}`);
    await owner.signal(id, "a", 1);
    await answer(id);
    const [first, second] = await ends(id, 2);
    down.end();
    expect(second).toEqual(first);
  });

  test("a retry keeps finished nodes, keys, artifacts, answers, signals and sleeps", async () => {
    const [{ owner, caller, start, until }, once, shop] = [person(agent), uuid(), outage()];
    const second = [{ wait: "a" }, { sleep: 50 }, { ask: "One?" }, { ask: "Two?" }, { call: shop.name }];
    const task = await start({ first: [{ call: once }, { artifact: "quote" }], second });
    await owner.signal(task.id, "a", 7);
    await until(task.id, { text: "One?" });
    await caller.send("1", idsOf(task));
    expect((await caller.send("2", idsOf(task))).status.state).toBe("failed");
    const again = await owner.retryTask(task.id);
    shop.end();
    const retry = await owner.retryTask(again.id, { callerContext: "fresh" });
    expect([again.state, JSON.parse(retry.text)]).toEqual(["failed", [once, null, 7, "woke", "1", "2", shop.name]]);
    expect([retry.artifacts.map(({ name }) => name), agent.probe.count(once)]).toEqual([["quote"], 1]);
    const calls = agent.probe.bodies(shop.name);
    expect([calls.length, new Set(calls.map(({ key }) => key)).size, calls[2].callerContext]).toEqual([3, 1, "fresh"]);
    expect(await owner.retryTask(again.id)).toEqual(retry);
    expect(outcomeOf(await caller.get(task.id))[0]).toBe("failed");
  });

  test("a retry is refused once the conversation has moved on, and for a task that has not failed", async () => {
    const { owner, start } = person(agent);
    const failed = await start([{ call: outage().name }]);
    const later = await start([], { contextId: failed.contextId });
    await expect(owner.retryTask(failed.id)).rejects.toThrow("moved on");
    await expect(owner.retryTask(later.id)).rejects.toThrow("it is completed");
  });
});

test("a caller who was told to come back gets the outcome of the retry, and not the failure", async () => {
  const [agent, shop] = [await startWorker({ vars, options: { replyWithinSeconds: 20 } }), uuid()];
  const { owner, caller, start, until } = person(agent);
  const { id, contextId } = await start([{ wait: "a" }, { call: shop }]);
  agent.probe.down.add(shop);
  await owner.signal(id, "a", 1);
  await until(id, { state: "failed" });
  agent.probe.down.delete(shop);
  const { text } = await owner.retryTask(id);
  expect(outcomeOf(await caller.send("status", { contextId }))).toEqual(["completed", text]);
});

test("a hook that ends after its conversation was deleted leaves nothing stored", async () => {
  const agent = await startWorker({ vars });
  const { owner, start, dump } = person(agent);
  const task = await start([{ wait: "a" }]);
  const hook = agent.probe.gate(`end ${task.id}`);
  agent.probe.down.add(hook.name);
  await owner.deleteConversation(task.contextId);
  hook.open();
  await eventually(() => expect(agent.logged("delivery failed")).toHaveLength(1));
  expect(await dump(task)).toBe("[[],[]]");
});

describe.concurrent("a caller's data", () => {
  const agent = useWorker({ vars: { PRESET: "header" } });
  const exported = async (owner) =>
    (await owner.export())
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line));

  test("is not retried if the graph itself ended with an error", async () => {
    const { owner } = person(agent);
    const { id } = await owner.send('respond {"status":"error","message":"No."}');
    await expect(owner.retryTask(id)).rejects.toThrow("an error of its own");
  });

  test("is exported whole and erased, and no one else's", async () => {
    const [ada, max] = [person(agent), person(agent)];
    const tasks = await Promise.all(
      Array.from({ length: 45 }, (_, n) => ada.caller.send(`say ${n}`, { contextId: `c${n % 25}` })),
    );
    for (const { caller } of [ada, max]) await caller.send("storeAll [1200000,1200000,1200000]", { contextId: "c0" });
    const { task, state, item } = Object.groupBy(await exported(ada.owner), ({ type }) => type);
    expect([task.length, state.length, item.map(({ key }) => key)]).toEqual([46, 25, ["0", "1", "2"]]);
    expect(state.find(({ contextId }) => contextId === "c24").values.messages).toMatchObject([
      { content: "say 24" },
      { content: "24" },
    ]);
    await ada.owner.erase();
    expect([await exported(ada.owner), (await exported(max.owner)).length]).toEqual([[], 5]);
    await expect(ada.caller.get(tasks[0].id)).rejects.toThrow("not found");
    await ada.caller.send('store ["put",["a"],"k",{}]', { contextId: "c0" });
    expect(await exported(ada.owner)).toHaveLength(3);
  });

  test("is erased also where a first turn was still running", async () => {
    const [ada, gate, contextId] = [person(agent), agent.probe.gate(), uuid()];
    const running = ada.caller.send(`hold ${gate.name}`, { contextId });
    await gate.reached();
    await ada.owner.erase();
    gate.open();
    await running;
    await eventually(async () => expect(await ada.dump({ contextId })).toBe("[[],[]]"));
    expect(await exported(ada.owner)).toEqual([]);
  });

  test("cannot be exported or erased for anonymous callers", async () => {
    for (const method of ["export", "erase"]) await expect(agent.owner()[method]()).rejects.toThrow("no index");
  });
});
