import { SendMessageRequest, TaskState } from "@a2a-js/sdk";
import { ClientFactory } from "@a2a-js/sdk/client";
import { expect, test } from "vitest";
import { idsOf, messageV1, outcomeOf, textOf } from "../support/client.ts";
import { frankfurter, LATEST } from "../support/frankfurter.ts";
import { startWorker } from "../support/worker.ts";

const start = () =>
  startWorker({ script: "currency", vars: { RATES_URL: "http://rates.test" }, hosts: { "rates.test": frankfurter() } });

const IN_EUR = `300 USD = 240.00 EUR, at 1 USD = 0.8 EUR (ECB reference rate of ${LATEST}).`;
const IN_JPY = `300 USD = 42,120 JPY, at 1 USD = 140.4 JPY (ECB reference rate of ${LATEST}).`;

test("remembers a conversation across a restart, in raw 0.3 requests", async () => {
  const agent = await start();
  const asked = await agent.send("Convert 300 USD to");
  expect(outcomeOf(asked)).toEqual(["input-required", "Which currency shall I convert 300 USD to?"]);

  await agent.restart();

  const euros = await agent.send("EUR", idsOf(asked));
  expect([euros.id, ...outcomeOf(euros)]).toEqual([asked.id, "completed", IN_EUR]);
  const yen = await agent.send("and in JPY?", { contextId: asked.contextId });
  expect(outcomeOf(yen)).toEqual(["completed", IN_JPY]);
  expect(yen.id).not.toBe(asked.id);
});

test.each(["blocking", "streaming"])("holds a conversation with the official client, %s", async (mode) => {
  const agent = await start();
  const client = await new ClientFactory().createFromUrl(agent.url);
  const send = async (text, ids) => {
    const request = SendMessageRequest.fromJSON({ message: messageV1(text, ids) });
    if (mode === "blocking") return client.sendMessage(request);
    const [first, ...updates] = await Array.fromAsync(client.sendMessageStream(request));
    const artifacts = updates.flatMap(({ payload }) => payload.value.artifact ?? []);
    return { ...first.payload.value, status: updates.at(-1).payload.value.status, artifacts };
  };

  const asked = await send("Convert 300 USD to");
  expect(asked.status.state).toBe(TaskState.TASK_STATE_INPUT_REQUIRED);
  await agent.restart();
  const euros = await send("EUR", idsOf(asked));
  expect([euros.id, euros.status.state]).toEqual([asked.id, TaskState.TASK_STATE_COMPLETED]);
  expect(euros.artifacts[0].parts[0].content.value).toBe(IN_EUR);
  const yen = await send("and in JPY?", { contextId: asked.contextId });
  expect(yen.id).not.toBe(asked.id);
  expect(yen.artifacts[0].parts[0].content.value).toBe(IN_JPY);
});

test.each([
  [
    "Google ADK",
    ["Convert 100 USD to EUR", "For context:", `[planner] called tool \`plan\` with 5 GBP ${"x ".repeat(2000)}`],
  ],
  ["an e-mail gateway", ["Hi, can you convert this amount\n100 USD to EUR, please? Thanks, Jan"]],
  ["LiteLLM", ["system: You have 3 tools.\nuser: Convert 100 USD\nassistant: Into what?\nuser: EUR"]],
])("converts as a sub-agent of %s", async (_, texts) => {
  const agent = await startWorker({
    script: "currency",
    vars: { RATES_URL: "http://rates.test" },
    hosts: { "rates.test": frankfurter() },
  });
  expect(textOf(await agent.send(texts.map((text) => ({ text }))))).toMatch(/^100(\.00)? USD = 80.00 EUR/);
});

test.each(["100 pesos to EUR", "1,234 USD to EUR", "5 USD to EUR on 03/04/2025", "EUR to USD in June 2025"])(
  "each choice that is offered for %s answers its question",
  async (request) => {
    const agent = await start();
    const first = await agent.send(request);
    const { choices } = first.status.message.metadata.ui;
    expect(choices.length).toBeGreaterThan(1);
    for (const choice of choices)
      expect(textOf(await agent.send(choice.toLowerCase(), idsOf(await agent.send(request))))).not.toMatch(
        /do you (mean|want)|not understand/i,
      );
  },
);
