import { type AgentCard, Credential } from "./shared/credential.tsx";

export const ENDPOINT = location.origin + location.pathname.replace(/\/$/, "");

/** A refusal by the agent, as opposed to a connection that failed. */
export class AgentError extends Error {
  code: number | undefined;
}

type Reply = { result?: unknown; error?: { code?: number; message: string } };

/** A request or a reply, for the panel of details. */
export type Traffic = { request: { method: string } } | { reply: Reply };

interface CallOptions {
  signal?: AbortSignal;
  /** The panel's list. A call that the page makes in the background has none, and asks for no key. */
  traffic?: Traffic[];
}

async function* replies(response: Response): AsyncGenerator<Reply> {
  if (!response.body || !response.headers.get("content-type")?.includes("event-stream")) {
    // What is no JSON comes from a proxy or a server that is restarting, and counts as a lost connection.
    yield await response.json();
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
  readonly card: AgentCard;
  readonly credential: Credential;
  #requests = 0;

  constructor(card: AgentCard) {
    this.card = card;
    this.credential = new Credential(card);
  }

  async call<Result>(method: string, params: object, options: CallOptions): Promise<Result> {
    for await (const result of this.stream<Result>(method, params, options)) return result;
    throw new Error("The agent gave no reply.");
  }

  async *stream<Result>(method: string, params: object, { signal, traffic }: CallOptions): AsyncGenerator<Result> {
    const request = { jsonrpc: "2.0", id: ++this.#requests, method, params };
    traffic?.push({ request });
    const init = {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(request),
      signal,
    };
    for await (const reply of replies(await this.credential.fetch(ENDPOINT, init, traffic !== undefined))) {
      traffic?.push({ reply: structuredClone(reply) });
      const { error, result } = reply;
      // These are the words with which the agent asks for the same request again.
      const isPassing = error && /again shortly|subscribe to it again/.test(error.message);
      if (error) throw Object.assign(new (isPassing ? Error : AgentError)(error.message), { code: error.code });
      yield result as Result;
    }
  }
}
