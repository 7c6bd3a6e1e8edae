import { expect, test } from "vitest";
import { message, textOf } from "../support/client.ts";
import { calling, openAi, script } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { startWorker, useWorker } from "../support/worker.ts";

const agent = useWorker({ vars: { PRESET: "config" } });

test("a turn logs one line, with its ids and usage and without its text", async () => {
  const model = openAi();
  const worker = await startWorker({ vars: { GRAPH: "plain" }, hosts: { "model.test": model } });
  script(model, calling("work", { name: "job" }), { content: "private reply" });
  const contextId = "line\nbreak\u001b[2J\u009b";
  const response = await worker.post("message/send", {
    message: message("private words", { messageId: "m", contextId }),
  });
  const { id } = (await response.json()).result;
  await eventually(() => expect(worker.logged("turn")).toHaveLength(1));
  expect(worker.logged("turn")[0]).toEqual({
    level: "info",
    event: "turn",
    requestId: response.headers.get("x-request-id"),
    caller: "anonymous",
    contextId,
    taskId: id,
    messageId: "m",
    outcome: "completed",
    durationMs: expect.any(Number),
    modelCalls: 2,
    inputTokens: 200,
    outputTokens: 40,
  });
  expect(worker.runtime.logs.join("")).not.toMatch(/\p{Cc}/u);
});

test("logText adds the text", async () => {
  const worker = await startWorker({ options: { logText: true } });
  await worker.send("say hi");
  await eventually(() => expect(worker.logged("turn")).toMatchObject([{ text: "say hi", reply: "hi" }]));
});

test("every response has a request id and security headers, and an error repeats the id", async () => {
  const errors = [await agent.post("nothing"), await agent.fetch("/tasks/none"), await agent.fetch("/nowhere")];
  const others = [await agent.fetch("/health"), await agent.post("message/stream", { message: message("hi") })];
  for (const { headers } of [...errors, ...others]) {
    expect([headers.get("x-request-id")?.length, headers.get("x-content-type-options")]).toEqual([36, "nosniff"]);
  }
  for (const response of errors) expect(await response.text()).toContain(response.headers.get("x-request-id"));
});

test("a well-formed traceparent reaches the graph's config", async () => {
  const seen = async (traceparent) => JSON.parse(textOf(await agent.with({ traceparent }).send("config"))).traceparent;
  const traceparent = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";
  expect([await seen(traceparent), await seen("nonsense")]).toEqual([traceparent, undefined]);
});

test("LangSmith gets every conversation's trace from its usual variables, and no caller's key", async () => {
  let traced = "";
  const langsmith = async (request) => {
    if (request.headers.get("x-api-key") === "smith-key") traced += await request.text();
    return Response.json({}, { status: request.method === "GET" ? 200 : 202 });
  };
  const vars = {
    LANGSMITH_TRACING: "true",
    LANGSMITH_API_KEY: "smith-key",
    LANGSMITH_ENDPOINT: "https://smith.test",
    API_KEYS: "ada:callers-key",
  };
  const worker = await startWorker({ vars, hosts: { "smith.test": langsmith } });
  const words = ["alpha", "beta", "gamma"];
  await Promise.all(words.map((word) => worker.with({ "x-api-key": "callers-key" }).send(word)));
  await eventually(() => expect(words.filter((word) => traced.includes(`echo ${word}`))).toEqual(words));
  expect(traced).not.toContain("callers-key");
});
