import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { message, outcomeOf, textOf } from "../../support/client.ts";
import { calling, contentOf, openAi, script, toolCall } from "../../support/openai.ts";
import { eventually } from "../../support/probe.ts";
import { startWorker, useWorker } from "../../support/worker.ts";

const agent = useWorker();
const cancel = (client, id) => client.call("tasks/cancel", { id });

test("aborts the run's signal, and ends the stream", async () => {
  const gate = agent.probe.gate("signal");
  const { events, done } = await agent.open("message/stream", { message: message("abort signal") });
  await gate.reached();
  expect((await cancel(agent, events[0].id)).status.state).toBe("canceled");
  expect((await done).at(-1)).toMatchObject({ final: true, status: { state: "canceled" } });
  await eventually(() => expect(agent.probe.count("signal aborted")).toBe(1));
});

test("closes the connection of a model call", async () => {
  const seen = [];
  const server = createServer((_, response) => {
    seen.push("opened");
    response.on("close", () => seen.push("closed"));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await new Promise((resolve) => server.on("listening", resolve));
  const vars = {
    OPENAI_API_KEY: "k",
    OPENAI_BASE_URL: `http://127.0.0.1:${server.address().port}/v1`,
    RATES_URL: "http://127.0.0.1:9",
  };
  const worker = await startWorker({ script: "currency", vars, outboundService: undefined });
  const { id } = await worker.submit("Convert 1 USD to EUR");
  await eventually(() => expect(seen).toEqual(["opened"]));
  await cancel(worker, id);
  await eventually(() => expect(seen).toEqual(["opened", "closed"]), 15_000);
});

test("stands, and frees the queue, even if a node ignores the signal", async () => {
  const gate = agent.probe.gate();
  const { id, contextId } = await agent.submit(`deaf ${gate.name}`);
  await gate.reached();
  await cancel(agent, id);
  expect(textOf(await agent.send("say next", { contextId }))).toBe("next");
  gate.open();
  await eventually(() => expect(agent.probe.count(`${gate.name} late`)).toBe(1));
  expect(textOf(await agent.send("say last", { contextId }))).toBe("last");
  expect((await agent.get(id)).status.state).toBe("canceled");
  expect((await agent.inspect(contextId, "dump")).dump).not.toContain("too late");
});

test("of a queued task keeps it from running, and leaves the running one alone", async () => {
  const gate = agent.probe.gate();
  const { id, contextId } = await agent.submit(`hold ${gate.name}`);
  await cancel(agent, (await agent.submit("say never", { contextId })).id);
  gate.open();
  expect((await agent.settled(id)).status.state).toBe("completed");
  expect(textOf(await agent.send("heard", { contextId }))).not.toContain("never");
});

test("of a paused task makes the next message a new turn", async () => {
  const { id, contextId } = await agent.send('ask "Sure?"');
  await cancel(agent, id);
  expect(outcomeOf(await agent.send("say fresh", { contextId }))).toEqual(["completed", "fresh"]);
});

test("in 1.0 returns a canceled task again, and still refuses a completed one", async () => {
  const { id } = await agent.send('ask "Sure?"');
  expect(await agent.call("CancelTask", { id })).toEqual(await agent.call("CancelTask", { id }));
  expect((await agent.rpc("CancelTask", { id: (await agent.send("hi")).id })).error.code).toBe(-32002);
});

test("is refused for a task that is finished", async () => {
  const { id } = await agent.send('ask "Sure?"');
  await cancel(agent, id);
  expect((await agent.rpc("tasks/cancel", { id })).error.code).toBe(-32002);
  expect((await agent.rpc("tasks/cancel", { id: (await agent.send("hi")).id })).error.code).toBe(-32002);
});

test.each(["plain", "provider"])(
  "the %s graph's model takes the next turn after a cancel, a deadline or a dropped pause",
  async (GRAPH) => {
    const model = openAi();
    const worker = await startWorker({
      vars: { GRAPH },
      options: { deadlineSeconds: 4 },
      hosts: { "model.test": model },
    });
    const ok = { content: JSON.stringify({ status: "completed", message: "Fine." }) };
    const goesOn = async () => {
      script(model, ok);
      expect((await worker.send("again", { contextId: "c" })).status.state).toBe("completed");
      return model.requests[0].messages.filter(({ role }) => role === "tool").map(contentOf);
    };

    const gate = worker.probe.gate();
    script(model, { tool_calls: [toolCall("work", { name: "quick" }), toolCall("work", { name: gate.name })] });
    const { id } = await worker.submit("go", { contextId: "c" });
    await gate.reached();
    await cancel(worker, id);
    expect(await goesOn()).toEqual([expect.any(String), expect.stringContaining("did not finish")]);

    script(model, calling("work", { name: gate.name }));
    expect(outcomeOf(await worker.send("go", { contextId: "c" }))).toEqual([
      "failed",
      expect.stringContaining("deadline of 4 seconds"),
    ]);
    expect(await goesOn()).toHaveLength(3);

    script(model, calling("ask", { question: "Sure?" }));
    await cancel(worker, (await worker.send("go", { contextId: "c" })).id);
    expect(await goesOn()).toHaveLength(4);
  },
);
