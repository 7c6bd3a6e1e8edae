import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { Client } from "@langchain/langgraph-sdk";
import { eventually, interleaved, mb, ms, repeat, times, WARM_UP } from "./timing.ts";

/** The measures of LangGraph's HTTP API. */

const REQUEST = { input: { messages: [{ role: "user", content: "100 EUR in USD" }] } };

const sdkAt = (apiUrl) => new Client({ apiUrl, apiKey: "secret", defaultHeaders: { "accept-encoding": "identity" } });

async function timed(action) {
  const start = performance.now();
  const reply = await action();
  const elapsed = performance.now() - start;
  if (!JSON.stringify(reply).includes("125"))
    throw new Error(`A run went wrong: ${JSON.stringify(reply).slice(0, 500)}`);
  return elapsed;
}

/** Times the second run of a new thread, with LangGraph's own client. */
async function secondRun(sdk) {
  const { thread_id } = await sdk.threads.create();
  await sdk.runs.wait(thread_id, "agent", REQUEST);
  return timed(() => sdk.runs.wait(thread_id, "agent", REQUEST));
}

export const apiMeasures = {
  async runs(start) {
    const [ours] = await start("ours+api");
    const run = (id) =>
      timed(async () => {
        const body = JSON.stringify({ assistant_id: "agent", if_not_exists: "create", ...REQUEST });
        return (await ours.fetch(`/langgraph/threads/${id}/runs/wait`, body)).text();
      });
    const pair = (turn) => {
      const ids = [];
      return [() => ids.unshift(crypto.randomUUID()) && turn(ids[0]), () => turn(ids[0])];
    };
    const [[firstTurn, nextTurn], [firstRun, nextRun]] = [pair((id) => ours.turn(id)), pair(run)];
    await repeat(WARM_UP, async () => (await firstTurn()) + (await firstRun()));
    const [turn1, turn2, run1, run2] = await interleaved(150, [firstTurn, nextTurn, firstRun, nextRun]);
    return `a run takes ${times(run2, turn2)} the same turn over A2A (${ms(turn2)}), and a thread's first ${times(run1, turn1)}`;
  },

  async checkpoints(start) {
    const [ours] = await start("ours+api");
    await repeat(1000, () => ours.turn("long"));
    const [before, heap] = [await ours.liveBytes(), []];
    let bytes = 0;
    for await (const chunk of (await ours.fetch("/langgraph/threads/long/history", '{"limit":10}')).body) {
      if (bytes >= heap.length * 1e6) heap.push(await ours.liveBytes());
      bytes += chunk.length;
    }
    return `a page of 10 at turn 1,000 is ${mb(bytes)}; the heap goes from ${mb(before)} to at most ${mb(Math.max(...heap))}`;
  },

  /** `LANGGRAPHJS` is the path of the `langgraphjs` program, from `@langchain/langgraph-cli`. */
  async server(start, outside) {
    if (!process.env.LANGGRAPHJS) return "skipped, because LANGGRAPHJS is not set";
    const [folder, port] = [".wrangler/langgraph-dev", 20_240];
    mkdirSync(folder, { recursive: true });
    const env = { OPENAI_API_KEY: "test-key", OPENAI_BASE_URL: outside.url };
    writeFileSync(
      `${folder}/graph.ts`,
      'import { graph } from "../../bench/workers/graph.ts";\nexport const agent = graph(process.env);',
    );
    writeFileSync(`${folder}/package.json`, '{ "type": "module" }');
    writeFileSync(`${folder}/langgraph.json`, JSON.stringify({ graphs: { agent: "./graph.ts:agent" }, env }));
    const server = spawn(
      process.env.LANGGRAPHJS,
      ["dev", "--no-browser", "--host", "127.0.0.1", "--port", String(port)],
      {
        cwd: folder,
        env: { ...process.env, LANGGRAPH_CLI_NO_ANALYTICS: "1", LANGSMITH_TRACING: "false" },
        stdio: "ignore",
        detached: true,
      },
    );
    try {
      const [ours] = await start("ours+api");
      const sdks = [sdkAt(`http://127.0.0.1:${port}`), sdkAt(`${ours.runtime.url}/langgraph`)];
      await eventually(() => fetch(`http://127.0.0.1:${port}/info`));
      for (const sdk of sdks) await repeat(20, () => secondRun(sdk));
      const [theirs, own] = await interleaved(
        30,
        sdks.map((sdk) => () => secondRun(sdk)),
      );
      return `langgraphjs dev ${ms(theirs)}, ours ${ms(own)}`;
    } finally {
      process.kill(-server.pid);
      await once(server, "exit");
    }
  },
};
