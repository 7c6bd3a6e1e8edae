import { expect, test } from "vitest";
import { idsOf, message, outcomeOf, streamedAnswer, textOf, uuid } from "../support/client.ts";
import { startWorker, useWorker } from "../support/worker.ts";

/** Each test sends what one kind of client sends, and reads where it reads. None of them is the live product. */

const agent = useWorker();
const QUESTION = 'respond {"status":"input_required","message":"More?"}';

test("SAP Joule resends a finished task's id, and finds text in every state", async () => {
  const shown = [];
  let ids = {};
  for (const text of [QUESTION, "say one", "fail", "say two"]) {
    const task = await agent.send(text, ids);
    ids = idsOf(task);
    expect([task.kind, (task.artifacts?.[0] ?? task.status.message).parts[0].text]).toEqual(["task", textOf(task)]);
    shown.push(textOf(task).slice(0, 19));
  }
  expect(shown).toEqual(["More?", "one", "The request failed.", "two"]);
});

test("Google ADK answers with the contextId alone, and its remarks for context are no part of the answer", async () => {
  const { contextId } = await agent.send('ask "Which?"');
  const parts = ["For context:", "[planner] said: go left", "For context: [critic] said: no", "right"].map((text) => ({
    kind: "text",
    text,
  }));
  expect((await agent.send(parts, { contextId })).artifacts[0].parts[0].text).toBe('{"answer":"right"}');
  expect(textOf(await agent.send('respond {"status":"error","message":"42"}'))).toBe("The request failed. 42");
});

test("Microsoft Agent Framework finds the agent's words last in the history, and the answer once in a stream", async () => {
  const asked = await agent.send(QUESTION);
  expect([asked.artifacts, asked.history.at(-1).parts[0].text]).toEqual([undefined, "More?"]);
  await agent.send("say done", idsOf(asked));
  const events = await agent
    .with({ "user-agent": "agent-framework-python/1.0" })
    .stream("say again", { contextId: asked.contextId, referenceTaskIds: [asked.id] });
  expect([streamedAnswer(events), events.at(-1).status.message]).toEqual(["again", undefined]);
});

test("Copilot Studio's copy of the chat in the metadata is not added to the messages", async () => {
  const contextId = uuid();
  await agent.send("one", { contextId });
  const metadata = { "copilotstudio.microsoft.com/a2a/chathistory": [{ From: "user", Text: "one" }] };
  expect(textOf(await agent.send("heard", { contextId, metadata }))).toBe('["one","heard"]');
});

test("Gemini Enterprise streams with no output modes, and gets text alone and a final update", async () => {
  const text = 'respond {"status":"completed","message":"Two.","data":{"n":2}}';
  const events = await (
    await agent.open("message/stream", { message: message(text), configuration: { acceptedOutputModes: [] } })
  ).done;
  expect([events.at(-3).artifact.parts, events.at(-1).final]).toEqual([[{ kind: "text", text: "Two." }], true]);
});

test("A2A Inspector answers without a taskId, with ids that are no UUIDs and a file inline", async () => {
  const [{ id, contextId }] = await agent.stream('ask "Which?"', { messageId: "msg-1" });
  const parts = [
    { kind: "text", text: "this" },
    { kind: "file", file: { bytes: "aGk=", mimeType: "text/plain", name: "a.txt" } },
  ];
  const events = await agent.stream(parts, { messageId: "msg-2", contextId });
  expect([events[0].id, streamedAnswer(events)]).toEqual([id, '{"answer":"this"}']);
});

test("the Python 0.3 SDK finds a stream's error inside an event", async () => {
  const { done } = await agent.open("message/stream", {
    message: message("hi", { taskId: uuid() }),
    configuration: { blocking: true },
  });
  expect(await done).toMatchObject([{ error: { code: -32001 } }]);
});

test.each([uuid(), "task-1"])("a pre-0.3 client keeps its own id %s and its dialect", async (id) => {
  const params = (text, sessionId) => ({ id, sessionId, message: { role: "user", parts: [{ type: "text", text }] } });
  const session = uuid();
  const asked = await agent.call("tasks/send", params('ask "Which?"', session));
  expect(asked).toMatchObject({
    id,
    sessionId: session,
    status: { state: "input-required", message: { parts: [{ type: "text", text: "Which?" }] } },
  });

  const events = await (await agent.open("tasks/sendSubscribe", params("this"))).done;
  expect(events).toMatchObject([
    { id, status: { state: "working" }, final: false },
    { id, artifact: { index: 0, parts: [{ type: "text", text: '{"answer":"this"}' }] } },
    { id, artifact: { index: 0, append: true, lastChunk: true } },
    { id, status: { state: "completed" }, final: true },
  ]);
  expect(await agent.call("tasks/get", { id })).toMatchObject({
    id,
    sessionId: session,
    artifacts: [{ index: 0, parts: [{ type: "text" }] }],
  });

  await agent.call("tasks/send", params('ask "Again?"', session));
  expect(await agent.call("tasks/cancel", { id })).toMatchObject({
    id,
    sessionId: session,
    status: { state: "canceled" },
  });
  expect((await agent.rpc("tasks/send", params("hi", "another"))).error.message).toContain("sessionId");
});

test("the conformance kit uses one message id for different messages, and snake_case names", async () => {
  const send = async (text, ids) =>
    (
      await agent.call("SendMessage", {
        message: { message_id: "same", role: "ROLE_USER", parts: [{ text, media_type: "text/plain" }], ...ids },
      })
    ).task;
  const { id, contextId } = await send(QUESTION);
  await send(QUESTION, { task_id: id });
  const task = await send("heard", { task_id: id, context_id: contextId });
  expect(outcomeOf(task)).toEqual(["TASK_STATE_COMPLETED", JSON.stringify([QUESTION, QUESTION, "heard"])]);
});

test("python-a2a ties turns by conversation_id, and finds a question and a failure as artifacts", async () => {
  const conversation_id = uuid();
  const send = async (text, message_id = uuid()) => {
    const params = {
      id: uuid(),
      sessionId: uuid(),
      message: { content: { type: "text", text }, role: "user", message_id, conversation_id },
    };
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tasks/send", params });
    return (await (await agent.fetch("/tasks/send", { method: "POST", body })).json()).result.artifacts.at(-1).parts[0];
  };
  const retried = uuid();
  for (const _ of [1, 2]) expect(await send(QUESTION, retried)).toEqual({ type: "text", text: "More?" });
  expect((await send("fail")).text).toContain("failed");
  expect(JSON.parse((await send("heard")).text)).toEqual([QUESTION, "fail", "heard"]);
});

test("an error's data is an object before 1.0, and a list from then on", async () => {
  const data = async (method) => (await agent.rpc(method, { id: uuid() })).error.data;
  expect([await data("tasks/get"), await data("GetTask")]).toMatchObject([
    { reason: "TASK_NOT_FOUND" },
    [{ reason: "TASK_NOT_FOUND" }],
  ]);
});

test("only Go's client gets a card with bare scopes", async () => {
  const closed = await startWorker({ vars: { API_KEYS: "ada:ada-key" } });
  const scopes = async (client) =>
    (await (await client.fetch("/.well-known/agent-card.json/")).json()).securityRequirements[0].schemes.apiKey;
  expect([await scopes(closed), await scopes(closed.with({ "user-agent": "Go-http-client/1.1" }))]).toEqual([
    { list: [] },
    [],
  ]);
});

test("a card without skills is served with one", async () => {
  const bare = await startWorker({ options: { card: { skills: [] } } });
  expect((await (await bare.fetch("/")).json()).skills).toEqual([
    { id: "chat", name: "Fixture", description: "Does what it is told.", tags: ["chat"] },
  ]);
});
