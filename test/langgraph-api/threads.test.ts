import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { BUILT } from "../support/build.ts";
import { textOf } from "../support/client.ts";
import { answering, newThread, saying, sdkFor, startApi, statusOf, texts, useApi } from "../support/langgraph.ts";
import { eventually } from "../support/probe.ts";

const worker = useApi();
const a2a = () => worker.with({ "x-api-key": "ada-key" });

test("an agent that does not import the API has none of its code", () => {
  const hasIt = (path) => readFileSync(`${BUILT}/${path}`, "utf8").includes("langgraph.follow");
  expect(["currency/worker.js", "shop/shop.js"].map(hasIt)).toEqual([false, true]);
});

test("there is one assistant, with a graph", async () => {
  const sdk = sdkFor(worker);
  const [{ assistant_id, graph_id }] = await sdk.assistants.search();
  expect([graph_id, (await sdk.assistants.get(assistant_id)).name]).toEqual(["agent", "Shop"]);
  expect((await sdk.assistants.getGraph("agent")).nodes.map(({ id }) => id)).toContain("act");
  expect(await statusOf(sdk.runs.wait(null, "other", saying("hi")))).toBe(404);
});

test("a thread is created, patched, found and deleted, and only by its caller", async () => {
  const { sdk, worker } = await startApi();
  const [idle, used] = [await newThread(sdk, { metadata: { team: "a" } }), await newThread(sdk, { threadId: "ü /1" })];
  expect(await idle.state()).toMatchObject({ values: {}, next: [], tasks: [], checkpoint: null });
  expect([await idle.history(), await idle.statuses()]).toEqual([[], []]);
  expect(await statusOf(sdk.threads.create({ threadId: idle.id }))).toBe(409);
  expect((await sdk.threads.create({ threadId: idle.id, ifExists: "do_nothing" })).metadata).toEqual({ team: "a" });
  await used.wait(saying("say hi"));
  await sdk.threads.update(used.id, { metadata: { title: "Hi" } });

  const found = async (query) => (await sdk.threads.search(query)).map(({ thread_id }) => thread_id);
  expect(await found()).toEqual([used.id, idle.id]);
  expect([
    await found({ offset: 1 }),
    await found({ metadata: { team: "a" } }),
    await found({ status: "busy" }),
  ]).toEqual([[idle.id], [idle.id], []]);
  expect(await sdk.threads.search({ metadata: { graph_id: "agent" } })).toMatchObject([
    {
      status: "idle",
      metadata: { title: "Hi" },
      values: { messages: [{ type: "human" }, { type: "ai", content: "hi" }] },
    },
  ]);

  const bob = sdkFor(worker, "bob-key");
  const tries = [
    bob.threads.get(used.id),
    bob.threads.getState(used.id),
    bob.runs.wait(used.id, "agent", saying("hi")),
    bob.threads.delete(used.id),
  ];
  expect([await Promise.all(tries.map(statusOf)), await bob.threads.search()]).toEqual([[404, 404, 404, 404], []]);
  expect([
    await statusOf(sdkFor(worker, null).threads.search()),
    await statusOf(sdkFor(worker, "wrong").threads.search()),
  ]).toEqual([422, 401]);

  await sdk.threads.delete(used.id);
  expect([await statusOf(sdk.threads.get(used.id)), await found()]).toEqual([404, [idle.id]]);
  await worker.owner("key:ada").erase();
  expect(await found()).toEqual([]);
});

test("a conversation goes from A2A to here and back, also after a fork", async () => {
  const sdk = sdkFor(worker);
  const { contextId } = await a2a().send('ask "Which?"');
  await eventually(async () =>
    expect(await sdk.threads.search({ ids: [contextId] })).toMatchObject([{ status: "interrupted" }]),
  );
  await sdk.runs.wait(contextId, "agent", answering("this"));
  await sdk.runs.wait(contextId, "agent", saying("say first"));
  const [, , { checkpoint }] = await sdk.threads.getHistory(contextId);
  await sdk.runs.wait(contextId, "agent", { ...saying("say edited"), checkpoint });
  expect(JSON.parse(textOf(await a2a().send("heard", { contextId })))).toEqual(['ask "Which?"', "say edited", "heard"]);
});

test.each(["scripted", "nested", "delta"])(
  "an edit and a regeneration make branches, and the history has all of them (%s)",
  async (GRAPH) => {
    const { sdk } = await startApi({ vars: { GRAPH } });
    const thread = await newThread(sdk);
    const first = await thread.wait(saying("heard", "m1"));
    const [answered, asked, input] = await thread.history();
    const again = await thread.wait({ checkpoint: asked.checkpoint });
    expect(texts(again)).toEqual(texts(first));
    expect(again.messages[1].id).not.toBe(first.messages[1].id);
    expect(
      texts(await thread.wait(saying("heard again", "m1"), { checkpointId: input.checkpoint.checkpoint_id })),
    ).toEqual(["heard again", '["heard again"]']);
    expect(texts(await thread.wait(saying("heard"), { checkpoint: answered.checkpoint })).at(-1)).toBe(
      '["heard","heard"]',
    );

    const all = await thread.history();
    const page = await sdk.threads.getHistory(thread.id, { limit: 2, before: { configurable: all[2].checkpoint } });
    expect([all.at(-3), page]).toEqual([answered, all.slice(3, 5)]);
    expect((await sdk.threads.getState(thread.id, answered.checkpoint)).values).toEqual(answered.values);
    expect(await statusOf(sdk.threads.getState(thread.id, "none"))).toBe(404);
  },
);

test("a thread that its caller calls a throwaway is kept", async () => {
  const thread = await newThread(sdkFor(worker), { threadId: "throwaway-1" });
  await thread.wait(saying("say hi"));
  expect(texts(await thread.wait(saying("heard"))).at(-1)).toBe('["say hi","heard"]');
});

test("a throwaway thread is not listed", async () => {
  const bob = sdkFor(worker, "bob-key");
  expect([texts(await bob.runs.wait(null, "agent", saying("say hi"))), await bob.threads.search()]).toEqual([
    ["say hi", "hi"],
    [],
  ]);
});
