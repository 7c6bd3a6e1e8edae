import { expect } from "vitest";
import { eventually } from "./probe.ts";
import { startWorker } from "./worker.ts";

/** An agent with the console, its admin `root`, and two other callers. */
export async function openConsole({ vars, ...options } = {}) {
  const keys = { API_KEYS: "root:root-key,ada:ada-key,max:max-key", ADMINS: "key:root" };
  const agent = await startWorker({ script: "shop", ...options, vars: { ...keys, ...vars } });
  const [root, ada, max] = ["root", "ada", "max"].map((name) => agent.with({ "x-api-key": `${name}-key` }));
  const api = async (path, init) => (await root.fetch(`/admin/api${path}`, init)).json();
  const listed = (query, check) => eventually(async () => check(expect((await api(`/tasks?${query}`)).tasks)));
  return { agent, root, ada, max, api, listed };
}

export const pathOf = ({ id }, callerId = "key:ada") => `/callers/${encodeURIComponent(callerId)}/tasks/${id}`;
