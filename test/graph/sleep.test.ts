import { setTimeout as wait } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { idsOf, message, outcomeOf, streamedAnswer, textOf, uuid } from "../support/client.ts";
import { openAi, script, toolCall } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { webhook } from "../support/webhook.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const DAY = 86_400_000;
const steps = (...list) => `steps ${JSON.stringify(list)}`;
const wakeTimeIn = (task) => Date.parse(/goes on at (.+? UTC)/.exec(textOf(task))[1]);

describe.concurrent.each(["scripted", "nested"])("a sleep in a %s graph", (GRAPH) => {
  const hook = webhook();
  const agent = useWorker({
    vars: { GRAPH, PRESET: "header", PUSH_ALLOWED_HOSTS: "hooks.test" },
    hosts: { "hooks.test": hook },
    options: { deadlineSeconds: 3 },
  });

  test("that is short is waited for, past the deadline and beyond the limit on attempts", async () => {
    expect(outcomeOf(await agent.send(steps(3500, ...Array(25).fill(30))))).toEqual(["completed", "slept"]);
  });

  test("may come before and after a question, and is not slept again", async () => {
    const asked = await agent.send(steps(200, "First?", 200, "Second?", 200));
    expect(outcomeOf(await agent.send("a", idsOf(asked)))).toEqual(["input-required", "Second?"]);
    expect(outcomeOf(await agent.send("b", idsOf(asked)))).toEqual(["completed", "slept a,b"]);
    // Once, and again after each of three sleeps and two questions.
    expect(agent.probe.count(`steps ${asked.contextId}`)).toBe(6);
  });

  test("leaves open another task whose answer it turns away", async () => {
    const open = await agent.send('respond {"status":"input_required","message":"More?"}');
    await agent.send(steps(90 * DAY), { contextId: open.contextId });
    expect((await agent.send("say more", idsOf(open))).status.state).toBe("rejected");
    expect(outcomeOf(await agent.get(open.id))).toEqual(["input-required", "More?"]);
  });

  test("that is long frees its caller, sets one alarm, turns messages away, and can be canceled", async () => {
    const [ada, contextId] = [agent.with({ "x-user": "ada" }), uuid()];
    const task = await ada.send(steps(90 * DAY), { contextId });
    expect([task.status.state, Math.round((wakeTimeIn(task) - Date.now()) / DAY)]).toEqual(["working", 90]);
    for (const ids of [{ contextId }, idsOf(task)]) {
      const told = await ada.send("Any news?", ids);
      expect([told.status.state, wakeTimeIn(told)]).toEqual(["rejected", wakeTimeIn(task)]);
    }
    await eventually(
      async () =>
        expect(Math.floor((await agent.inspect(contextId, "stats", "custom:ada")).alarm / 1000) * 1000).toBe(
          wakeTimeIn(task),
        ),
      8000,
    );
    expect([(await ada.get(task.id)).status, agent.probe.count(`steps ${contextId}`)]).toEqual([task.status, 1]);
    await ada.call("tasks/cancel", { id: task.id });
    expect(textOf(await ada.send("say next", { contextId }))).toBe("next");
  });

  test("ends in a stream that has outlived its object's lease, and at a webhook", async () => {
    const endpoint = hook.endpoint();
    const params = {
      message: message(steps(13_000)),
      configuration: { pushNotificationConfig: { url: endpoint.url } },
    };
    const events = await (await agent.open("message/stream", params)).done;
    expect([
      streamedAnswer(events),
      events.filter((event) => event.status && /goes on at/.test(textOf(event))).length,
    ]).toEqual(["slept", 1]);
    await eventually(() => expect(textOf(endpoint.all().at(-1).body)).toBe("slept"));
  });
});

test("a sleep goes on by itself after a kill, and outlasts the retention", async () => {
  const agent = await startWorker({ options: { retentionDays: 2 / 86_400 } });
  const { id, contextId } = await agent.submit(steps(6000));
  await eventually(async () => wakeTimeIn(await agent.get(id)));
  await agent.restart();
  await eventually(() => expect(agent.probe.count(`steps ${contextId}`)).toBe(2));
  expect(outcomeOf(await agent.settled(id))).toEqual(["completed", "slept"]);
});

test.each(["agent", "plain"])("tools of the %s graph sleep side by side, and beside a question", async (GRAPH) => {
  const model = openAi();
  const agent = await startWorker({ vars: { GRAPH }, hosts: { "model.test": model } });
  script(
    model,
    {
      tool_calls: [toolCall("nap", { ms: 900 }), toolCall("nap", { ms: 100 }), toolCall("ask", { question: "Sure?" })],
    },
    { content: "Done." },
  );
  const asked = await agent.send("Go.");
  expect([textOf(asked), textOf(await agent.send("yes", idsOf(asked)))]).toEqual(["Sure?", "Done."]);
  expect(
    model.requests[1].messages
      .slice(-3)
      .map(({ content }) => content)
      .sort(),
  ).toEqual(["answer: yes", "woke", "woke"]);
});

test("a sleep that is too long or no number is refused", async () => {
  const agent = await startWorker();
  for (const ms of [400 * DAY, null])
    expect(outcomeOf(await agent.send(steps(ms)))).toEqual(["failed", expect.stringContaining("366 days")]);
});

test("a subscription to a paused task lets go of its object, and still gets the outcome", async () => {
  const agent = await startWorker();
  const asked = await agent.send('ask "Sure?"');
  const { done } = await agent.open("SubscribeToTask", { id: asked.id });
  await wait(11_000);
  await agent.send("yes", idsOf(asked));
  // It was not there for the working state.
  const states = (await done).flatMap((event) => (event.task ?? event.statusUpdate)?.status.state.slice(11) ?? []);
  expect(states).toEqual(["INPUT_REQUIRED", "COMPLETED"]);
});
