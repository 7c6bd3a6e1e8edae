import { expect, test } from "vitest";
import { contextAddress, newTaskId } from "../../src/protocol/ids.ts";
import { messageV1, uuid } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const worker = useWorker({ vars: { PRESET: "header" }, options: { card: { defaultInputModes: ["*/*"] } } });

async function pagesOf(agent, params) {
  const pages = [await agent.call("ListTasks", params)];
  while (pages.at(-1).nextPageToken)
    pages.push(await agent.call("ListTasks", { ...params, pageToken: pages.at(-1).nextPageToken }));
  return pages;
}

const idsIn = (pages) => pages.flatMap(({ tasks }) => tasks.map(({ id }) => id));

test("a full index spreads over more objects, and is listed as one", async () => {
  const agent = worker.with({ "x-user": "company" });
  const shard = async (path, ...call) =>
    JSON.parse(await worker.callObject("ACCOUNTS", JSON.stringify(["tasks", "custom:company", ...path]), ...call))
      .value;
  const total = (count, params) =>
    eventually(async () => expect((await agent.call("ListTasks", { pageSize: 1, ...params })).totalSize).toBe(count));
  const early = await agent.send("twice");
  await total(1);
  const filler = Array.from({ length: 600 }, (_, n) => ({ id: newTaskId("filler"), state: "failed", updatedAt: n }));
  await shard([], "indexTasks", filler, { callerId: "custom:company", path: "" });

  const made = [];
  for (let n = 0; n < 40; n++) made.unshift(await agent.send("hi"));
  made.unshift(await agent.call("tasks/cancel", { id: early.id }));
  await total(1, { status: "TASK_STATE_CANCELED" });
  await total(641);
  const inChildren = await Promise.all(
    [..."0123"].map(async (path) => (await shard([path], "listTasks", { pageSize: 1 })).total),
  );
  expect([inChildren.reduce((a, b) => a + b), Math.max(...inChildren) < 30]).toEqual([40, true]);
  const recent = { pageSize: 7, statusTimestampAfter: early.status.timestamp };
  expect(idsIn(await pagesOf(agent, recent))).toEqual(made.map(({ id }) => id));

  for (const { contextId } of made.slice(0, 2)) await agent.fetch(`/conversations/${contextId}`, { method: "DELETE" });
  // An earlier release's conversation knows only the root.
  await shard([], "forgetTasks", contextAddress(made[2].contextId));
  expect(idsIn(await pagesOf(agent, recent))).toEqual(made.slice(3).map(({ id }) => id));
  await total(638);
});

test("large tasks come in pages under 8 MB, each once, and one that is larger than a page is abridged", async () => {
  const agent = worker.with({ "x-user": uuid() });
  const file = (size) => [{ text: "say ok" }, { raw: "A".repeat(size), mediaType: "image/png", filename: "a.png" }];
  const made = [];
  for (const parts of [file(9e6), ...Array(5).fill(file(1.5e6)), "hi", ...Array(3).fill(`say ${"€".repeat(3e5)}`)])
    made.unshift(
      (await agent.call("SendMessage", { message: messageV1(parts), configuration: { historyLength: 0 } })).task.id,
    );
  const pages = await eventually(async () => {
    const pages = await pagesOf(agent, { includeArtifacts: true });
    expect(idsIn(pages)).toEqual(made);
    return pages;
  });
  expect(Math.max(...pages.map((page) => Buffer.byteLength(JSON.stringify(page))))).toBeLessThan(8e6);
  const [whole, abridged] = pages.flatMap(({ tasks }) => tasks.map(({ history }) => history[0].parts[1])).slice(-2);
  expect([whole.raw.length, abridged]).toEqual([1.5e6, { text: "[a.png is left out of this list.]" }]);
});

test("a task that the index has not heard of when its object dies is listed all the same", async () => {
  const worker = await startWorker({ vars: { API_KEYS: "ada:key" } });
  const ada = worker.with({ "x-api-key": "key" });
  const first = await ada.send("say one", { contextId: "c" });
  await eventually(async () => expect((await ada.call("ListTasks")).totalSize).toBe(1));
  const second = await ada.send("say two", { contextId: "c" });
  await eventually(async () => expect((await ada.call("ListTasks")).totalSize).toBe(2));
  // The conversation stores no confirmation, so this is as if the index had never got the second.
  await worker.callObject("ACCOUNTS", '["tasks","key:ada"]', "forgetTasks", first.id.slice(0, 23));
  await worker.restart();
  await eventually(async () => expect((await ada.call("ListTasks")).tasks).toMatchObject([{ id: second.id }]));
  await eventually(async () =>
    expect((await worker.inspect("c", "stats", "key:ada")).alarm).toBeGreaterThan(Date.now() + 86_400_000),
  );
});
