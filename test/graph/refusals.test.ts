import { describe, expect, test } from "vitest";
import { outcomeOf, textOf, uuid } from "../support/client.ts";
import { CONTEXT_LENGTH, calling, openAi, openAiError, script } from "../support/openai.ts";
import { startWorker } from "../support/worker.ts";

const fails = (words) => ["failed", expect.stringContaining(words)];
const unexplained = () => openAiError(400, "Bad request.");
const AZURE_FILTER = () =>
  openAiError(
    400,
    "The response was filtered due to the prompt triggering Azure OpenAI's content management policy. To learn more, read our documentation.",
    "content_filter",
  );

/** A conversation with one of the fixture's graphs. Its model says "Fine." unless `refuse` gives something else for a request's text. */
async function start(GRAPH, options) {
  const [model, contextId] = [openAi(), uuid()];
  const agent = await startWorker({ vars: { GRAPH }, hosts: { "model.test": model }, options });
  const refuse = (decide) => {
    model.reply = (body) => decide(JSON.stringify(body.messages), body) ?? { content: "Fine." };
  };
  refuse(() => undefined);
  const say = async (text) => {
    model.requests.length = 0;
    return outcomeOf(await agent.send(text, { contextId }));
  };
  return { agent, model, refuse, say, contextId, stored: async () => JSON.stringify(await agent.state(contextId)) };
}

test("a refusal that passes is tried once more as it was, and the tool's result stays", async () => {
  const { agent, model, say, stored } = await start("agent");
  script(model, calling("work", { name: "booking" }), unexplained(), { content: "Booked." });
  expect(await say("Book.")).toEqual(["completed", "Booked."]);
  expect(model.requests[2]).toEqual(model.requests[1]);
  expect([agent.probe.count("booking"), (await stored()).includes("did booking")]).toEqual([1, true]);
  expect(agent.logged("request repeated")).toHaveLength(1);
});

test("a mend is logged without any text, is remembered across a restart, and is never stored in the state", async () => {
  const { agent, model, say, stored } = await start("agent");
  script(model, calling("dump", { length: CONTEXT_LENGTH }), { content: "Too much." }, { content: "Fine." });
  expect(await say("A secret.")).toEqual(["completed", "Too much."]);
  expect(agent.logged("request mended")).toMatchObject([
    { refusal: "too long", mends: [{ action: "replace by a note" }] },
  ]);
  expect(agent.runtime.logs.join()).not.toContain("secret");
  await agent.restart();
  expect([await say("Next."), model.requests.length]).toEqual([["completed", "Fine."], 1]);
  expect(await stored()).toContain("x".repeat(CONTEXT_LENGTH));
});

test("with historyRepair: false, each request goes out once, as the graph made it", async () => {
  const { model, say } = await start("agent", { historyRepair: false });
  await say("x".repeat(CONTEXT_LENGTH + 1));
  expect([await say("Next."), model.requests.length]).toEqual([fails("too long"), 1]);
});

test.each([
  ["Azure's content filter", AZURE_FILTER, "content filter"],
  ["a refusal with no reason", unexplained, "refused the agent's request"],
])("after %s, the turn's own message was never changed, and later turns go on", async (_, refusal, words) => {
  const { model, refuse, say, stored } = await start("agent");
  refuse((text) => (text.includes("Rude.") ? refusal() : undefined));
  await say("I am Ada.");
  for (const _ of ["once", "again"]) {
    expect(await say("Rude.")).toEqual(fails(words));
    expect(model.requests.every(({ messages }) => messages.at(-1).content === "Rude.")).toBe(true);
  }
  for (const _ of ["next", "later"]) {
    expect(await say("Next.")).toEqual(["completed", "Fine."]);
    expect([model.requests.length <= 2, JSON.stringify(model.requests.at(-1)).includes("I am Ada.")]).toEqual([
      true,
      true,
    ]);
  }
  expect((await stored()).match(/Rude\./g)).toHaveLength(2);
});

const TAKES_IMAGES = { card: { defaultInputModes: ["text/plain", "image/*"] } };
const IMAGE = [{ text: "Look." }, { file: { mimeType: "image/png", bytes: "iVBORw0KGgo=" } }];

test("the conversation goes on after a message that is refused with a 403, a 404 or an error that quotes it", async () => {
  const { refuse, say } = await start("agent", TAKES_IMAGES);
  for (const [status, text, words] of [
    [404, "No endpoints found that support image input", "refused a file"],
    [403, "You do not have permission to access the File abc or it may not exist.", "refused a file"],
    [403, "This model requires moderation. Your input was flagged.", "content filter"],
    [422, "{'loc': ['body', 'messages', 1], 'input': ['my credit card', 'image_url']}", "refused a file"],
  ]) {
    refuse((request) => (request.includes("image_url") ? openAiError(status, text) : undefined));
    expect([await say(IMAGE), await say("Next.")]).toEqual([fails(words), ["completed", "Fine."]]);
  }
});

test("an error about the agent's own settings is not blamed on a message or its file", async () => {
  const { model, refuse, say } = await start("agent", TAKES_IMAGES);
  for (const [status, text] of [
    [400, "'max_tokens' is too large: 5000. This model's maximum context length is 4096 tokens."],
    [400, "The provided model identifier is invalid."],
    [400, "Model grok-4 does not support parameter presencePenalty."],
    [403, "<html><img src=logo.png alt=image>Forbidden</html>"],
  ]) {
    refuse(() => openAiError(status, text));
    expect([await say(IMAGE), model.requests.length]).toEqual([fails("model or parameters"), 1]);
  }
});

test("a message that is too long is said to be so each time, and costs the next turn one refusal", async () => {
  const { model, say } = await start("agent");
  for (const _ of ["once", "again"])
    expect(await say("x".repeat(CONTEXT_LENGTH + 1))).toEqual(fails("with a shorter message"));
  expect([await say("Next."), model.requests.length]).toEqual([["completed", "Fine."], 2]);
});

test("a conversation that has outgrown a minute's limit on tokens goes on", async () => {
  const { refuse, say } = await start("agent");
  const tooLarge = "Request too large for gpt-4.1 on tokens per min (TPM): Limit 3000, Requested 3100.";
  refuse((text) => (text.length > 3000 ? openAiError(429, tooLarge, "rate_limit_exceeded") : undefined));
  for (const letter of "abcd") expect(await say(letter.repeat(1000))).toEqual(["completed", "Fine."]);
});

test("a refused side call that the graph catches costs no message, and the node beside a refused one runs once", async () => {
  const { agent, refuse, say, stored } = await start("busy");
  refuse((text) => (text.includes("Give a title") ? unexplained() : undefined));
  expect(await say("first")).toEqual(["completed", "Fine."]);
  refuse((text) => (text.includes("second") ? unexplained() : undefined));
  expect((await say("second"))[0]).toBe("failed");
  expect(await say("third")).toEqual(["completed", "Fine."]);
  expect(["first", "second", "third"].map((text) => agent.probe.count(`${text} mail`))).toEqual([1, 1, 1]);
  expect(await stored()).toMatch(/first.*second.*third/);
});

test("a cancel and a failure leave a channel named toolHistory whole", async () => {
  const { agent, model, say, contextId } = await start("busy");
  await say("first");
  model.reply = () => openAiError(503, "Overloaded.");
  await say("second");
  const gate = agent.probe.gate("third mail");
  model.reply = () => ({ content: "Fine." });
  const { id } = await agent.submit("third", { contextId });
  await gate.reached();
  await agent.call("tasks/cancel", { id });
  await say("fourth");
  const { toolHistory } = await agent.state(contextId);
  expect(toolHistory.map(({ kwargs }) => kwargs.content)).toEqual(expect.arrayContaining(["first", "fourth"]));
});

describe.each(["fallbackMiddleware", "withFallbacks"])("%s", (GRAPH) => {
  test("sees a refusal first, and its other model gets the whole history", async () => {
    const { model, refuse, say } = await start(GRAPH);
    await say("I am Ada.");
    refuse((_, { model }) =>
      model === "gpt-4.1" ? openAiError(400, "Too long.", "context_length_exceeded") : undefined,
    );
    expect(await say("Next.")).toEqual(["completed", "Fine."]);
    expect(model.requests.map(({ model, messages }) => [model, messages.length])).toEqual([
      ["gpt-4.1", 3],
      ["larger", 3],
    ]);
  });

  test("goes on with a mended request when both models refuse", async () => {
    const { say } = await start(GRAPH);
    expect(await say("x".repeat(CONTEXT_LENGTH + 1))).toEqual(fails("too long"));
    expect(await say("Next.")).toEqual(["completed", "Fine."]);
  });
});

test("a model that calls its tool without end is said to have run out of steps", async () => {
  const { refuse, say } = await start("plain", { config: { recursionLimit: 6 } });
  refuse(() => calling("look_up", {}));
  expect(await say("Go.")).toEqual(fails("ran out of steps"));
  refuse(() => undefined);
  expect(await say("Next.")).toEqual(["completed", "Fine."]);
});

test("an outage behind modelRetryMiddleware fails the task, without the provider's words", async () => {
  const { agent, refuse } = await start("forgiving");
  refuse(() => openAiError(503, "Shard 7 is down."));
  const task = await agent.send("Go.");
  expect([task.status.state, textOf(task).includes("Shard")]).toEqual(["failed", false]);
});
