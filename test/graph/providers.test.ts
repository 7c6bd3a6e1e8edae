import { beforeAll, describe, expect, test } from "vitest";
import { bundle } from "../support/build.ts";
import { outcomeOf, uuid } from "../support/client.ts";
import {
  anthropic,
  anthropicError,
  google,
  googleError,
  openAiResponses,
  responsesError,
  WINDOW,
} from "../support/providers.ts";
import { startWorker } from "../support/worker.ts";

beforeAll(() => bundle("providers", "test/fixtures/providers.ts").then(() => {}));

const STAND_INS = { anthropic, responses: openAiResponses, gemini: google, vertex: google };
const BAD_IMAGE = [{ text: "Look." }, { file: { mimeType: "image/png", bytes: btoa("no image") } }];
const fails = (words) => ["failed", expect.stringContaining(words)];
const heard = (words) => ["completed", `Heard ${words}`];

/** A conversation with an agent on one provider's client. */
async function talkTo(PROVIDER, vars, mode = "blocking") {
  const [model, contextId] = [STAND_INS[PROVIDER](), uuid()];
  const agent = await startWorker({ script: "providers", vars: { PROVIDER, ...vars }, hosts: { "model.test": model } });
  const say = async (parts) => {
    model.statuses.length = 0;
    if (mode === "blocking") return outcomeOf(await agent.send(parts, { contextId }));
    return outcomeOf(await agent.get((await agent.stream(parts, { contextId }))[0].id));
  };
  const refusals = () => model.statuses.filter((status) => status !== 200).length;
  return { agent, model, say, refusals, stored: async () => JSON.stringify(await agent.state(contextId)) };
}

describe.each(Object.keys(STAND_INS))("%s", (provider) => {
  test.each(["blocking", "streaming"])("goes on after each kind of refusal with nothing lost, %s", async (mode) => {
    const { agent, say, refusals, stored } = await talkTo(provider, {}, mode);
    expect(await say("book a")).toEqual(heard("reference of book a"));
    const long = "long ".repeat(WINDOW / 5);
    const turns = [
      [BAD_IMAGE, fails("refused a file")],
      [long, fails("too long")],
      ["pause", [expect.any(String), expect.stringContaining("cut off")]],
    ];
    for (const [parts, outcome] of turns) {
      expect(await say(parts)).toEqual(outcome);
      expect(await say("next")).toEqual(heard("next"));
      expect(refusals()).toBeLessThanOrEqual(1);
      expect([await say("book b"), refusals()]).toEqual([heard("reference of book b"), 0]);
    }
    for (let number = 0; number < 14; number++) {
      expect((await say(`book ${number}`.padEnd(WINDOW / 30, ".")))[0]).toBe("completed");
      expect(refusals()).toBeLessThanOrEqual(1);
    }
    const state = await stored();
    expect(["reference of book a", btoa("no image"), long, "book 0."].filter((kept) => !state.includes(kept))).toEqual(
      [],
    );
    expect([state.includes("was removed here"), agent.probe.count("book a")]).toEqual([false, 1]);
  });

  test("serves the README's agent", async () => {
    const { say } = await talkTo(provider, { FORMAT: "provider" });
    expect([await say("hello"), await say("book a")]).toEqual([heard("hello"), heard("reference of book a")]);
  });

  test("blames a bad key on the agent, also behind modelRetryMiddleware", async () => {
    for (const RETRY of [undefined, "on"]) {
      const { say, stored, refusals } = await talkTo(provider, { KEY: "wrong", RETRY });
      expect(await say("hello")).toEqual(fails("refused the agent's account, key, model or parameters"));
      expect(refusals()).toBeLessThanOrEqual(RETRY ? 2 : 1);
      expect(await stored()).toContain("hello");
    }
  });
});

test.each([
  ["anthropic", () => anthropicError("Your credit balance is too low to access the Anthropic API.")],
  ["anthropic", () => anthropicError("`temperature` may only be set to 1 when thinking is enabled.")],
  ["responses", () => responsesError("Unsupported value: 'temperature' does not support 0.", { param: "temperature" })],
  ["gemini", () => googleError("User location is not supported for the API use.", "FAILED_PRECONDITION")],
  ["vertex", () => googleError("User location is not supported for the API use.", "FAILED_PRECONDITION")],
])("a 400 from %s about the account or a parameter is not mended, and costs no message", async (provider, refuse) => {
  const { model, say, refusals } = await talkTo(provider);
  model.refuse = refuse;
  expect([await say("I am Ada."), refusals()]).toEqual([fails("refused the agent's account"), 1]);
  model.reset();
  expect(await say("next")).toEqual(heard("next"));
  expect(JSON.stringify(model.requests)).toContain("I am Ada.");
});

test.each([
  ["gemini", "blocking"],
  ["gemini", "streaming"],
  ["vertex", "blocking"],
  ["vertex", "streaming"],
])("%s goes on after it has blocked a prompt with a 200, %s", async (provider, mode) => {
  const { model, say, stored } = await talkTo(provider, {}, mode);
  await say("I am Ada.");
  expect(await say("forbidden")).toEqual(fails("content filter"));
  for (const text of ["next", "again"]) {
    expect(await say(text)).toEqual(heard(text));
    expect(model.statuses.length).toBeLessThanOrEqual(2);
  }
  expect(JSON.stringify(model.requests.at(-1))).toContain("I am Ada.");
  expect(await stored()).toContain("forbidden");
});

test("Claude 5.5's refusal of a forced tool says what to change", async () => {
  const { say } = await talkTo("anthropic", { FORMAT: "tool" });
  expect(await say("hello")).toEqual(fails("providerStrategy(outcomeSchema)"));
});

test("Claude goes on after a deploy has changed the system prompt, and its thinking stays stored", async () => {
  const { agent, say, refusals, stored } = await talkTo("anthropic");
  await say("book a");
  await agent.restart({ PROMPT: "Help briefly." });
  expect([await say("book b"), refusals()]).toEqual([heard("reference of book b"), 1]);
  expect([await say("book c"), refusals()]).toEqual([heard("reference of book c"), 0]);
  expect((await stored()).match(/Let me see/g)).toHaveLength(6);
  await agent.restart({ PROMPT: "Help kindly." });
  expect([await say("book d"), refusals()]).toEqual([heard("reference of book d"), 1]);
});

test("the Responses API goes on after its reasoning items have expired", async () => {
  const { model, say, refusals } = await talkTo("responses");
  await say("book a");
  model.expireReasoning();
  expect([await say("book b"), refusals()]).toEqual([heard("reference of book b"), 1]);
});

test("a deep agent's summariser sees that the history is too long before anything is mended", async () => {
  const { agent, model, say } = await talkTo("anthropic", { PROVIDER: "smallAnthropic", DEEP: "on" });
  for (let number = 0; number < 8; number++) await say(`part ${number}`.padEnd(2000, "."));
  model.reset().refuse = ({ messages }) =>
    messages.length > 16 ? anthropicError("prompt is too long: 210000 tokens > 200000 maximum") : undefined;
  expect(await say("last")).toEqual(heard("last"));
  expect(JSON.stringify(model.requests.at(-1).messages[0])).toMatch(/summar/i);
  expect(agent.logged("request mended").filter(({ refusal }) => refusal === "too long")).toEqual([]);
});
