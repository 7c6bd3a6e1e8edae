import { expect, test } from "vitest";
import { outcomeOf, textOf } from "../support/client.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const vars = { API_KEYS: "ada:ada-key,bob:bob-key", PRESET: "semantic" };
const agent = useWorker({ vars });
const [as, ask] = [
  (name, worker = agent) => worker.with({ "x-api-key": `${name}-key` }),
  async (client, call, fields) => JSON.parse(textOf(await client.send(`store ${JSON.stringify(call)}`, fields)))[0],
];

test("a caller's store is shared by its conversations, hidden from others, kept through a kill, and erased by it alone", async () => {
  const worker = await startWorker({ vars });
  const [ada, bob] = [as("ada", worker), as("bob", worker)];
  await ask(ada, ["put", ["likes", "food"], "k", { text: "pizza" }]);
  await worker.restart();
  expect(await ask(bob, ["search", []])).toEqual([]);
  expect((await bob.fetch("/store", { method: "DELETE" })).status).toBe(204);
  expect(await ask(ada, ["get", ["likes", "food"], "k"])).toMatchObject({ value: { text: "pizza" } });
  expect(await ask(ada, ["listNamespaces"])).toEqual([["likes", "food"]]);
  await ada.fetch("/store", { method: "DELETE" });
  expect(await ask(ada, ["listNamespaces"])).toEqual([]);
  await ask(ada, ["put", ["again"], "k", {}]);
  expect(await ask(ada, ["listNamespaces"])).toEqual([["again"]]);
});

test("an anonymous caller's store lasts for its conversation", async () => {
  const here = { contextId: "mine" };
  await ask(agent, ["put", ["a"], "k", { n: 1 }], here);
  expect([await ask(agent, ["get", ["a"], "k"], here), await ask(agent, ["get", ["a"], "k"])]).toMatchObject([
    { value: { n: 1 } },
    null,
  ]);
  expect((await agent.fetch("/store", { method: "DELETE" })).status).toBe(401);
  await agent.fetch("/conversations/mine", { method: "DELETE" });
  expect(await ask(agent, ["get", ["a"], "k"], here)).toBe(null);
});

test("a search by meaning ranks by the indexed fields, and still filters", async () => {
  const items = { aaa: 1, abb: 1, bbb: 2, ccc: 1 };
  for (const [text, n] of Object.entries(items))
    await ask(as("ada"), ["put", ["notes"], text, { text, n, other: "bbbbbb" }]);
  const found = await ask(as("ada"), ["search", ["notes"], { query: "b", filter: { n: 1 }, limit: 2 }]);
  expect(found.map(({ key, score }) => [key, score])).toEqual([
    ["abb", expect.closeTo(2 / Math.sqrt(5))],
    ["aaa", 0],
  ]);
});

test("an item that is too large is refused with the limit", async () => {
  expect(outcomeOf(await agent.send("storeLarge 1600000"))).toEqual(["failed", expect.stringContaining("1.5 MB")]);
});

test("a graph that does not use the store makes no table for it", async () => {
  const { contextId } = await agent.send("hello");
  expect((await agent.inspect(contextId, "stats")).tables).not.toContain("store_items");
});

test("a store that a graph was compiled with is left alone, also inside a node", async () => {
  expect(await ask(await startWorker({ vars: { GRAPH: "ownStore" } }), ["get", ["a"], "k"])).toMatchObject({
    value: { own: true },
  });
});
