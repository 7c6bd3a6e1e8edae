import { expect, test } from "vitest";
import { calling, openAi } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { startWorker } from "../support/worker.ts";

const ANSWER = "The job is done, and here is a sentence about it that is as long as an ordinary answer would be.";

test.each(["plain", "provider"])(
  "100 tool-calling turns of the %s graph fit in 1 MB, at 10 rows each",
  async (GRAPH) => {
    const model = openAi(({ messages }) => {
      const message = `${ANSWER} ${messages.length}`;
      if (messages.at(-1).role !== "tool") return calling("work", { name: `job ${messages.length}` });
      return { content: GRAPH === "plain" ? message : JSON.stringify({ status: "completed", message }) };
    });
    const worker = await startWorker({ vars: { GRAPH, PRESET: "header" }, hosts: { "model.test": model } });
    const agent = worker.with({ "x-user": "ada" });
    const stats = () => worker.inspect("long", "stats", "custom:ada");
    const turn = (number) => agent.send(`Please do the job with the number ${number}.`, { contextId: "long" });
    const idle = () => eventually(async () => expect((await stats()).alarm).toBeGreaterThan(Date.now() + 60_000));

    for (let number = 1; number < 100; number++) await turn(number);
    // The dearest turn is one on its own: it sets both alarms and shares no write to the index.
    await idle();
    const before = await stats();
    await turn(100);
    await idle();
    const after = await stats();

    expect(model.requests.at(-1).messages).toHaveLength(399);
    expect(after.bytes).toBeLessThanOrEqual(1_000_000);
    expect(after.rowsWritten - before.rowsWritten).toBeGreaterThan(5);
    expect(after.rowsWritten - before.rowsWritten).toBeLessThanOrEqual(10);
  },
);
