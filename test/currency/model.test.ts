import { expect, test } from "vitest";
import { idsOf, outcomeOf, streamedAnswer } from "../support/client.ts";
import { frankfurter, LATEST } from "../support/frankfurter.ts";
import { calling, openAi, openAiError, script, toolCall } from "../support/openai.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const model = openAi();
const options = (OPENAI_API_KEY) => ({
  script: "currency",
  vars: {
    OPENAI_API_KEY,
    OPENAI_BASE_URL: "http://model.test/v1/",
    OPENAI_MODEL: "some-model",
    RATES_URL: "http://rates.test",
  },
  hosts: { "model.test": model, "rates.test": frankfurter() },
});
const agent = useWorker(options("test-key\n"));

const ANSWER = `300 USD = 240.00 EUR, at 1 USD = 0.8 EUR (ECB reference rate of ${LATEST}).`;
const ARGS = { amount: "300", from: "USD", to: ["EUR"] };
const convert = () => calling("convert_currency", ARGS);
const outcome = (status, message) => calling("outcome", { status, message });

test.each([
  [{ OPENAI_MODEL: undefined }, "gpt-6-luna", "none"],
  [{ OPENAI_MODEL: "my-deployment", OPENAI_REASONING_EFFORT: " None" }, "my-deployment", "none"],
  [{}, "some-model", undefined],
])("with %j it asks %s for the reasoning effort %s", async (vars, name, effort) => {
  const usual = options("test-key");
  const other = await startWorker({ ...usual, vars: { ...usual.vars, ...vars } });
  script(model, outcome("input_required", "To what?"));
  expect(outcomeOf(await other.send("Convert 300 USD to"))).toEqual(["input-required", "To what?"]);
  expect([model.requests[0].model, model.requests[0].reasoning_effort]).toEqual([name, effort]);
});

test("a question costs one model call and a conversion two, with no strict output asked for", async () => {
  script(model, outcome("input_required", "To what?"), convert(), outcome("completed", `Here you are: ${ANSWER}`));
  const asked = await agent.send("Convert 300 USD to");
  expect([...outcomeOf(asked), model.requests.length]).toEqual(["input-required", "To what?", 1]);
  const events = await agent.stream("EUR", idsOf(asked));
  expect([streamedAnswer(events), model.requests.length]).toEqual([`Here you are: ${ANSWER}`, 3]);
  expect(model.requests[0].model).toBe("some-model");
  expect(JSON.stringify(model.requests)).not.toMatch(/response_format|"strict":true/);
  expect((await (await agent.fetch("/")).json()).description).toContain("some-model");
});

test("a data part costs no model call", async () => {
  script(model);
  expect([...outcomeOf(await agent.send([{ data: ARGS }])), model.requests.length]).toEqual(["completed", ANSWER, 0]);
});

test.each([
  ["gets a figure wrong", () => [convert(), outcome("completed", "That is 250.00 EUR.")]],
  ["leaves out the date", () => [convert(), outcome("completed", "240.00 EUR")]],
  ["then stays down", () => [convert(), openAiError(500, "Down."), openAiError(500, "Down.")]],
  ["answers in prose", () => [convert(), { content: "About 240." }]],
  [
    "writes the outcome as text",
    () => [convert(), { content: `\`\`\`json\n${JSON.stringify({ status: "completed", message: ANSWER })}\n\`\`\`` }],
  ],
  [
    "answers before it has the result",
    () => [
      {
        tool_calls: [
          toolCall("convert_currency", ARGS),
          toolCall("outcome", { status: "completed", message: "1 EUR" }),
        ],
      },
      outcome("completed", ANSWER),
    ],
  ],
  ["first writes broken arguments", () => [calling("convert_currency", "{"), convert(), outcome("completed", ANSWER)]],
  [
    "first writes arguments that do not fit",
    () => [calling("convert_currency", { from: "dollars" }), convert(), outcome("completed", ANSWER)],
  ],
  [
    "is rate-limited once",
    () => [
      openAiError(429, "Rate limit reached.", "rate_limit_exceeded", { "retry-after": "1" }),
      convert(),
      outcome("completed", ANSWER),
    ],
  ],
])("the answer is the tool's when the model %s", async (_, replies) => {
  script(model, ...replies());
  const task = await agent.send("300 USD to EUR", {}, { acceptedOutputModes: ["application/json"] });
  expect(outcomeOf(task)).toEqual(["completed", ANSWER]);
  expect(task.artifacts[0].parts[1].data.conversions).toEqual([
    { ...ARGS, to: "EUR", rate: "0.8", result: "240.00", date: LATEST },
  ]);
});

test.each([
  ["invents a figure", () => outcome("completed", "300 USD is 275 EUR."), "without looking up a rate"],
  ["refuses", () => ({ refusal: "I cannot help with that." }), "I cannot help with that."],
  ["stays unreadable", () => ({ content: "{status" }), "could not be read"],
  [
    "is out of quota",
    () => openAiError(429, "You exceeded your current quota.", "insufficient_quota"),
    "rate limit or quota",
  ],
  ["is unknown", () => openAiError(404, "The model does not exist.", "model_not_found"), "OPENAI_MODEL"],
  ["is not open to the key", () => openAiError(403, "No access to model.", "model_not_found"), "OPENAI_MODEL"],
  [
    "is not offered here",
    () => openAiError(403, "Not supported.", "unsupported_country_region_territory"),
    "country or region",
  ],
  [
    "is always cut off",
    () => ({ ...calling("convert_currency", '{"from":"USD","to":["EUR"],"amount":"30'), finish_reason: "length" }),
    "could not be read",
  ],
  [
    "stalls halfway",
    () =>
      new Response(new ReadableStream({ start: (body) => body.enqueue(new TextEncoder().encode("{")) }), {
        headers: { "content-type": "application/json", "content-encoding": "identity" },
      }),
    "did not answer in time",
  ],
  ["never answers", () => new Promise(() => {}), "did not answer in time"],
])("the task fails plainly when the model %s, and the conversation goes on", async (_, reply, cause) => {
  model.reply = reply;
  const failed = await agent.send("300 USD to EUR");
  expect(outcomeOf(failed)).toEqual(["failed", expect.stringContaining(cause)]);
  script(model, convert(), outcome("completed", ANSWER));
  expect(outcomeOf(await agent.send("again", { contextId: failed.contextId }))).toEqual(["completed", ANSWER]);
});

const signed = { google: { thought_signature: "c2lnbmVk" } };
const withCalls = ({ messages }) => messages.filter(({ tool_calls }) => tool_calls);

test.each([
  [
    "needs its thought_signature back, and gives no call ids",
    (reply) => ({ tool_calls: [{ ...reply.tool_calls[0], id: "", extra_content: signed }] }),
    (body) =>
      withCalls(body).some(({ tool_calls }) => !tool_calls[0].extra_content?.google.thought_signature) &&
      "Function call is missing a thought_signature.",
    0,
  ],
  [
    "needs its reasoning_content back",
    (reply) => ({ ...reply, reasoning_content: "Hmm." }),
    ({ messages }) =>
      messages.some(({ role, reasoning_content }) => role === "assistant" && !reasoning_content) &&
      "The `reasoning_content` in the thinking mode must be passed back to the API.",
    0,
  ],
  [
    "refuses a forced tool_choice",
    (reply) => reply,
    (body) => body.tool_choice === "required" && "This model does not support this tool_choice.",
    1,
  ],
  ["streams no role", (reply) => ({ ...reply, role: "" }), () => false, 0],
])("a provider that %s converts twice", async (_, written, problem, refusals) => {
  const worker = await startWorker(options("test-key"));
  script(model);
  const worded = outcome("completed", `Here: ${ANSWER}`);
  model.reply = (body) =>
    problem(body)
      ? openAiError(400, problem(body))
      : written(body.messages.at(-1).role === "tool" ? worded : convert());
  for (const text of ["Convert 300 USD to EUR", "Again"])
    expect(streamedAnswer(await worker.stream(text, { contextId: "c" }))).toBe(`Here: ${ANSWER}`);
  expect(model.requests.filter(problem)).toHaveLength(refusals);
});

test("a bad key is named, and quoted nowhere", async () => {
  const worker = await startWorker(options("sk-wrong"));
  const task = await worker.send("300 USD to EUR");
  expect(outcomeOf(task)).toEqual(["failed", expect.stringContaining("OPENAI_API_KEY")]);
  expect(JSON.stringify(task) + worker.runtime.logs.join()).not.toContain("sk-wrong");
});

test("the prompt holds a bounded window of whole turns", async () => {
  script(model);
  model.reply = ({ messages }) => (messages.at(-1).role === "tool" ? outcome("completed", ANSWER) : convert());
  for (let turn = 1; turn <= 12; turn++)
    expect((await agent.send(`turn ${turn}`, { contextId: "long" })).status.state).toBe("completed");
  const { messages } = model.requests.at(-1);
  expect([messages[1].content, messages.length]).toEqual(["turn 5", 32]);
});
