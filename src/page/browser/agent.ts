import { byId } from "./dom.ts";
import { recordReply, recordRequest } from "./inspector.ts";
import type { Card } from "./wire.ts";

export const ENDPOINT = location.origin + location.pathname.replace(/\/$/, "");

/** For this tab only, so that a shared computer does not keep it. */
const KEY = `a2a-key ${ENDPOINT}`;

/** A refusal by the agent, as opposed to a connection that failed. */
export class AgentError extends Error {}

/** Resolves to whether a key was entered. */
function askForKey(): Promise<boolean> {
  const [dialog, input] = [byId<HTMLDialogElement>("key-dialog"), byId<HTMLInputElement>("key")];
  byId("key-problem").hidden = sessionStorage.getItem(KEY) === null;
  input.value = dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = (): void => {
      if (dialog.returnValue) sessionStorage.setItem(KEY, input.value.trim());
      resolve(dialog.returnValue !== "");
    };
  });
}

async function* replies(response: Response): AsyncGenerator<{ result?: unknown; error?: { message: string } }> {
  if (!response.body || !response.headers.get("content-type")?.includes("event-stream")) {
    yield await response
      .json()
      .catch(() => ({ error: { message: `The agent answered with status ${response.status}.` } }));
    return;
  }
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let partial = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (partial + chunk.value).split("\n");
    partial = lines.pop() ?? "";
    for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice(5));
  }
}

/** A JSON-RPC client of the agent's public endpoint. */
export class Agent {
  readonly #header: [name: string, prefix: string];
  #requests = 0;

  constructor({ securitySchemes = {} }: Card) {
    const schemes = Object.values(securitySchemes);
    // A Bearer header carries a key and a JWT alike.
    const own = schemes.some(({ type }) => type === "http")
      ? undefined
      : schemes.find((scheme) => scheme.in === "header");
    this.#header = own?.name ? [own.name, ""] : ["Authorization", "Bearer "];
  }

  async call<Result>(method: string, params: object): Promise<Result> {
    for await (const result of this.stream<Result>(method, params)) return result;
    throw new Error("The agent gave no reply.");
  }

  async *stream<Result>(method: string, params: object, signal?: AbortSignal): AsyncGenerator<Result> {
    const request = { jsonrpc: "2.0", id: ++this.#requests, method, params };
    let response = await this.#post(request, signal);
    while (response.status === 401 && (await askForKey())) response = await this.#post(request, signal);
    for await (const reply of replies(response)) {
      recordReply(reply);
      if (reply.error) throw new AgentError(reply.error.message);
      yield reply.result as Result;
    }
  }

  #post(request: { method: string }, signal?: AbortSignal): Promise<Response> {
    const [name, prefix] = this.#header;
    const key = sessionStorage.getItem(KEY);
    recordRequest(ENDPOINT, request, key ? `${name}: ${prefix}` : undefined);
    const headers = { "Content-Type": "application/json", ...(key && { [name]: prefix + key }) };
    return fetch(ENDPOINT, { method: "POST", headers, body: JSON.stringify(request), signal });
  }
}
