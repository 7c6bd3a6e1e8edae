import { hash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { message, textOf } from "../support/client.ts";
import { calling, openAi, toolCall } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { startWorker } from "../support/worker.ts";

/** `npm run chaos` is the long run. The seed fixes what is sent and when the kills come; the machine decides the rest. */
const KILLS = Number(process.env.CHAOS_KILLS ?? 5);
const SEED = Number(process.env.CHAOS_SEED ?? 1);
const CONVERSATIONS = 12;

const withId = (id) => ({ tool_calls: [{ ...toolCall("look_up", {}), id }] });
const ODD_REPLIES = [
  () => ({ content: "Fine." }),
  () => ({ content: "" }),
  () => ({ content: "Cut o", finish_reason: "length" }),
  () => withId("call_0"),
  () => withId(""),
  () => calling("look_up", '{"tag": jam}'),
  () => calling("no_such_tool", {}),
];

function dice(seed) {
  let rolls = 0;
  return (below) => hash("sha256", `${seed} ${rolls++}`, "buffer").readUInt32BE() % below;
}

test(`no turn is lost or applied twice across ${KILLS} kills`, { timeout: 120_000 + KILLS * 10_000 }, async () => {
  const delay = dice(SEED);
  const orphaned = Promise.withResolvers();
  const slowStep = ({ url }) =>
    (url.includes("orphan") ? orphaned.promise : sleep(delay(60))).then(() => new Response("ok"));
  const model = openAi(({ messages }) => {
    model.requests.length = 0;
    return messages.at(-1).role === "tool" ? { content: "Done." } : ODD_REPLIES[delay(ODD_REPLIES.length)]();
  });
  const agent = await startWorker({ vars: { GRAPH: "mixed" }, hosts: { "probe.test": slowStep, "model.test": model } });
  const sent = [];
  let running = true;

  /** A caller that is cut off sends the same request again. */
  async function insist(method, params) {
    while (true) {
      const reply = await agent.rpc(method, params).catch(() => undefined);
      if (reply && reply.error?.code !== -32603 && reply.error?.code !== -32000) return reply;
      await sleep(100);
    }
  }

  /** Two of these share each conversation, so their messages overlap. */
  async function caller(number) {
    const roll = dice(SEED + number + 1);
    const contextId = `chaos-${number % CONVERSATIONS}`;
    for (let count = 0; running; count++) {
      const entry = { contextId, caller: number, word: `w${number}-${count}`, blocking: roll(2) === 0 };
      const params = { message: message(entry.word, { contextId }), configuration: { blocking: entry.blocking } };
      const replies = await Promise.all(
        Array.from({ length: roll(3) === 0 ? 2 : 1 }, () => insist("message/send", params)),
      );
      entry.taskIds = replies.map(({ result }) => result.id);
      entry.canceled = !entry.blocking && roll(4) === 0;
      sent.push(entry);
      await sleep(roll(400));
      if (entry.canceled) await insist("tasks/cancel", { id: entry.taskIds[0] });
    }
  }

  const callers = Array.from({ length: CONVERSATIONS * 2 }, (_, number) => caller(number));
  const moment = dice(SEED - 1);
  for (let kill = 1; kill <= KILLS; kill++) {
    await sleep(300 + moment(1000) * 2);
    if (kill === KILLS) running = false;
    await agent.restart();
  }
  await Promise.all(callers);

  // A last turn, and a kill under it, in conversations that no one calls again: only their alarms can finish them.
  const orphans = await Promise.all([1, 2, 3].map((number) => agent.submit(`orphan${number}`)));
  await agent.restart();
  orphaned.resolve();
  const finished = () => agent.logged("turn").map(({ taskId }) => taskId);
  await eventually(() =>
    expect(finished(), "a task was left working").toEqual(expect.arrayContaining(orphans.map(({ id }) => id))),
  );

  const outcomes = {};
  for (const [contextId, entries] of Map.groupBy(sent, (entry) => entry.contextId)) {
    const last = await eventually(async () => {
      const task = await agent.send("last", { contextId });
      if (task.status.state === "rejected") entries.push({ word: "last?", taskIds: [task.id], caller: -1 });
      expect(task.status.state, textOf(task)).toBe("completed");
      return task;
    });
    const applied = JSON.parse(textOf(last));
    expect(applied.length, "a message was applied twice").toBe(new Set(applied).size);
    expect((await agent.call("ListTasks", { contextId })).totalSize, "a message has two tasks").toBe(
      entries.length + 1,
    );
    for (const { word, taskIds, canceled } of entries) {
      expect(new Set(taskIds).size, "a repeat got another task").toBe(1);
      const task = await agent.get(taskIds[0]);
      outcomes[task.status.state] = (outcomes[task.status.state] ?? 0) + 1;
      if (canceled && task.status.state === "canceled") continue;
      if (task.status.state === "rejected") {
        // It arrived behind a sleep, was told so, and must not have run.
        expect([textOf(task), applied.includes(word)]).toEqual([expect.stringContaining("is waiting"), false]);
        continue;
      }
      expect(task.status.state, textOf(task)).toBe("completed");
      expect(JSON.parse(textOf(task))).toEqual(applied.slice(0, applied.indexOf(word) + 1));
    }
    for (const own of Map.groupBy(entries, (entry) => entry.caller).values()) {
      const words = own.map(({ word }) => word);
      expect(applied.filter((word) => words.includes(word))).toEqual(words.filter((word) => applied.includes(word)));
    }
  }
  expect(outcomes.completed).toBeGreaterThan(CONVERSATIONS);
  console.log(`${KILLS} kills, ${sent.length} messages:`, outcomes);
});

test(`no signal, timeout or retry is lost or applied twice across ${KILLS} kills`, {
  timeout: 120_000 + KILLS * 10_000,
}, async () => {
  const agent = await startWorker({ vars: { GRAPH: "process", PRESET: "process" } });
  const totals = { signals: 0, timeouts: 0, retries: 0 };
  let running = true;

  /** The owner's code repeats a call that was cut off. A refusal that names the wait's end is final. */
  async function insist(call) {
    while (true) {
      const result = await call().catch((error) => (/timed out|already/.test(error.message) ? "refused" : undefined));
      if (result) return result;
      await sleep(100);
    }
  }

  async function request(owner, roll, name) {
    const settled = (id) => insist(() => owner.getTask(id).then((task) => task.state !== "working" && task));
    if (roll(3) === 0) agent.probe.down.add(name);
    const first = [{ wait: "a", timeoutMs: 200 + roll(600) }];
    const plan = JSON.stringify({ first, second: [{ wait: "b" }, { wait: "b" }, { call: name }] });
    const { id } = await insist(() => owner.send(plan, { idempotencyKey: name, blocking: false }));
    const signal = (name, value) => insist(() => owner.signal(id, name, value, { idempotencyKey: value }));
    await sleep(roll(1000));
    const timedOut = (await signal("a", "a1")) === "refused";
    for (const value of ["b1", "b2"]) await signal("b", value);
    let task = await settled(id);
    if (agent.probe.down.delete(name)) {
      task = await settled((await insist(() => owner.retryTask(id, { blocking: false }))).id);
      totals.retries++;
    }
    expect(task.text).toBe(JSON.stringify([timedOut ? "timeout" : "a1", "b1", "b2", name]));
    expect(new Set(agent.probe.bodies(name).map(({ key }) => key)).size, "an order had two keys").toBe(1);
    totals.signals += timedOut ? 2 : 3;
    totals.timeouts += Number(timedOut);
    return [id, task.id];
  }

  const requesters = Array.from({ length: CONVERSATIONS }, async (_, number) => {
    const [owner, roll, ids] = [agent.owner(`custom:${number}`), dice(SEED + number + 1), []];
    while (running) ids.push(...(await request(owner, roll, `order ${number} ${ids.length}`)));
    return ids;
  });
  const [finished, moment] = [Promise.all(requesters), dice(SEED - 1)];
  finished.catch(() => {});
  for (let kill = 1; kill <= KILLS; kill++) {
    await sleep(300 + moment(1000) * 2);
    await agent.restart();
  }
  running = false;
  for (const id of (await finished).flat())
    await eventually(() => expect(new Set(agent.probe.bodies(`end ${id}`).map((end) => end.id)).size).toBe(1));
  expect(totals.signals).toBeGreaterThan(CONVERSATIONS);
  console.log(`${KILLS} kills:`, totals);
});
