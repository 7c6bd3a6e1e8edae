import type { AgentCard } from "@a2a-js/sdk";
import type { Client } from "@a2a-js/sdk/client";
import { type AutoAnswer, autoAnswers } from "../client/auto-answer.ts";
import { clientFor, type Fetch, fetchCard, withCredentials } from "../client/connect.ts";
import { cancelTask } from "../client/send.ts";
import { type Job, procedure } from "../plugin/procedures.ts";
import { ClientCredentials } from "./oauth.ts";
import type { OAuthOptions, RemoteAgentOptions } from "./options.ts";

const CARD_TIMEOUT_MS = 5000;

/** A larger response would not fit in a checkpoint beside the rest of the state. */
const MAX_RESPONSE_BYTES = 16 * 1024 * 1024;

/** The agents that this isolate's graph delegates to, so that a job finds its credentials without storing them. */
const peers = new Map<string, AgentClient>();

/** Each conversation builds its own graph, so cards and tokens are cached for the whole isolate. */
const cards = new Map<string, { card: AgentCard; expires: number }>();
const credentialsByOptions = new Map<string, ClientCredentials>();

const CARD_CACHE_MS = 3_600_000;

function credentialsFor(options: OAuthOptions): ClientCredentials {
  const key = JSON.stringify(options);
  const credentials = credentialsByOptions.get(key) ?? new ClientCredentials(options);
  credentialsByOptions.set(key, credentials);
  return credentials;
}

/** The record under this key holds the id of the task that is open in this conversation's context at `peer`. */
export const openTaskKey = (peer: string): string => `delegate.open ${peer}`;

const cancelRemote = procedure<{ peer: string; taskId: string }>(
  "delegate.cancel",
  async ({ records }, { peer, taskId }) => {
    const agent = peers.get(peer);
    if (!agent) throw new Error(`The graph does not delegate to ${peer}, so its task cannot be canceled.`);
    await agent.cancel(taskId);
    if (records.get(openTaskKey(peer)) === taskId) records.set(openTaskKey(peer), undefined);
  },
);

function withSizeLimit(response: Response): Response {
  let bytes = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      bytes += chunk.length;
      if (bytes > MAX_RESPONSE_BYTES) throw new Error("Its reply is larger than the limit of 16 MB.");
      controller.enqueue(chunk);
    },
  });
  return response.body ? new Response(response.body.pipeThrough(counter), response) : response;
}

/** Another agent: its card, and how to reach it. */
export class AgentClient {
  readonly id: string;
  readonly options: RemoteAgentOptions;
  readonly autoAnswer: AutoAnswer | undefined;
  /** The URL that was last posted to. */
  endpoint: string | undefined;
  readonly #send: Fetch;
  #card: AgentCard | undefined;

  constructor(options: RemoteAgentOptions) {
    const { url, headers, fetch: send = (request) => fetch(request) } = options;
    const oauth = options.oauth && credentialsFor(options.oauth);
    const credentials = async (): Promise<Record<string, string>> => ({
      ...headers,
      ...(oauth && { Authorization: `Bearer ${await oauth.token()}` }),
    });
    const sendAndRecordEndpoint: Fetch = (request) => {
      if (request.method === "POST") this.endpoint = request.url;
      return send(request);
    };
    const authorized = withCredentials(sendAndRecordEndpoint, new URL(url).origin, credentials);
    this.#send = async (request) => {
      const retryRequest = oauth && request.clone();
      const response = await authorized(request);
      if (response.status !== 401 || !retryRequest) return withSizeLimit(response);
      // The token may have been revoked before it expired, so the request is sent once more with a new one.
      oauth.forget();
      return withSizeLimit(await authorized(retryRequest as Request));
    };
    this.id = [url, options.name].join(" ").trim();
    this.options = options;
    this.autoAnswer = autoAnswers.get(send);
    peers.set(this.id, this);
  }

  get name(): string {
    return this.#card?.name ?? this.options.name ?? new URL(this.options.url).host;
  }

  async card(): Promise<AgentCard> {
    const cached = cards.get(this.id);
    this.#card ??= cached && cached.expires > Date.now() ? cached.card : undefined;
    if (this.#card) return this.#card;
    this.#card = await fetchCard(this.options.url, this.#send, AbortSignal.timeout(CARD_TIMEOUT_MS));
    cards.set(this.id, { card: this.#card, expires: Date.now() + CARD_CACHE_MS });
    return this.#card;
  }

  async client(traceparent?: string): Promise<Client> {
    const card = await this.card();
    const extensions = this.autoAnswer?.extensions(card).join(", ");
    const headers = { traceparent, "A2A-Extensions": extensions, "X-A2A-Extensions": extensions };
    return clientFor(card, (request) => {
      for (const [name, value] of Object.entries(headers)) if (value) request.headers.set(name, value);
      return this.#send(request);
    });
  }

  async cancel(taskId: string): Promise<void> {
    await cancelTask(await this.client(), taskId).catch((error: Error) => {
      // Both errors mean that the task is no longer open, which is the purpose of the cancel.
      if (!/^TaskNot(Cancelable|Found)Error$/.test(error.name)) throw error;
    });
  }

  cancelJob(taskId: string): Job {
    return cancelRemote.job({ peer: this.id, taskId }, { lane: `cancel ${taskId}` });
  }
}
