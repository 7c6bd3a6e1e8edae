import { describe, expect, test } from "vitest";
import { eventsOf, idsOf, messageV1, textOf, uuid } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { useWorker } from "../support/worker.ts";

const worker = useWorker({
  vars: { PRESET: "header" },
  options: {
    card: { defaultInputModes: ["text/plain", "application/json", "image/*"], extensions: [{ uri: "urn:test:a" }] },
  },
});
const someone = () => worker.with({ "x-user": uuid() });

test("a send that does not block returns while the task is working", async () => {
  const gate = worker.probe.gate();
  const { task } = await worker.call("SendMessage", {
    message: messageV1(`hold ${gate.name}`),
    configuration: { returnImmediately: true },
  });
  expect(task.status.state).toBe("TASK_STATE_WORKING");
  gate.open();
  expect(textOf(await worker.settled(task.id))).toBe(`held ${gate.name}`);
});

test("historyLength keeps the latest messages", async () => {
  const { id, history } = await worker.send("hi", {}, { historyLength: 1 });
  expect(history.map(({ role }) => role)).toEqual(["agent"]);
  expect(await worker.call("GetTask", { id, historyLength: 0 })).not.toHaveProperty("history");
  expect((await worker.call("tasks/get", { id, historyLength: 9 })).history).toHaveLength(2);
});

test("referenceTaskIds and the activated extensions reach the graph, and the header says which those are", async () => {
  const headers = { "a2a-extensions": "urn:test:b, urn:test:a" };
  const response = await worker.post(
    "SendMessage",
    { message: messageV1("turn", { referenceTaskIds: ["t1"] }) },
    { headers },
  );
  expect(response.headers.get("a2a-extensions")).toBe("urn:test:a");
  expect(JSON.parse(textOf((await response.json()).result.task))).toMatchObject({
    referenceTaskIds: ["t1"],
    extensions: ["urn:test:a"],
  });
});

describe("ListTasks", () => {
  const idsIn = ({ tasks }) => tasks.map(({ id }) => id);

  test.each([["c"], [undefined]])("with the contextId %s pages newest first, and filters", async (contextId) => {
    const agent = someone();
    const made = [];
    for (const text of ["a", "fail", "b", "c", "fail"]) made.unshift(await agent.send(text, { contextId }));
    const list = (params) => agent.call("ListTasks", { contextId, ...params });
    // Within a context it is up to date at once.
    if (!contextId)
      await eventually(async () => expect((await list({ status: "TASK_STATE_FAILED" })).totalSize).toBe(2));

    const pages = [await list({ pageSize: 2 })];
    while (pages.at(-1).nextPageToken) pages.push(await list({ pageSize: 2, pageToken: pages.at(-1).nextPageToken }));
    expect(pages.map(({ tasks, totalSize }) => [tasks.length, totalSize])).toEqual([
      [2, 5],
      [2, 5],
      [1, 5],
    ]);
    expect(pages.flatMap(idsIn)).toEqual(idsIn({ tasks: made }));
    expect(idsIn(await list({ status: "TASK_STATE_FAILED" }))).toEqual([made[0].id, made[3].id]);
    expect(idsIn(await list({ statusTimestampAfter: made[1].status.timestamp }))).toEqual([made[0].id, made[1].id]);
    expect(pages[0].tasks[1]).not.toHaveProperty("artifacts");
    const { tasks } = await list({ includeArtifacts: true, historyLength: 1 });
    expect([tasks[0].artifacts, tasks[1].artifacts.length, tasks[1].history.length]).toEqual([[], 1, 1]);
  });

  test("shows a working task across contexts", async () => {
    const agent = someone();
    const { id } = await agent.submit(`hold ${worker.probe.gate().name}`);
    await eventually(async () =>
      expect(idsIn(await agent.call("ListTasks", { status: "TASK_STATE_WORKING" }))).toEqual([id]),
    );
  });

  test.each([
    { pageSize: 0 },
    { pageSize: 101 },
    { pageToken: "x" },
    { status: "DONE" },
    { statusTimestampAfter: "today" },
  ])("refuses %j by name", async (params) => {
    expect((await someone().rpc("ListTasks", params)).error).toMatchObject({
      code: -32602,
      message: expect.stringContaining(Object.keys(params)[0]),
    });
  });
});

describe("parts", () => {
  test("reach the graph as content blocks, and a file's URL is never fetched", async () => {
    const task = await worker.send([
      { kind: "text", text: "content" },
      { kind: "data", data: { a: 1 } },
      { kind: "file", file: { bytes: "aGk", mimeType: "image/png", name: "a.png" } },
      { kind: "file", file: { uri: "http://probe.test/file", mimeType: "IMAGE/JPEG" } },
    ]);
    expect(JSON.parse(textOf(task))).toEqual([
      { type: "text", text: "content" },
      { type: "text", text: '{"a":1}' },
      { type: "image", data: "aGk=", mimeType: "image/png", metadata: { filename: "a.png" } },
      { type: "image", url: "http://probe.test/file", mimeType: "IMAGE/JPEG" },
    ]);
    expect(worker.probe.count("file")).toBe(0);
  });

  test("come from an AI message's blocks, with its text first and no reasoning", async () => {
    const blocks = [
      { type: "image", data: "aGk=", mimeType: "image/png" },
      { type: "reasoning", reasoning: "hm" },
      { type: "text", text: "Look." },
    ];
    const { task } = await worker.call("SendMessage", { message: messageV1(`blocks ${JSON.stringify(blocks)}`) });
    expect(task.artifacts[0].parts).toEqual([{ text: "Look." }, { raw: "aGk=", mediaType: "image/png" }]);
  });

  test("of a type that the card does not accept are refused", async () => {
    const { error } = await worker.rpc("SendMessage", {
      message: messageV1([{ raw: "aGk=", mediaType: "application/pdf" }]),
    });
    expect(error).toMatchObject({ code: -32005, message: expect.stringMatching(/application\/pdf.*image\/\*/) });
  });
});

test("the REST binding serves every operation", async () => {
  const agent = someone();
  const post = (path, body) => agent.fetch(path, { method: "POST", body: body && JSON.stringify(body) });
  const json = async (response) => (await response).json();

  const { task } = await json(post("/message:send", { message: messageV1("twice") }));
  const streamed = await Array.fromAsync(
    eventsOf(await post("/message:stream", { message: messageV1("a", idsOf(task)) })),
  );
  expect(streamed.map((event) => Object.keys(event)[0])).toEqual(["task", "statusUpdate"]);
  expect((await json(agent.fetch(`/tasks/${task.id}?historyLength=1`))).history).toHaveLength(1);
  expect(
    (await json(agent.fetch(`/tasks?contextId=${task.contextId}&includeArtifacts=true&pageSize=5`))).totalSize,
  ).toBe(1);

  const configs = `/tasks/${task.id}/pushNotificationConfigs`;
  const config = await json(post(configs, { url: "https://hooks.example.com/a" }));
  expect(await json(agent.fetch(`${configs}/${config.id}`))).toEqual(config);
  await agent.fetch(`${configs}/${config.id}`, { method: "DELETE" });
  expect((await json(agent.fetch(configs))).configs).toEqual([]);

  const subscriptions = [await agent.fetch(`/tasks/${task.id}:subscribe`), await post(`/tasks/${task.id}:subscribe`)];
  expect((await json(post(`/tasks/${task.id}:cancel`))).status.state).toBe("TASK_STATE_CANCELED");
  for (const response of subscriptions) {
    expect((await Array.fromAsync(eventsOf(response))).at(-1).statusUpdate.status.state).toBe("TASK_STATE_CANCELED");
  }

  const missing = await agent.fetch("/tasks/unknown");
  expect([missing.status, (await missing.json()).error]).toMatchObject([
    404,
    { status: "NOT_FOUND", details: [{ reason: "TASK_NOT_FOUND" }] },
  ]);
});

test.each([
  ["/tasks?contextId=c", "*/*", "application/a2a+json"],
  ["/tasks/none", "application/json, Application/A2A+JSON", "application/a2a+json"],
  ["/tasks/none", "application/json", "application/json"],
  ["/tasks/none:subscribe", "text/event-stream", "application/json"],
])("REST answers %s, for a client that accepts %s, in %s", async (path, accept, type) => {
  const response = await worker.fetch(path, { headers: { accept } });
  expect(response.headers.get("content-type")).toBe(type);
});
