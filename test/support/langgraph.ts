import { Client } from "@langchain/langgraph-sdk";
import { startWorker, useWorker } from "./worker.ts";

/** An agent with `langgraphApi()`, and LangGraph's own client for it. */

export const withApi = ({ vars, ...options } = {}) => ({
  script: "shop",
  vars: { API_KEYS: "ada:ada-key,bob:bob-key", ...vars },
  ...options,
});

export const sdkFor = (worker, apiKey = "ada-key") =>
  new Client({ apiUrl: `${worker.url}/langgraph`, apiKey, callerOptions: { maxRetries: 0 } });

export const useApi = (options) => useWorker(withApi(options));

export async function startApi(options) {
  const worker = await startWorker(withApi(options));
  return { worker, sdk: sdkFor(worker), a2a: worker.with({ "x-api-key": "ada-key" }) };
}

export const saying = (content, id) => ({ input: { messages: [{ type: "human", content, id }] } });

export const answering = (resume) => ({ command: { resume } });

export const texts = ({ messages = [] }) => messages.map(({ content }) => content);

/** A new thread, with short ways to run on it. */
export async function newThread(sdk, options) {
  const { thread_id: id } = await sdk.threads.create(options);
  return {
    id,
    wait: (...payloads) => sdk.runs.wait(id, "agent", Object.assign({}, ...payloads)),
    start: (...payloads) => sdk.runs.create(id, "agent", Object.assign({}, ...payloads)),
    stream: (...payloads) => Array.fromAsync(sdk.runs.stream(id, "agent", Object.assign({}, ...payloads))),
    state: () => sdk.threads.getState(id),
    history: () => sdk.threads.getHistory(id, { limit: 100 }),
    statuses: async () => (await sdk.runs.list(id)).map(({ status }) => status),
  };
}

export const statusOf = (promise) =>
  promise.then(
    () => 200,
    ({ status, message }) => status ?? message,
  );
