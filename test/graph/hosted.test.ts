import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { answerChunks, streamedAnswer, textOf } from "../support/client.ts";
import { calling, openAi, script } from "../support/openai.ts";
import { startWorker } from "../support/worker.ts";

/** What graphs that were written for LangGraph's own server expect. */

const model = openAi();
const start = (GRAPH, options) => startWorker({ vars: { GRAPH }, options, hosts: { "model.test": model } });
const everChunked = (events) =>
  answerChunks(events)
    .map(({ artifact }) => artifact.parts[0].text)
    .join("");
const progressOf = (events) => events.flatMap(({ status }) => (status?.state === "working" && status.message) || []);

const ANSWER = "Here is an answer that takes a good many tokens.";

test('with streaming: "tokens" createAgent streams its words, and never those of a subagent or a summary, or JSON', async () => {
  const agent = await start("summarizing", { streaming: "tokens" });
  model.reply = ({ messages, tools }) =>
    !tools
      ? { content: "INNER" }
      : messages.length === 1
        ? { content: "Let me see.", ...calling("consult", {}) }
        : { content: ANSWER };
  const events = await agent.stream("Go.");
  expect([streamedAnswer(events), everChunked(events), model.requests.length]).toEqual([
    ANSWER,
    `Let me see.${ANSWER}`,
    4,
  ]);
  expect(answerChunks(events).length).toBeGreaterThan(10);

  script(model, { content: '\n{"total": 12345678}' });
  expect(answerChunks(await agent.stream("Go."))).toHaveLength(2);
  script(model, { content: "One moment.", ...calling("ask", { question: "Sure?" }) });
  const asked = await agent.stream("Go.");
  expect([everChunked(asked), streamedAnswer(asked), textOf(asked.at(-1))]).toEqual(["One moment.", "", "Sure?"]);
});

test.each(["guarded", "tagged"])('with streaming: "off" the %s graph sends only its final answer', async (graph) => {
  script(model, { content: "Write to ada@example.com today." });
  const events = await (await start(graph, { streaming: "off" })).stream("Go.");
  expect([answerChunks(events).length, JSON.stringify(events).includes("ada@")]).toEqual([2, graph === "tagged"]);
});

test.each(["scripted", "nested"])("config.writer in a %s graph makes working updates", async (graph) => {
  const events = await (await start(graph)).stream('write ["step one", {"done": 2}]');
  expect(progressOf(events).map(({ parts }) => parts.map(({ text, data }) => text ?? data))).toEqual([
    ["step one"],
    ["done: 2", { done: 2 }],
  ]);
});

test.each(["agent", "plain"])("a tool that is a class is named in the %s graph", async (graph) => {
  script(model, calling("look_up", {}), { content: "Done." });
  expect(progressOf(await (await start(graph)).stream("Go."))[0].parts[0].text).toBe("Calling look_up…");
});

test("a model's image is a file part, in each provider's form", async () => {
  const agent = await start("scripted");
  const [uri, inline] = ["https://files.test/a.png", { bytes: "aGk=", mimeType: "image/png" }];
  const forms = [
    [{ type: "image", url: uri }, { uri }],
    [{ type: "image_url", image_url: uri }, { uri }],
    [{ type: "image_url", image_url: { url: "data:image/png;base64,aGk=" } }, inline],
    [{ type: "inlineData", inlineData: { mimeType: "image/png", data: "aGk=" } }, inline],
    [{ type: "image", source: { type: "base64", media_type: "image/png", data: "aGk=" } }, inline],
  ];
  for (const model_provider of [undefined, "openai"]) {
    const content = [{ type: "text", text: "Look." }, ...forms.map(([block]) => block)];
    const { artifacts } = await agent.send(`raw ${JSON.stringify({ content, response_metadata: { model_provider } })}`);
    expect(artifacts[0].parts.slice(1).map(({ file }) => file)).toEqual(forms.map(([, file]) => file));
  }
});

test("a reply's text blocks are paragraphs, unless they split a sentence", async () => {
  const agent = await start("scripted");
  const content = ["Let me search.", "It is ", "Oslo", ". It is cold."].map((text) => ({ type: "text", text }));
  const answer = textOf(await agent.send(`raw ${JSON.stringify({ content })}`));
  expect(answer).toBe("Let me search.\n\nIt is Oslo. It is cold.");
});

test("each conversation gets its own socket from the graph function, and keeps it", async () => {
  const sockets = [];
  const echo = createServer((socket) => sockets.push(socket.on("error", () => {}).pipe(socket))).listen(0, "127.0.0.1");
  onTestFinished(() => echo.close());
  await once(echo, "listening");
  const agent = await startWorker({
    vars: { GRAPH: "connected", ECHO: `127.0.0.1:${echo.address().port}` },
    outboundService: undefined,
  });
  for (const contextId of ["a", "b", "a"]) expect(textOf(await agent.send(contextId, { contextId }))).toBe(contextId);
  expect(sockets).toHaveLength(2);
});
