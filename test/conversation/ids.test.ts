import { expect, test } from "vitest";
import { idsOf, message, messageV1, outcomeOf, textOf, uuid } from "../support/client.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const agent = useWorker();
const QUESTION = 'respond {"status":"input_required","message":"More?"}';
const refusal = async (fields, client = agent) =>
  (await client.rpc("message/send", { message: message("hi", fields) })).error;

test.each([{}, { contextId: "", taskId: "" }, { contextId: null, taskId: null }])(
  "%j opens a conversation",
  async (ids) => {
    const [one, two] = [await agent.send("heard", ids), await agent.send("heard", ids)];
    expect([textOf(one), textOf(two)]).toEqual(['["heard"]', '["heard"]']);
    expect(one.contextId).not.toBe(two.contextId);
    expect(one.id).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
  },
);

test.each([
  "mine",
  "__proto__",
  "a|b:c",
  "'; DROP TABLE tasks; --",
  "日本語 🙂\n/?#",
  "nul\0nul",
  " ",
  "x".repeat(512),
])("the caller's own contextId %j holds a conversation of several tasks", async (contextId) => {
  const first = await agent.send(QUESTION, { contextId });
  const second = await agent.send("heard", { contextId });
  expect([second.contextId, JSON.parse(textOf(second))]).toEqual([contextId, [QUESTION, "heard"]]);
  expect(second.id).not.toBe(first.id);
});

test("answers a paused task when only the contextId is sent", async () => {
  const asked = await agent.send('ask "Sure?"');
  const done = await agent.send("yes", { contextId: asked.contextId });
  expect([done.id, ...outcomeOf(done)]).toEqual([asked.id, "completed", '{"answer":"yes"}']);
});

test("a message for another task is shown the open question, and only then answers it", async () => {
  const open = await agent.send(QUESTION);
  const finished = await agent.send("hi", { contextId: open.contextId });
  for (const [other, namesTheRejection] of [
    [open, false],
    [finished, false],
    [finished, true],
  ]) {
    const asked = await agent.send('ask "Sure?"', { contextId: open.contextId });
    const rejected = await agent.send("yes", idsOf(other));
    expect(outcomeOf(rejected)).toEqual(["rejected", expect.stringMatching(/another task.*Sure\?$/s)]);
    expect((await agent.get(asked.id)).status.state).toBe("input-required");
    expect((await agent.send("yes", idsOf(namesTheRejection ? rejected : other))).id).toBe(asked.id);
  }
});

test.each([true, false])("continues an open task (with its contextId: %s)", async (withContext) => {
  const asked = await agent.send(QUESTION);
  const done = await agent.send("say ok", withContext ? idsOf(asked) : { taskId: asked.id });
  expect(idsOf(done)).toEqual(idsOf(asked));
  expect(done.history.map(({ parts }) => parts[0].text)).toEqual([QUESTION, "More?", "say ok", "ok"]);
});

test("a finished task's id starts a new task in 0.3, and is refused in 1.0 or without its contextId", async () => {
  const done = await agent.send("one");
  const next = await agent.send("heard", idsOf(done));
  expect([next.id === done.id, textOf(next)]).toEqual([false, '["one","heard"]']);
  const refused = { code: -32004, message: expect.stringContaining(done.contextId) };
  expect((await agent.rpc("SendMessage", { message: messageV1("hi", idsOf(done)) })).error).toMatchObject(refused);
  expect(await refusal({ taskId: done.id })).toMatchObject(refused);
});

test("strictTaskIds refuses a finished task's id in 0.3 too", async () => {
  const strict = await startWorker({ options: { strictTaskIds: true } });
  expect((await refusal(idsOf(await strict.send("one")), strict)).code).toBe(-32004);
});

test("refuses an unknown task, and ids that do not belong together", async () => {
  const asked = await agent.send(QUESTION);
  const sibling = `${asked.id.slice(0, 24)}000000000000`;
  for (const ids of [
    { taskId: uuid() },
    { taskId: "nope" },
    { taskId: uuid(), contextId: "c" },
    { ...idsOf(asked), taskId: sibling },
  ]) {
    expect(await refusal(ids)).toMatchObject({ code: -32001, message: expect.stringContaining("without a taskId") });
  }
  expect(await refusal({ taskId: asked.id, contextId: "other" })).toMatchObject({
    code: -32602,
    message: expect.stringContaining("Send the contextId that came with the task"),
  });
  expect((await agent.get(asked.id)).history).toHaveLength(2);
});

test("a task made in one dialect reads in the other", async () => {
  const old = await agent.send("say old");
  expect(await agent.call("GetTask", { id: old.id })).toMatchObject({
    status: { state: "TASK_STATE_COMPLETED", message: { role: "ROLE_AGENT", parts: [{ text: "old" }] } },
  });
  const { task } = await agent.call("SendMessage", { message: messageV1("say new") });
  expect(await agent.get(task.id)).toMatchObject({
    kind: "task",
    status: { state: "completed" },
    artifacts: [{ parts: [{ kind: "text", text: "new" }] }],
  });
});
