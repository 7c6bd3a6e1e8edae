import { readdirSync, readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { bundle } from "../support/build.ts";
import { eventually } from "../support/probe.ts";
import { startWorker } from "../support/worker.ts";
import { startRequest, VARS } from "./exchange.ts";

/**
 * During a deploy, a Worker and the objects that it calls may be of different releases. Each file in recorded/ holds
 * what one release really sent and answered. scripts/record-release.mjs adds a file, and none is ever changed.
 */

const FOLDER = "test/release/recorded";

/** Since the first release, `CancelTask` reads a canceled task and returns it. That release's recording has no such read. */
const CHANGED_STEPS = { "df9a1c4.json": ["cancel a finished task"] };

const UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g;
const TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z|(?<=[:,[])\d{13}(?=[,}\]])/g;

/** Replaces the ids, times and ports that differ from run to run. */
const masked = (value) =>
  JSON.parse(
    JSON.stringify(value)
      .replace(UUID, "uuid")
      .replace(TIME, "0")
      .replace(/127\.0\.0\.1:\d+/g, "host"),
  );

/** Today's value may add fields to the recorded one, but may not drop or change any. */
const expectToFit = (today, recorded, name) => expect(masked(today), name).toMatchObject(masked(recorded));

/** Leaves out what the Worker alone decides, and has changed: an error's details, and how an answer is cut into chunks. */
function essentials({ status, body, events = [] }) {
  const results = events.map(({ result }) => result);
  const parts = results.flatMap(({ artifact }) => artifact?.parts ?? []);
  return {
    status,
    body: body?.error ? { code: body.error.code, message: body.error.message } : body,
    events: results.filter(({ artifact }) => !artifact),
    answer: parts.map(({ text }) => text).join(""),
  };
}

/** Makes a recorded call to one of today's objects, and gives its reply in the recorded form. */
async function replay(worker, { binding, name, method, args, events }) {
  const text = await worker.callObject(binding, name, method, ...args);
  return events ? text.trim().split("\n").map(JSON.parse) : JSON.parse(text);
}

beforeAll(() => bundle("recorded", "test/fixtures/recorded.ts").then(() => {}));

describe.each(readdirSync(FOLDER))("the release in %s", (file) => {
  const { steps, calls, unknownMethod } = JSON.parse(readFileSync(`${FOLDER}/${file}`, "utf8"));

  test("today's Worker serves every operation from its objects' replies", async () => {
    let unanswered = [];
    const answered = [];
    async function answer(request) {
      const call = await request.json();
      const candidates = unanswered.filter(({ binding, method }) => binding === call.binding && method === call.method);
      // A new conversation has a random name, so only the others can be found by theirs.
      const recorded =
        candidates.find(({ name, args }) => name === call.name && args[0] === call.args[0]) ?? candidates[0];
      if (!recorded) return Response.json({ reply: unknownMethod });
      unanswered = unanswered.filter((other) => other !== recorded);
      answered.push([call, recorded]);
      return Response.json(recorded);
    }
    const vars = { ...VARS, REPLAY: "true" };
    const worker = await startWorker({ script: "recorded", vars, hosts: { "replay.test": answer } });

    for (const step of steps.filter(({ name }) => !CHANGED_STEPS[file]?.includes(name))) {
      unanswered = calls.filter(({ from }) => from === step.name);
      const { finish } = await startRequest(worker.url, step);
      expectToFit(essentials(await finish()), essentials(step.response), step.name);
      expect(unanswered, step.name).toEqual([]);
      for (const [call, recorded] of answered.splice(0)) {
        expectToFit(call.args.slice(0, recorded.args.length), recorded.args, step.name);
        const isNewConversation = ["send", "stream"].includes(call.method) && !step.request.body.params.message.taskId;
        if (!isNewConversation) expect(call.name, step.name).toBe(recorded.name);
      }
    }
  });

  test("today's conversations answer its Worker's calls, and make the calls that its accounts know", async () => {
    const worker = await startWorker({ script: "recorded", vars: VARS });
    // A conversation makes up its tasks' ids, so later calls must use today's in place of the recorded ones.
    const taskIds = new Map();
    const withTodaysIds = (call) => JSON.parse(JSON.stringify(call).replace(UUID, (id) => taskIds.get(id) ?? id));
    const taskIdIn = (reply) => (reply.value ?? reply[0]?.task)?.id;
    async function check(call) {
      const [reply, recorded] = [await replay(worker, withTodaysIds(call)), call.reply ?? call.events];
      expectToFit(reply, recorded, `${call.from}: ${call.method}`);
      if (taskIdIn(recorded)) taskIds.set(taskIdIn(recorded), taskIdIn(reply));
    }

    const subscriptions = [];
    for (const call of calls.filter(({ binding }) => binding === "CONVERSATIONS")) {
      const checked = check(call);
      // Such a subscription ends only with a later call, so the test goes on once it has had time to open.
      if (call.args[1]?.untilFinished) subscriptions.push(checked);
      await (call.args[1]?.untilFinished ? Promise.race([checked, setTimeout(500)]) : checked);
    }
    await Promise.all(subscriptions);

    const firstOfEach = (all) =>
      Object.fromEntries(
        all
          .filter(({ from }) => from === "object")
          .map(({ method, args }) => [method, shapeOf(args)])
          .reverse(),
      );
    await eventually(async () => {
      const today = firstOfEach(await (await worker.fetch("/calls")).json());
      expect(Object.keys(today).sort()).toEqual(Object.keys(firstOfEach(calls)).sort());
      expect(today).toMatchObject(firstOfEach(calls));
    });
  });

  test("today's accounts answer the calls of its Worker and its conversations", async () => {
    const worker = await startWorker({ script: "recorded", vars: VARS });
    for (const call of calls.filter(({ binding }) => binding === "ACCOUNTS"))
      expect(await replay(worker, call), `${call.from}: ${call.method}`).toMatchObject(call.reply);
  });
});

/** The types in a call's arguments. A list is known by its first item, because its length depends on timing. */
function shapeOf(args) {
  const typeOf = (value) => {
    if (Array.isArray(value)) return [typeOf(value[0])];
    if (typeof value !== "object" || value === null) return typeof value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, typeOf(item)]));
  };
  // As an object, the arguments still match when a later release adds one.
  return typeOf({ ...args });
}
