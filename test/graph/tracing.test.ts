import { expect, test } from "vitest";
import { calling, openAi, openAiError, script } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { startWorker } from "../support/worker.ts";

/** A tail Worker, which is how workerd hands out spans. It logs each one as it closes. */
const TAIL = `
const spans = new Map();
export default {
  tailStream: () => ({ event, spanContext: { spanId } }) => {
    if (event.type === "spanOpen") spans.set(event.spanId, { name: event.name, parent: spans.get(spanId)?.name });
    const span = spans.get(spanId);
    if (span && event.type === "attributes") for (const { name, value } of event.info) span[name] = value;
    if (span?.["gen_ai.operation.name"] && event.type === "spanClose") console.log(JSON.stringify({ event: "span", ...span }));
  },
};`;

test("a turn, its model calls and its tool calls are spans that hold no content", async () => {
  const model = openAi();
  const agent = await startWorker({ vars: { GRAPH: "agent" }, hosts: { "model.test": model }, tail: TAIL });
  const call = calling("work", { name: "secret" });
  script(model, call, { content: "A secret answer." }, openAiError(500, "A secret error."));
  await agent.send("A secret question.", { contextId: "c" });
  await agent.send("Another secret.", { contextId: "c" });

  await eventually(() => expect(agent.logged("span")).toHaveLength(6));
  const parent = "invoke_agent Fixture";
  const turn = { name: parent, "gen_ai.agent.name": "Fixture", "gen_ai.conversation.id": "c" };
  const chat = { name: "chat gpt-4.1", parent, "gen_ai.provider.name": "openai", "gen_ai.request.model": "gpt-4.1" };
  expect(agent.logged("span")).toMatchObject([
    { ...chat, "gen_ai.usage.input_tokens": 100, "gen_ai.usage.output_tokens": 20 },
    { name: "execute_tool work", parent, "gen_ai.tool.name": "work", "gen_ai.tool.call.id": call.tool_calls[0].id },
    chat,
    turn,
    { ...chat, "error.type": expect.any(String) },
    { ...turn, "error.type": expect.any(String) },
  ]);
  expect(JSON.stringify(agent.logged("span"))).not.toContain("secret");
});
