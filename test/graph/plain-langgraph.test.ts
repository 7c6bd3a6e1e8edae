import { expect, test } from "vitest";
import { answerChunks, idsOf, outcomeOf, textOf } from "../support/client.ts";
import { openAi } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { startWorker, useWorker } from "../support/worker.ts";

/** A graph behaves here as it does on plain LangGraph, and its outcome is true. */

const agent = useWorker({ vars: { PRESET: "header" } });

test("a subgraph that edits a message in place leaves its parent's history as it was", async () => {
  const editing = await startWorker({ vars: { GRAPH: "editing" } });
  for (const text of ["a", "b"]) await editing.send(text, { contextId: "c" });
  expect(textOf(await editing.send("c", { contextId: "c" }))).toBe('["a","b","c"]');
});

test("a reply is the answer after the history was overwritten with the last message and that reply", async () => {
  for (const _ of [1, 2]) expect(textOf(await agent.send("trim", { contextId: "trimmed" }))).toBe("trimmed");
});

test.each(["sleeps", "asks"])(
  "a task that %s in a subgraph's node fails if a deploy renames that node",
  async (way) => {
    const renamed = await startWorker({ vars: { GRAPH: "renamed", NODE: "old" } });
    const task = await renamed.submit(way);
    await eventually(async () => expect(textOf(await renamed.get(task.id))).toMatch(/goes on|Sure/));
    await renamed.restart({ NODE: "new" });
    if (way === "asks") await renamed.send("yes", idsOf(task));
    expect(outcomeOf(await renamed.settled(task.id))).toEqual([
      "failed",
      expect.stringContaining('updated, and its step "old"'),
    ]);
    expect(renamed.probe.count(`${way} after`)).toBe(0);
  },
);

test('with streaming: "tokens", a node named summarize streams', async () => {
  const hosts = { "model.test": openAi(() => ({ content: "A short summary." })) };
  const streaming = await startWorker({ vars: { GRAPH: "summarize" }, hosts, options: { streaming: "tokens" } });
  expect(answerChunks(await streaming.stream("Go.")).length).toBeGreaterThan(3);
});

test.each([[{ ask: "Sure?" }], [{ sleep: 20 }]])(
  "an appended chunk is there once if its node then waits for %j",
  async (wait) => {
    const chunk = (text, append = true) => ({ artifact: { artifactId: "log", parts: [{ text }], append } });
    for (const first of [chunk("a"), chunk("a", false)]) {
      let task = await agent.send(`emit ${JSON.stringify([first, chunk("b"), wait, chunk("b"), wait, chunk("c")])}`);
      while (task.status.state === "input-required") task = await agent.send("yes", idsOf(task));
      expect(task.artifacts[1].parts.map(({ text }) => text)).toEqual(["a", "b", "b", "c"]);
    }
  },
);

test("thirty large store items can be put and read at once, and one that is too large fails alone", async () => {
  const sizes = [...Array(30).fill(1_200_000), 1_600_000, 5];
  const stored = JSON.parse(textOf(await agent.with({ "x-user": "ada" }).send(`storeAll ${JSON.stringify(sizes)}`)));
  expect(stored).toEqual(sizes.with(30, expect.stringContaining("1.5 MB")));
});

test("one object's reset does not stop another conversation's background callbacks", async () => {
  const watched = await startWorker({ vars: { PRESET: "background" } });
  const gate = watched.probe.gate("callback stuck");
  await watched.submit("hello", { contextId: "stuck" });
  await gate.reached();
  await watched.inspect("stuck", "reset");
  await watched.send("hello", { contextId: "other" });
  await eventually(() => expect(watched.probe.count("callback other")).toBeGreaterThan(0), 5000);
});

test("a card with no skills is served, and its agent answers", async () => {
  const bare = await startWorker({ vars: { PRESET: "noSkills" } });
  expect((await (await bare.fetch("/.well-known/agent-card.json")).json()).skills).toMatchObject([{ id: "chat" }]);
  expect([(await bare.fetch("/llms.txt")).status, textOf(await bare.send("say hi"))]).toEqual([200, "hi"]);
});
