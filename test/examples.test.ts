import { expect, test } from "vitest";
import { bundle } from "./support/build.ts";
import { outcomeOf, textOf } from "./support/client.ts";
import { startWorker } from "./support/worker.ts";

const start = async (name) => (await bundle(name, `examples/${name}.ts`)) && startWorker({ script: name });

test("the smallest agent answers", async () => {
  expect(textOf(await (await start("smallest")).send("hello"))).toBe("HELLO!");
});

test("the approval example orders only after a clear yes", async () => {
  const agent = await start("approval");
  const say = async (text) => outcomeOf(await agent.send(text, { contextId: "c" }));
  expect(await say("two monitors")).toEqual(["input-required", "Shall I order two monitors?"]);
  expect((await say("maybe"))[0]).toBe("input-required");
  expect(await say("Yes, please")).toEqual(["completed", "Ordered two monitors."]);
  await say("a pony");
  expect(await say("no")).toEqual(["completed", "Nothing was ordered."]);
});
