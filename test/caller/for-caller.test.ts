import { describe, expect, test } from "vitest";
import { idsOf, outcomeOf, textOf, uuid } from "../support/client.ts";
import { AUDIENCE, ISSUER, identityProvider } from "../support/identity-provider.ts";
import { startWorker, useWorker } from "../support/worker.ts";

describe.concurrent("the owner's client", () => {
  const agent = useWorker({ vars: { PRESET: "header" }, options: { maxBodyBytes: 100_000, maxQueuedMessages: 1 } });
  const someone = (name = uuid()) => ({ owner: agent.owner(`custom:${name}`), caller: agent.with({ "x-user": name }) });
  const forward = (...args) => `forward ${JSON.stringify(args)}`;

  test("starts a task that its caller sees and no one else does, once for each key", async () => {
    const { owner, caller } = someone();
    const text = 'respond {"status":"completed","message":"Done.","data":{"total":3}}';
    const task = await owner.send(text, { idempotencyKey: "1" });
    expect(task).toMatchObject({ state: "completed", text: "Done.", data: { total: 3 }, artifacts: [] });
    expect(await owner.send("say other", { idempotencyKey: "1" })).toEqual(task);
    expect(await owner.listTasks()).toEqual({ tasks: [task] });
    expect(textOf(await caller.get(task.id))).toBe("Done.");
    await expect(someone().owner.getTask(task.id)).rejects.toThrow("not found");
  });

  test("answers a question only by naming its task", async () => {
    const { owner, caller } = someone();
    const asked = await caller.send('ask "Sure?"');
    expect((await owner.send("yes", { contextId: asked.contextId })).state).toBe("rejected");
    expect((await owner.getState(asked.contextId)).next).toEqual(["act"]);
    expect((await owner.send("yes", idsOf(asked))).text).toBe('{"answer":"yes"}');
  });

  test("starts a task whose question the caller answers only after seeing it, or by naming it", async () => {
    const { owner, caller } = someone();
    const [unseen, read, named] = await Promise.all([1, 2, 3].map(() => owner.send('ask "Sure?"')));
    const yes = async ({ contextId }, taskId) => outcomeOf(await caller.send("yes", { contextId, taskId }));
    expect(await yes(unseen)).toEqual(["rejected", expect.stringContaining("Sure?")]);
    await caller.get(read.id);
    for (const outcome of [await yes(unseen), await yes(read), await yes(named, named.id)])
      expect(outcome).toEqual(["completed", '{"answer":"yes"}']);
  });

  test("shares the caller's store, cancels, and deletes a conversation", async () => {
    const { owner, caller } = someone();
    await owner["store.put"](["a"], "k", { n: 1 });
    expect(JSON.parse(textOf(await caller.send('store ["get",["a"],"k"]')))[0].value).toEqual({ n: 1 });
    const { id, contextId } = await caller.send('ask "Sure?"');
    for (const _ of [1, 2]) expect((await owner.cancelTask(id)).state).toBe("canceled");
    await owner.deleteConversation(contextId);
    expect(await owner.getState(contextId)).toEqual({ values: {}, next: [] });
  });

  test("keeps to the limits on size and queue", async () => {
    const [{ owner }, gate, contextId] = [someone(), agent.probe.gate(), uuid()];
    const submit = (text) => owner.send(text, { contextId, blocking: false });
    await expect(submit("x".repeat(100_001))).rejects.toThrow("limit of 100000 bytes");
    for (const text of [`hold ${gate.name}`, "say two"]) await submit(text);
    await expect(submit("say three")).rejects.toThrow("queue is full");
  });

  test.each([
    ["send", [7], "message"],
    ["send", ["hi", { contextID: "c" }], "contextID"],
    ["getTask", [], "id: is required"],
    ["listTasks", [{ state: "done" }], "state"],
  ])("names the bad argument of %s %j", async (method, args, named) => {
    await expect(someone().owner[method](...args)).rejects.toThrow(named);
  });

  test("in a node starts background work, while the chat stays free", async () => {
    const [{ caller }, gate] = [someone(), agent.probe.gate()];
    const task = await caller.send(forward(`hold ${gate.name}`, { blocking: false }));
    expect(textOf(await caller.send("say free", { contextId: task.contextId }))).toBe("free");
    gate.open();
    expect(outcomeOf(await caller.settled(JSON.parse(textOf(task)).id))).toEqual(["completed", `held ${gate.name}`]);
  });

  test("in a node refuses a blocking send to its own conversation, also by way of another", async () => {
    const [{ caller }, contextId] = [someone(), uuid()];
    const back = forward("say hi", { contextId });
    for (const text of [back, forward(back)])
      expect(textOf(await caller.send(text, { contextId }))).toContain("would never end");
  });

  test("in a node sends back to the conversation that started it, once a long wait has freed that one", async () => {
    const [{ owner, caller }, contextId] = [someone(), uuid()];
    const started = await caller.send(forward(`waitThenForward ${JSON.stringify(["say hi", { contextId }])}`), {
      contextId,
    });
    const { id } = await owner.signal(JSON.parse(textOf(started)).id, "go", true);
    expect(textOf(await caller.settled(id))).toContain('"text":"hi"');
  });
});

test("requireCaller checks the credential and the origin, and gives the caller and its claims", async () => {
  const provider = await identityProvider();
  const vars = { ALLOW_ANONYMOUS: undefined, JWT_ISSUER: ISSUER, JWT_AUDIENCE: AUDIENCE };
  const agent = await startWorker({ vars, hosts: { "tenant.ias.test": provider } });
  const ada = agent.with({ authorization: `Bearer ${await provider.token({ mail: "ada@example.com" })}` });
  expect((await agent.fetch("/me")).status).toBe(401);
  expect((await ada.fetch("/me", { headers: { origin: "https://other.test" } })).status).toBe(403);
  expect(await (await ada.fetch("/me")).json()).toMatchObject({
    caller: { id: `jwt:${ISSUER} ada`, name: "ada" },
    claims: { mail: "ada@example.com" },
  });
});

test("a refusal that the owner's route leaves uncaught keeps its status and its words", async () => {
  const response = await (await startWorker()).fetch("/mine/unknown");
  expect([response.status, (await response.json()).error.message]).toEqual([404, expect.stringContaining("not found")]);
});
