import { expect, test } from "vitest";
import { answering, newThread, saying, sdkFor, startApi, statusOf, texts, useApi } from "../support/langgraph.ts";
import { calling, openAi, script } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";

const worker = useApi();
const model = openAi();
const hosts = { "model.test": model };
const named = (events, name) => events.filter(({ event }) => event.split("|")[0] === name).map(({ data }) => data);

test("tokens and tool calls stream with the ids of the stored messages, in both modes", async () => {
  const thread = await newThread((await startApi({ vars: { GRAPH: "agent" }, hosts })).sdk);
  script(model, calling("work", { name: "x" }), { content: "All\u2028done here." });
  const events = await thread.stream(saying("go", "mine"), {
    streamMode: ["messages-tuple", "messages", "updates", "tools"],
  });
  const stored = (await thread.state()).values.messages;
  expect(stored.map(({ type }) => type)).toEqual(["human", "ai", "tool", "ai"]);
  expect([stored[0].id, events[0].event]).toEqual(["mine", "metadata"]);
  const tokens = named(events, "messages").filter(([{ id }]) => id === stored[3].id);
  expect(tokens.length).toBeGreaterThan(2);
  expect(tokens.map(([{ content }]) => content).join("")).toBe(stored[3].content);
  expect(named(events, "messages/partial").at(-1)[0].content).toBe(stored[3].content);
  expect(
    named(events, "messages/complete")
      .flat()
      .map(({ type }) => type),
  ).toEqual(["ai", "tool", "ai"]);
  expect(named(events, "tools").map(({ event }) => event)).toEqual(["on_tool_start", "on_tool_end"]);
  expect([named(events, "updates").length, named(events, "values")]).toEqual([3, []]);
});

test("with streaming off, no token is sent", async () => {
  const thread = await newThread(
    (await startApi({ vars: { GRAPH: "guarded" }, options: { streaming: "off" }, hosts })).sdk,
  );
  script(model, { content: "Write to ada@example.com today." });
  const events = await thread.stream(saying("go"), { streamMode: "messages-tuple" });
  expect(named(events, "messages").map(([{ content }]) => content)).toEqual(["Write to [REDACTED_EMAIL] today."]);
  script(model, { content: "Soon.", ...calling("nap", { ms: 300 }) }, { content: "Now." });
  const slept = await thread.stream(saying("go"), { streamMode: "messages-tuple" });
  expect(named(slept, "messages").map(([{ content }]) => content)).toEqual(["Soon.", "woke", "Now."]);
});

test("a subgraph's events are named for it, and custom events come as they were written", async () => {
  const thread = await newThread((await startApi({ vars: { GRAPH: "nested" } })).sdk);
  const events = await thread.stream(saying('write [{"a":1}]'), {
    streamMode: ["custom", "updates"],
    streamSubgraphs: true,
  });
  expect(events.slice(1, 4).map(({ event }) => event.replace(/:.*/, ""))).toEqual([
    "custom|inner",
    "updates|inner",
    "updates",
  ]);
  expect(events[1].data).toEqual({ a: 1 });
});

test("questions are answered by id, together or one at a time", async () => {
  const { sdk } = await startApi({ vars: { GRAPH: "parallel" } });
  const thread = await newThread(sdk);
  const [a, b] = (await thread.stream(saying("go"))).findLast(({ event }) => event === "values").data.__interrupt__;
  expect([a.value, b.value, Object.keys((await sdk.threads.get(thread.id)).interrupts).length]).toEqual([
    "A?",
    "B?",
    2,
  ]);
  expect(await statusOf(thread.wait(answering({ ["0".repeat(32)]: 1 })))).toBe(422);
  const { __interrupt__: left } = await thread.wait(answering({ [b.id]: 2, [a.id]: false }), { input: {} });
  expect([left, (await thread.state()).tasks.flatMap(({ interrupts }) => interrupts)]).toMatchObject(
    Array(2).fill([{ value: "B again?" }]),
  );
  expect(texts(await thread.wait(answering(3))).at(-1)).toBe("a=false b=2,3");
  expect([await statusOf(thread.wait(answering(3))), await thread.statuses()]).toEqual([
    422,
    ["success", "success", "success"],
  ]);
});

test("a message at a question drops it, and is never its answer", async () => {
  const thread = await newThread(sdkFor(worker));
  await thread.wait(saying('ask "Sure?"'));
  expect(texts(await thread.wait(saying("say yes")))).toEqual(['ask "Sure?"', "say yes", "yes"]);
  expect(await thread.statuses()).toEqual(["success", "success"]);
});

test("a second answer is refused, and does not stop the first", async () => {
  const [thread, gate] = [await newThread(sdkFor(worker)), worker.probe.gate()];
  await thread.wait(saying(`askThenHold ${gate.name}`));
  await thread.start(answering("yes"));
  await gate.reached();
  expect(await statusOf(thread.start(answering("no"), { multitaskStrategy: "interrupt" }))).toBe(422);
  expect(await thread.statuses()).toEqual(["running", "success"]);
});

test("an entrypoint's text is left out of a later question", async () => {
  const { sdk } = await startApi({ vars: { GRAPH: "entrypoint" } });
  const thread = await newThread(sdk);
  await thread.stream(saying("text"));
  expect(Object.keys(await thread.wait(saying("ask")))).toEqual(["__interrupt__"]);
});

test("a failure hides its cause everywhere", async () => {
  const sdk = sdkFor(worker);
  const thread = await newThread(sdk);
  const seen = [
    await thread.stream(saying("fail")),
    await thread.wait(saying("fail"), { raiseError: false }),
    await thread.state(),
    await thread.history(),
    await sdk.threads.get(thread.id),
  ];
  expect(JSON.stringify(seen)).not.toContain("secret");
  expect([named(seen[0], "error")[0].message, seen[1].__error__.message, seen[2].tasks[0].error]).toEqual(
    Array(3).fill(expect.stringContaining("failed")),
  );
  expect([seen[4].status, await thread.statuses()]).toEqual(["error", ["error", "error"]]);
});

test("a repeat runs once, and a run outlasts kill -9 with its stream", async () => {
  const { sdk, worker } = await startApi();
  const [thread, gate] = [await newThread(sdk), worker.probe.gate()];
  const request = saying(`hold ${gate.name}`, "m1");
  const streaming = thread.stream(request);
  await gate.reached();
  const { run_id, status } = await thread.start(request);
  await worker.restart();
  gate.open();
  const answer = [`hold ${gate.name}`, `held ${gate.name}`];
  expect([status, texts(named(await streaming, "values").at(-1))]).toEqual(["running", answer]);
  await thread.wait(saying("say later"));
  await worker.restart();
  expect([texts(await thread.wait(request)), texts(await sdk.runs.join(thread.id, run_id))]).toEqual([answer, answer]);
  const replayed = await Array.fromAsync(sdk.runs.joinStream(thread.id, run_id, { lastEventId: "gone-99" }));
  expect([texts(named(replayed, "values").at(-1)), worker.probe.count(gate.name)]).toEqual([answer, 2]);
});

test("a client that joins gets the events after the last one that it has", async () => {
  const sdk = sdkFor(worker);
  const thread = await newThread(sdk);
  const { run_id } = await thread.start(saying("write [1,2,3]"), { streamMode: "custom" });
  const join = (lastEventId) => Array.fromAsync(sdk.runs.joinStream(thread.id, run_id, { lastEventId }));
  const all = await join("-1");
  expect([named(all, "custom"), named(await join(all[1].id), "custom")]).toEqual([
    [1, 2, 3],
    [2, 3],
  ]);
});

test.each([
  ["enqueue", ["success", "success"], 4],
  ["interrupt", ["success", "interrupted"], 3],
  ["rollback", ["success"], 2],
])("on a busy thread, %s", async (multitaskStrategy, statuses, messages) => {
  for (const earlier of [[], ["say before"]]) {
    const [thread, gate] = [await newThread(sdkFor(worker)), worker.probe.gate()];
    for (const text of earlier) await thread.wait(saying(text));
    await thread.start(saying(`hold ${gate.name}`));
    await gate.reached();
    expect(await statusOf(thread.start(saying("say no"), { multitaskStrategy: "reject" }))).toBe(422);
    const { run_id } = await thread.start(saying("say next"), { multitaskStrategy });
    gate.open();
    expect(texts(await sdkFor(worker).runs.join(thread.id, run_id))).toHaveLength(messages + 2 * earlier.length);
    expect(await thread.statuses()).toEqual([...statuses, ...earlier.map(() => "success")]);
    expect(JSON.stringify(await thread.history()).includes(gate.name)).toBe(multitaskStrategy !== "rollback");
  }
});

test("a rollback erases only the runs that it stops, also where they or it fork", async () => {
  const thread = await newThread(sdkFor(worker));
  await thread.wait(saying("say 1"));
  const { checkpoint } = await thread.state();
  await thread.wait(saying("say 2"));
  const [earlier, multitaskStrategy] = [await thread.history(), "rollback"];
  const hold = async (options) => {
    const gate = worker.probe.gate();
    await thread.start(saying(`hold ${gate.name}`), options);
    await gate.reached();
  };
  await hold({ checkpoint });
  await hold({ multitaskStrategy });
  expect(texts(await thread.wait(saying("heard"), { multitaskStrategy })).at(-1)).toBe('["say 1","say 2","heard"]');
  await hold();
  await thread.wait(saying("say 3"), { multitaskStrategy, checkpoint });
  const history = await thread.history();
  expect([history.slice(6), JSON.stringify(history).includes("hold")]).toEqual([earlier, false]);
});

test("a run that was stopped can go on from its last checkpoint", async () => {
  const sdk = sdkFor(worker);
  const [thread, gate] = [await newThread(sdk), worker.probe.gate()];
  const { run_id } = await thread.start(saying(`hold ${gate.name}`));
  await gate.reached();
  await sdk.runs.cancel(thread.id, run_id);
  gate.open();
  expect(texts(await thread.wait()).at(-1)).toBe(`held ${gate.name}`);
});

test.each(["cancel", "leaving"])("a run is stopped by %s", async (way) => {
  const sdk = sdkFor(worker);
  const [thread, gate, left] = [await newThread(sdk), worker.probe.gate(), new AbortController()];
  const streaming = thread
    .stream(saying(`hold ${gate.name}`), { onDisconnect: "cancel", signal: left.signal })
    .catch(() => {});
  await gate.reached();
  if (way === "cancel") await sdk.runs.cancel(thread.id, (await sdk.runs.list(thread.id))[0].run_id);
  else left.abort();
  await streaming;
  await eventually(async () => expect(await thread.statuses()).toEqual(["interrupted"]));
  expect(await thread.state()).toMatchObject({ next: [], tasks: [] });
});

test("a stream stays open through a wait, which a caller can neither see nor end", async () => {
  const { sdk, worker } = await startApi({ vars: { GRAPH: "process" } });
  const thread = await newThread(sdk);
  const streaming = thread.stream(saying(JSON.stringify({ first: [{ wait: "boss" }], second: [{ call: "order" }] })));
  const owner = worker.owner("key:ada");
  const task = await eventually(async () => {
    const [task] = (await owner.listTasks({ contextId: thread.id })).tasks;
    expect(task.text).toContain("waiting");
    return task;
  });
  for (const payload of [answering("yes"), {}]) expect(await statusOf(thread.wait(payload))).toBe(422);
  expect([(await thread.state()).interrupts, await thread.statuses()]).toEqual([[], ["running"]]);
  await owner.signal(task.id, "boss", "yes");
  const events = await streaming;
  expect([JSON.stringify(events).includes("__interrupt__"), texts(named(events, "values").at(-1)).at(-1)]).toEqual([
    false,
    '["yes","order"]',
  ]);
});

test("a token budget applies", async () => {
  const thread = await newThread((await startApi({ vars: { BUDGET: { ada: 0 } } })).sdk);
  await expect(thread.wait(saying("hi"))).rejects.toThrow("tokens for today are spent");
});
