import { eventsOf } from "../support/client.ts";

/** What recording a release and replaying it have in common. */

export const VARS = { ALLOW_ANONYMOUS: "true", API_KEYS: "ada:key" };

/** Sends a step's request, and resolves when its reply begins. `finish` then gives the whole reply. */
export async function startRequest(url, { name, request: { method, path, headers, body } }) {
  const response = await fetch(url + path, {
    method,
    headers: { "content-type": "application/json", "x-step": name, ...headers },
    body: body && JSON.stringify(body),
  });
  const { status } = response;
  async function finish() {
    if (response.headers.get("content-type")?.includes("event-stream"))
      return { status, events: await Array.fromAsync(eventsOf(response)) };
    return status === 204 ? { status } : { status, body: await response.json() };
  }
  return { finish };
}
