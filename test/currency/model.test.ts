import { expect, test } from "vitest";
import { idsOf, outcomeOf, streamedAnswer, textOf } from "../support/client.ts";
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

test("a question and a conversion cost one model call each, with no strict output asked for", async () => {
  script(model, outcome("input_required", "To what?"), convert());
  const asked = await agent.send("Convert 300 USD to");
  expect([...outcomeOf(asked), model.requests.length]).toEqual(["input-required", "To what?", 1]);
  const events = await agent.stream("EUR", idsOf(asked));
  expect([streamedAnswer(events), model.requests.length]).toEqual([ANSWER, 2]);
  expect(model.requests[0].model).toBe("some-model");
  expect(JSON.stringify(model.requests)).not.toMatch(/response_format|"strict":true/);
  expect((await (await agent.fetch("/")).json()).description).toContain("some-model");
});

test("the tools' patterns are ones that llama.cpp can compile, and still say what fits", async () => {
  script(model, convert());
  await agent.send("300 USD to EUR");
  const { tools } = model.requests[0];
  const { amount, date } = tools[0].function.parameters.properties;
  expect(JSON.stringify(tools)).not.toMatch(/\\[dws]/i);
  expect(["-1234.50", "1,234"].map((text) => new RegExp(amount.pattern).test(text))).toEqual([true, false]);
  expect(date.format).toBe("date");
});

test("a data part costs no model call", async () => {
  script(model);
  expect([...outcomeOf(await agent.send([{ data: ARGS }])), model.requests.length]).toEqual(["completed", ANSWER, 0]);
});

test.each([
  ["adds words to its call", () => [{ ...convert(), content: "About five hundred and twelve euros." }]],
  ["first answers from memory", () => [outcome("completed", "That comes to 512 in euros."), convert()]],
  [
    "makes its call twice",
    () => [{ tool_calls: [toolCall("convert_currency", ARGS), toolCall("convert_currency", ARGS)] }],
  ],
  ["sends a number and one code", () => [calling("convert_currency", { amount: 300, from: "USD", to: "EUR" })]],
  [
    "first misnames the date",
    () => [calling("convert_currency", { ...ARGS, to: ["JPY"], day: "2025-03-03" }), convert()],
  ],
  [
    "first passes its own result",
    () => [calling("convert_currency", { amount: "512", from: "EUR", to: ["EUR"] }), convert()],
  ],
  ["sends null for no date", () => [calling("convert_currency", { ...ARGS, date: null })]],
  ["first calls a tool that does not exist", () => [calling("512_euros", {}), convert()]],
  [
    "answers before it has the result",
    () => [
      {
        tool_calls: [
          toolCall("convert_currency", ARGS),
          toolCall("outcome", { status: "completed", message: "1 EUR" }),
        ],
      },
    ],
  ],
  ["first writes broken arguments", () => [calling("convert_currency", "{"), convert()]],
  ["first writes arguments that do not fit", () => [calling("convert_currency", { from: "dollars" }), convert()]],
  [
    "is rate-limited once",
    () => [openAiError(429, "Rate limit reached.", "rate_limit_exceeded", { "retry-after": "1" }), convert()],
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
  ["refuses", () => ({ refusal: "I cannot help with that." }), "refused this request"],
  ["stays unreadable", () => ({ content: "{status" }), "could not be read"],
  [
    "is out of quota",
    () => openAiError(429, "You exceeded your current quota.", "insufficient_quota"),
    "rate limit or quota",
  ],
  ["is overloaded", () => openAiError(503, "The server is overloaded."), "provider had an error"],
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
  script(model, convert());
  expect(outcomeOf(await agent.send("again", { contextId: failed.contextId }))).toEqual(["completed", ANSWER]);
});

const FIGURES = [
  "That comes to 512 in euros.",
  "Do you mean five hundred and twelve euros?",
  "Do you mean fünfhundert Euro?",
  "Do you want DXII EUR?",
  "Which 五百 euros?",
  "Do you mean ５１２ EUR?",
  "Do you want half of that in euros?",
];

test.each(FIGURES)("the model's %j reaches no caller, under any status or in a stream", async (message) => {
  const replies = [
    ...["completed", "input_required", "rejected", "error"].flatMap((status) => [
      outcome(status, message),
      { content: JSON.stringify({ status, message }) },
    ]),
    { content: message },
    { refusal: message },
    calling(message, {}),
    calling("convert_currency", { ...ARGS, from: message }),
  ];
  for (const reply of replies) {
    model.reply = () => reply;
    const events = await agent.stream("300 USD to EUR");
    expect(events.at(-1).final).toBe(true);
    expect(JSON.stringify(events)).not.toContain(message.slice(-12));
  }
});

test.each([
  [{ message: "Do you mean MXN (Mexican pesos) or PHP?" }, "Do you mean MXN (Mexican pesos) or PHP?"],
  [{ message: "Do you mean 2025-03-02 or 2025-02-03?" }, "Do you mean 2025-03-02 or 2025-02-03?"],
  [{ message: "To what shall I convert 512 USD?", unclear: "to" }, "Which currency shall I convert to?"],
])("the question %j is put as %j", async (args, question) => {
  script(model, calling("outcome", { status: "input_required", ...args }));
  expect(outcomeOf(await agent.send("Convert it"))).toEqual(["input-required", question]);
});

test("a model's calls for several amounts are added up, and a period is looked up", async () => {
  const period = { from: "EUR", to: ["USD"], measure: "low", start: "2025-02-28", end: "2025-03-03" };
  script(model, {
    tool_calls: [
      toolCall("convert_currency", ARGS),
      toolCall("convert_currency", { ...ARGS, from: "CAD" }),
      toolCall("rates_over_period", period),
    ],
  });
  expect(textOf(await agent.send("Do the usual."))).toMatch(
    /1.04 USD \(the low, on 2025-02-28.*\nTotal: 440.00 EUR\.$/,
  );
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

  model.reply = (body) => (problem(body) ? openAiError(400, problem(body)) : written(convert()));
  for (const text of ["Convert 300 USD to EUR", "Again"])
    expect(streamedAnswer(await worker.stream(text, { contextId: "c" }))).toBe(ANSWER);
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
  model.reply = convert;
  for (let turn = 1; turn <= 12; turn++)
    expect((await agent.send(`turn ${turn}`, { contextId: "long" })).status.state).toBe("completed");
  const { messages } = model.requests.at(-1);
  expect([messages[1].content, messages.length]).toEqual(["turn 5", 30]);
});
