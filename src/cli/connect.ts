import type { AgentCard } from "@a2a-js/sdk";
import { type Fetch, fetchCard, withCredentials } from "../client/connect.ts";
import { isLoopback } from "../util/loopback.ts";
import { UsageError } from "./terminal.ts";

export interface Credentials {
  key?: string;
  token?: string;
}

/** Reads an address as people type it. With no scheme, a loopback host gets http and any other host https. */
function toUrl(address: string): URL {
  const text = address.trim();
  const scheme = text.includes("://") ? "" : isLoopback(text.replace(/(:\d+)?(\/.*)?$/, "")) ? "http://" : "https://";
  if (URL.canParse(scheme + text) && /^https?:$/.test(new URL(scheme + text).protocol)) return new URL(scheme + text);
  throw new UsageError(`${address} is no http or https URL.`);
}

/** Returns an agent's card, and a `fetch` that sends the user's credential to that agent. */
export async function connectToAgent(address: string, given: Credentials): Promise<{ card: AgentCard; send: Fetch }> {
  const url = toUrl(address);
  const [key, token] = [given.key ?? process.env.A2A_API_KEY, given.token ?? process.env.A2A_TOKEN].map((text) =>
    text?.trim(),
  );
  if (/[^ -~]/.test(`${key}${token}`)) throw new UsageError("A key or token can only hold printable ASCII.");
  const headers = {
    ...(key && { "x-api-key": key }),
    ...(token && { authorization: `Bearer ${token.replace(/^Bearer\s+/i, "")}` }),
  };
  const send = withCredentials(
    async (request) => {
      const response = await fetch(request);
      if (response.status !== 401) return response;
      throw new Error(
        key || token
          ? "The agent refused the key or token."
          : "The agent wants to know who is calling. Pass --key or --token to chat, or set A2A_API_KEY or A2A_TOKEN.",
      );
    },
    url.origin,
    async () => headers,
  );
  return { card: await fetchCard(url.href, send, AbortSignal.timeout(30_000)), send };
}
