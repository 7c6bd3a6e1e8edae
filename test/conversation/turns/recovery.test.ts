import { describe, expect, test } from "vitest";
import { idsOf, message, outcomeOf, streamedAnswer, textOf } from "../../support/client.ts";
import { openAi, script } from "../../support/openai.ts";
import { eventually } from "../../support/probe.ts";
import { webhook } from "../../support/webhook.ts";
import { useWorker, Worker } from "../../support/worker.ts";

/** These tests wait for real alarms, so they wait side by side. */
const killed = (name, options, run) =>
  test.concurrent(name, async ({ onTestFinished }) => {
    const agent = new Worker({ ...options, vars: { GRAPH: "steps", ...options.vars } });
    onTestFinished(() => agent.stop());
    await run(await agent.start());
  });

/** Only the log is watched: any call would wake the object, and it is the alarm that must. */
const outcomeLogged = (agent, outcome) => eventually(() => expect(agent.logged("turn").at(-1)?.outcome).toBe(outcome));

describe("after kill -9, with no one calling again,", () => {
  killed("a turn that was accepted but had not started runs", { vars: { PRESET: "slowGraph" } }, async (agent) => {
    const gate = agent.probe.gate("build");
    const { id } = await agent.submit("a");
    await gate.reached();
    await agent.restart();
    gate.open();
    await outcomeLogged(agent, "completed");
    expect(textOf(await agent.get(id))).toBe('["a"]');
  });

  killed("a turn goes on at the node that was running, and the queue behind it follows", {}, async (agent) => {
    const gate = agent.probe.gate("a two");
    const { id, contextId } = await agent.submit("a");
    const queued = await agent.submit("b", { contextId });
    await gate.reached();
    await agent.restart();
    gate.open();
    await eventually(() => expect(agent.logged("turn")).toHaveLength(2));
    expect(["one", "two", "three"].map((step) => agent.probe.count(`a ${step}`))).toEqual([1, 2, 1]);
    expect(textOf(await agent.get(queued.id))).toBe('["a","b"]');
    expect((await agent.get(id)).artifacts.map(({ name }) => name)).toEqual(["answer", "one", "two"]);
    const keys = agent.probe.calls.map(({ body }) => body);
    expect([keys[1] === keys[2], new Set(keys).size]).toEqual([true, 6]);
  });

  killed("an answer that was stored but not applied is applied once", {}, async (agent) => {
    const gate = agent.probe.gate("ask two");
    const asked = await agent.send("ask");
    await agent.submit("x", idsOf(asked));
    await gate.reached();
    await agent.restart();
    gate.open();
    await eventually(() => expect(agent.logged("turn")).toHaveLength(2));
    expect(outcomeOf(await agent.get(asked.id))).toEqual(["input-required", "Second?"]);
    expect(textOf(await agent.send("y", idsOf(asked)))).toBe('["ask","x","y"]');
  });

  const model = openAi();
  killed(
    "createAgent's structured response is not lost",
    { vars: { GRAPH: "afterAgent", PRESET: "mapped" }, hosts: { "model.test": model } },
    async (agent) => {
      script(model, { content: JSON.stringify({ status: "input_required", message: "Which?" }) });
      const gate = agent.probe.gate("a last");
      const { id } = await agent.submit("a");
      await gate.reached();
      await agent.restart();
      gate.open();
      await outcomeLogged(agent, "input-required");
      expect([textOf(await agent.get(id)), model.requests.length]).toEqual(["Which?", 1]);
    },
  );

  const hooks = webhook();
  const down = Promise.withResolvers();
  const slowHooks = async (request) => (await down.promise) && hooks(request);
  killed(
    "a notice that was not sent is sent",
    { vars: { PUSH_ALLOWED_HOSTS: "hooks.test" }, hosts: { "hooks.test": slowHooks } },
    async (agent) => {
      const hook = hooks.endpoint();
      await agent.send("a", {}, { pushNotificationConfig: { url: hook.url } });
      await agent.restart();
      down.resolve(true);
      await eventually(() => expect(hook.all().at(-1)?.body.status.state).toBe("completed"));
    },
  );

  killed("a turn whose node a deploy has removed fails clearly, paused or running", {}, async (agent) => {
    const paused = await agent.send("ask");
    const gate = agent.probe.gate("a two");
    const running = await agent.submit("a");
    await gate.reached();
    await agent.restart({ SECOND: "renamed" });
    const failure = ["failed", expect.stringContaining('its step "two" was removed or renamed')];
    await outcomeLogged(agent, "failed");
    expect(outcomeOf(await agent.get(running.id))).toEqual(failure);
    expect(outcomeOf(await agent.send("x", idsOf(paused)))).toEqual(failure);
    expect(textOf(await agent.send("b", { contextId: paused.contextId }))).toBe('["ask","b"]');
  });
});

describe("when its object is reset,", () => {
  const agent = useWorker();

  test("a blocking caller rides through, also with an id that is no UUID", async () => {
    const gate = agent.probe.gate();
    const reply = agent.send(`hold ${gate.name}`, { contextId: "blocking", messageId: "1" });
    await gate.reached();
    await agent.inspect("blocking", "reset");
    await gate.reached(2);
    gate.open();
    expect(outcomeOf(await reply)).toEqual(["completed", `held ${gate.name}`]);
    expect(JSON.parse(textOf(await agent.send("heard", { contextId: "blocking" })))).toHaveLength(2);
  });

  test("a stream rides through, and still has one task event", async () => {
    const gate = agent.probe.gate();
    const { done } = await agent.open("message/stream", {
      message: message(`hold ${gate.name}`, { contextId: "streaming" }),
    });
    await gate.reached();
    await agent.inspect("streaming", "reset");
    await gate.reached(2);
    gate.open();
    const events = await done;
    expect([events.filter(({ kind }) => kind === "task").length, streamedAnswer(events), events.at(-1).final]).toEqual([
      1,
      `held ${gate.name}`,
      true,
    ]);
  });

  test("an answer that keeps causing it is given up too", async () => {
    const asked = await agent.send("askThenCrash bang");
    expect(outcomeOf(await agent.send("yes", idsOf(asked)))).toEqual(["failed", expect.stringContaining("given up")]);
    expect(agent.probe.count("bang")).toBe(4);
  });

  test("a turn that keeps causing it fails after a few attempts, and the conversation goes on", async () => {
    const task = await agent.send("crash boom", { contextId: "poisoned" });
    expect(outcomeOf(task)).toEqual(["failed", expect.stringContaining("crashed the agent again and again")]);
    // The first attempt gets as far as the node, and so is not counted against the turn.
    expect(agent.probe.count("boom")).toBe(5);
    expect(textOf(await agent.send("say fine", { contextId: "poisoned" }))).toBe("fine");
  });
});
