import { expect } from "vitest";
import { eventually } from "./probe.ts";

/** A stand-in for a caller's webhook. `statuses` are its next answers; after those it answers 200. */
export function webhook() {
  const handle = async (request) => {
    const text = await request.text();
    const status = handle.statuses.shift() ?? 200;
    handle.received.push({
      url: request.url,
      headers: Object.fromEntries(request.headers),
      text,
      body: JSON.parse(text),
      status,
    });
    return new Response(null, { status, headers: { location: "http://hooks.test/elsewhere" } });
  };
  handle.received = [];
  handle.statuses = [];
  /** A new URL, and what has been posted to it. */
  handle.endpoint = (path = `/${crypto.randomUUID()}`) => {
    const url = `http://hooks.test:8080${path}`;
    const all = () => handle.received.filter((notice) => notice.url === url);
    return {
      url,
      all,
      got: (count, timeout) => eventually(() => expect(all().length).toBeGreaterThanOrEqual(count), timeout).then(all),
    };
  };
  return handle;
}
