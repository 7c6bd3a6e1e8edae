import { expect, test } from "vitest";
import { contextAddress } from "../../src/protocol/ids.ts";
import { idsOf, streamedAnswer, textOf, uuid } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { startWorker } from "../support/worker.ts";

/** During a deploy, a Worker and the objects that it calls may be of different releases. */

const HOOK = { url: "https://hooks.example.com/a" };

test("today's Worker serves every operation from the first release's objects", async () => {
  const worker = await startWorker({ vars: { OBJECTS: "released", API_KEYS: "ada:key" } });
  expect(textOf(await worker.send("say anonymous"))).toBe("anonymous");
  const agent = worker.with({ "x-api-key": "key" });
  const asked = await agent.send("twice");
  const subscription = await agent.open("SubscribeToTask", { id: asked.id });
  await agent.call("tasks/pushNotificationConfig/set", { taskId: asked.id, pushNotificationConfig: HOOK });
  expect(await agent.call("tasks/pushNotificationConfig/list", { id: asked.id })).toHaveLength(1);
  expect(textOf(await agent.send("a", idsOf(asked)))).toBe("Second?");
  expect((await agent.call("tasks/cancel", { id: asked.id })).status.state).toBe("canceled");
  expect((await subscription.done).at(-1).statusUpdate.status.state).toBe("TASK_STATE_CANCELED");
  expect(streamedAnswer(await agent.stream("say streamed"))).toBe("streamed");
  await agent.call("tasks/send", { id: "old", message: { role: "user", parts: [{ text: "say old" }] } });
  expect(textOf(await agent.get("old"))).toBe("old");

  await eventually(async () => expect((await agent.call("ListTasks")).tasks).toHaveLength(3));
  const { nextPageToken } = await agent.call("ListTasks", { pageSize: 2 });
  expect((await agent.call("ListTasks", { pageToken: nextPageToken })).tasks).toMatchObject([{ id: asked.id }]);
  expect((await agent.fetch(`/conversations/${asked.contextId}`, { method: "DELETE" })).status).toBe(204);
  expect((await agent.call("ListTasks")).totalSize).toBe(2);
});

test("today's objects answer the first release's calls", async () => {
  const worker = await startWorker();
  const [contextId, caller] = [uuid(), { id: "key:ada", name: "ada" }];
  const address = contextAddress(contextId);
  const raw = (...call) => worker.callObject("CONVERSATIONS", `${address} ${caller.id}`, ...call);
  const conversation = async (...call) => JSON.parse(await raw(...call));
  const account = async (name, ...call) =>
    JSON.parse(await worker.callObject("ACCOUNTS", JSON.stringify(name), ...call));
  const submission = (text, alias, key = uuid()) => ({
    turn: { key, fingerprint: key, caller, requestId: uuid(), extensions: [], wantsData: false, alias },
    message: { messageId: key, role: "user", parts: [{ text }], contextId },
    reopen: true,
  });
  const lastEvent = async (...call) => JSON.parse((await raw(...call)).trim().split("\n").at(-1));

  expect(await conversation("preview", submission("hi"))).toEqual({ value: { repeat: false, contextId } });
  const { value: task } = await conversation("send", submission("twice", "old"), { blocking: true });
  const { id } = task;
  expect(task).toMatchObject({ contextId, state: "input-required", history: [{ role: "user" }, { role: "agent" }] });
  expect(await conversation("get", id)).toEqual({ value: task });
  expect(await conversation("require", id)).toEqual({});
  expect(await conversation("resolveAlias", "old")).toEqual({ value: id });
  expect(await conversation("list", { pageSize: 5 })).toMatchObject({ value: { ids: [id], total: 1 } });
  expect((await conversation("listed", id, { includeArtifacts: true })).value).toMatchObject({ id, artifacts: [] });
  const config = { id: "c", ...HOOK };
  expect(await conversation("setPush", id, { config, dialect: "0.3", issuer: "x" })).toEqual({ value: config });
  expect(await conversation("listPush", id)).toEqual({ value: [config] });
  expect(await conversation("deletePush", id, "c")).toEqual({});
  const final = { status: { state: "input-required" }, final: true };
  expect(await lastEvent("subscribe", id, { untilFinished: false, refuseFinished: false })).toMatchObject(final);
  expect(await lastEvent("stream", submission("a"))).toMatchObject(final);
  expect((await conversation("cancel", id, "r")).value.state).toBe("canceled");
  expect((await conversation("get", uuid())).refusal[0]).toBe("TASK_NOT_FOUND");
  expect(await conversation("erase")).toEqual({});

  const index = (...call) => account(["tasks", "key:bob"], ...call);
  expect(await index("indexTasks", [{ id, state: "failed", updatedAt: 5 }])).toEqual({});
  expect(await index("listTasks", { pageSize: 5 })).toMatchObject({ value: { ids: [id], total: 1 } });
  expect(await index("forgetTasks", address)).toEqual({});
  expect(await index("listTasks", { pageSize: 5 })).toMatchObject({ value: { ids: [], total: 0 } });
  const claim = (...call) => account(["alias", "key:bob", "old"], ...call);
  expect([await claim("claim", "a"), await claim("claimed"), await claim("destroy")]).toEqual([
    { value: "a" },
    { value: "a" },
    {},
  ]);
});
