import { expect, test } from "vitest";
import { idsOf, messageV1, outcomeOf, streamedAnswer, textOf, uuid } from "../../support/client.ts";
import { eventually } from "../../support/probe.ts";
import { webhook } from "../../support/webhook.ts";
import { startWorker, useWorker } from "../../support/worker.ts";

/** A call that is not done in time is told to come back. */

const hook = webhook();
const settings = {
  options: { replyWithinSeconds: 0.4 },
  vars: { PUSH_ALLOWED_HOSTS: "hooks.test" },
  hosts: { "hooks.test": hook },
};
const agent = useWorker(settings);
const STILL_WORKING = ["working", expect.stringContaining("Send any message")];
const notRun = (text) => expect.stringMatching(new RegExp(`^${text}.*not run`, "s"));

async function late(command, worker = agent, fields = {}) {
  const gate = worker.probe.gate();
  const request = `${command} ${gate.name}`;
  const task = await worker.send(request, fields);
  expect(outcomeOf(task)).toEqual(STILL_WORKING);
  const finish = () => {
    gate.open();
    return eventually(() => expect(worker.logged("turn").map(({ taskId }) => taskId)).toContain(task.id));
  };
  return { task, here: { contextId: task.contextId }, request, finish, held: `held ${gate.name}` };
}

test("the next message collects the outcome and is told that it was not run, also across a restart", async () => {
  const { task, finish, held } = await late("hold");
  expect(outcomeOf(await agent.send("say too soon", idsOf(task)))).toEqual([
    "working",
    notRun("This is taking a while"),
  ]);
  await finish();
  await agent.restart();
  const collecting = { ...idsOf(task), messageId: uuid() };
  for (const _ of ["first", "repeat"])
    expect(outcomeOf(await agent.send("say ignored", collecting))).toEqual(["completed", notRun(held)]);
  expect(textOf(await agent.get(task.id))).toBe(held);
  expect(JSON.parse(textOf(await agent.send("heard", idsOf(task), { blocking: true })))).toHaveLength(2);
});

test.each([() => " Status? ", () => "👍", (request) => `${request.toUpperCase()}.`])(
  "one word, or the request again, gets the outcome alone",
  async (word) => {
    const { here, request, finish, held } = await late("hold");
    await finish();
    expect(textOf(await agent.send(word(request), here))).toBe(held);
  },
);

test("the message that collects a question never answers it", async () => {
  const { here, finish } = await late("holdThenAsk");
  await finish();
  expect(outcomeOf(await agent.send("yes", here))).toEqual(["input-required", "Approve?"]);
  expect(textOf(await agent.send("no", here, { blocking: true }))).toBe('{"answer":"no"}');
});

test("the webhook of a collecting message hears the outcome", async () => {
  const [{ here, finish, held }, { url, got }] = [await late("hold"), hook.endpoint()];
  await agent.send("status", here, { pushNotificationConfig: { url } });
  await finish();
  expect(textOf((await got(1)).at(-1).body)).toBe(held);
});

test("so does the webhook of a message that collects a question, or that cancels", async () => {
  const [asking, held] = [await late("holdThenAsk"), await late("hold")];
  await asking.finish();
  for (const [{ here }, text, state] of [
    [asking, "status", "input-required"],
    [held, "cancel", "canceled"],
  ]) {
    const { url, got } = hook.endpoint();
    await agent.send(text, here, { pushNotificationConfig: { url } });
    expect((await got(1))[0].body.status.state).toBe(state);
  }
});

test("another kind of call is run, and leaves the outcome to be collected", async () => {
  const { here, finish, held } = await late("hold");
  await finish();
  expect(streamedAnswer(await agent.stream("say streamed", here))).toBe("streamed");
  expect(textOf(await agent.send("say blocking", here, { blocking: true }))).toBe("blocking");
  expect(textOf((await agent.call("SendMessage", { message: messageV1("say 1.0", here) })).task)).toBe("1.0");
  expect(textOf(await agent.send("status", here))).toBe(held);
});

test.each([
  ["holdThenAsk", "Approve?", '{"answer":"yes"}'],
  ["holdThenNeed", "More?", "echo yes"],
])("another kind of call is shown the question of %s before it can answer it", async (command, question, answer) => {
  const { task, finish } = await late(command);
  await finish();
  const yes = () => agent.send("yes", idsOf(task), { blocking: true });
  expect(outcomeOf(await yes())).toEqual(["rejected", expect.stringContaining(question)]);
  expect(outcomeOf(await yes())).toEqual(["completed", answer]);
});

test("after ten minutes a message is run and brings the outcome with it, but a question is still only shown", async () => {
  const worker = await startWorker(settings);
  const [answered, asked] = [await late("hold", worker), await late("holdThenAsk", worker)];
  await Promise.all([answered.finish(), asked.finish()]);
  worker.runtime.vars.OPTIONS = { replyWithinSeconds: 20 };
  await worker.restart({ CLOCK_AHEAD_MS: 601_000 });
  expect(textOf(await worker.send("say new", answered.here))).toBe(
    `new\n\nYour earlier request has ended (completed):\n\n${answered.held}`,
  );
  expect(textOf(await worker.send("say newer", answered.here))).toBe("newer");
  expect(outcomeOf(await worker.send("yes please", asked.here))).toEqual(["input-required", notRun("Approve")]);
});

test.each(["get", "stream", "cancel"])("an outcome needs no collecting once a %s has delivered it", async (way) => {
  const { task, here, finish } = await late("hold");
  if (way === "stream") await agent.open("tasks/resubscribe", { id: task.id });
  if (way === "cancel") await agent.call("tasks/cancel", { id: task.id });
  await finish();
  if (way === "get") await agent.get(task.id);
  expect(textOf(await agent.settled((await agent.send("say new", here)).id))).toBe("new");
});

test("a cancel reaches a deferred message that is still behind another", async () => {
  const gate = agent.probe.gate();
  const ahead = await agent.submit(`hold ${gate.name}`);
  const { task, here } = await late("hold", agent, { contextId: ahead.contextId });
  expect(await agent.send("cancel", here)).toMatchObject({ id: task.id, status: { state: "canceled" } });
  gate.open();
  expect((await agent.settled(ahead.id)).status.state).toBe("completed");
});

test("a call that asked to block waits on", async () => {
  const gate = agent.probe.gate();
  const reply = agent.send(`hold ${gate.name}`, {}, { blocking: true });
  await late("hold");
  gate.open();
  expect((await reply).status.state).toBe("completed");
});
