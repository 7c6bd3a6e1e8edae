import { expect, test } from "vitest";
import { textOf } from "../support/client.ts";
import { eventually } from "../support/probe.ts";
import { startWorker } from "../support/worker.ts";

test("every object is reached through the jurisdiction, from inside objects too", async () => {
  const worker = await startWorker({ vars: { JURISDICTION: ' "EU"\n', PRESET: "header", ONLY_IN: "eu" } });
  const agent = worker.with({ "x-user": "ada" });
  const { contextId } = await agent.send('store ["put",["a"],"k",{"n":1}]');
  expect(textOf(await agent.send('store ["get",["a"],"k"]'))).toContain('"n":1');
  await agent.call("tasks/send", {
    id: "old",
    sessionId: contextId,
    message: { role: "user", parts: [{ text: "hi" }] },
  });
  await eventually(async () => expect((await agent.call("ListTasks")).tasks).toHaveLength(3));
  expect((await agent.fetch(`/conversations/${contextId}`, { method: "DELETE" })).status).toBe(204);

  await worker.restart({ JURISDICTION: undefined });
  expect((await agent.rpc("ListTasks")).error).toBeDefined();
});

test("local workerd, which has no jurisdictions, still runs, and a bad value is a set-up error", async () => {
  const agent = await startWorker({ vars: { JURISDICTION: "eu" } });
  expect(textOf(await agent.send("say hi"))).toBe("hi");
  await agent.restart({ JURISDICTION: "europe" });
  for (const response of [await agent.fetch("/health"), await agent.post("tasks/get", { id: "t" })])
    expect([response.status, await response.text()]).toEqual([
      503,
      expect.stringContaining("JURISDICTION must be one of eu"),
    ]);
});
