import type { AgentCard } from "@a2a-js/sdk";
import * as sdk from "@a2a-js/sdk/client";

/** Reaches another agent, in A2A 1.0 or 0.3, through the official client. */

export type Fetch = (request: Request) => Promise<Response>;

const CARD_PATHS = ["/.well-known/agent-card.json", "/.well-known/agent.json"];
const MAX_REDIRECTS = 5;
const legacyCompat = { enabled: true };

/**
 * Adds the headers from `secrets` only to requests for `origin`. Redirects are followed here, because `fetch` would
 * send an API key on to another origin.
 */
export function withCredentials(send: Fetch, origin: string, secrets: () => Promise<Record<string, string>>): Fetch {
  return async (request) => {
    const body = request.body && (await request.arrayBuffer());
    let url = new URL(request.url);
    for (let redirects = 0; ; redirects++) {
      const headers = new Headers(request.headers);
      if (url.origin === origin) for (const [name, value] of Object.entries(await secrets())) headers.set(name, value);
      const response = await send(
        new Request(url.href, { method: request.method, headers, body, signal: request.signal, redirect: "manual" }),
      );
      const location = response.headers.get("location");
      const keepsMethod =
        [307, 308].includes(response.status) || (request.method === "GET" && [301, 302, 303].includes(response.status));
      if (!location || !keepsMethod || redirects === MAX_REDIRECTS) return response;
      await response.body?.cancel();
      url = new URL(location, url);
    }
  };
}

/** `url` is the agent's, or its card's. The card is looked for under that path, at the URL itself, and then at the root. */
export async function fetchCard(url: string, send: Fetch, signal: AbortSignal): Promise<AgentCard> {
  const { origin, pathname } = new URL(url);
  const under = (base: string): string[] => CARD_PATHS.map((path) => base + path);
  const ownUrls = /\.json\/?$/.test(pathname) ? [url] : [...under(origin + pathname.replace(/\/$/, "")), url];
  let problem: string | undefined;
  for (const cardUrl of new Set([...ownUrls, ...(ownUrls.length > 1 ? under(origin) : [])])) {
    // The card at the root may be another agent's, so it is not used after one of the agent's own URLs has failed.
    if (problem && !ownUrls.includes(cardUrl)) break;
    const response = await send(new Request(cardUrl, { signal, headers: { "A2A-Version": "1.0" } }));
    const card = await response.json<(Partial<AgentCard> & { url?: string }) | null>().catch(() => undefined);
    if (response.ok && typeof card?.name === "string" && (card.url || card.supportedInterfaces))
      return new sdk.DefaultAgentCardResolver({ legacyCompat }).normalizeAgentCard(card);
    // An agent's own URL need not answer GET.
    const expected = [200, 404].includes(response.status) || (cardUrl === url && ownUrls.length > 1);
    if (!expected) problem ??= `Its card could not be read: ${cardUrl} answered ${response.status}.`;
  }
  throw new Error(problem ?? `There is no agent card at ${ownUrls[0]}.`);
}

export function clientFor(card: AgentCard, send: Fetch): Promise<sdk.Client> {
  const fetchImpl: typeof fetch = (input, init) => send(new Request(input, init));
  const transports = [sdk.JsonRpcTransportFactory, sdk.RestTransportFactory].map(
    (Factory) => new Factory({ fetchImpl, legacyCompat }),
  );
  return new sdk.ClientFactory({ transports }).createFromAgentCard(card);
}
