import type { ContentfulStatusCode } from "hono/utils/http-status";
import { toRefusal } from "../rpc.ts";
import type { HttpContext } from "./call.ts";
import type { Reply } from "./operations.ts";
import { eventStream } from "./sse.ts";

/** How a binding wraps a result and an error. */
export interface Envelope {
  result(result: object | null): object | null;
  error(error: unknown): object;
}

export function respond(c: HttpContext, reply: Reply, envelope: Envelope): Response {
  if ("result" in reply) return c.json(envelope.result(reply.result));
  const { body, headers } = eventStream(async function* (signal) {
    for await (const event of reply.events(signal)) yield envelope.result(event) ?? {};
  }, envelope.error);
  return c.newResponse(body, { headers });
}

export const restError = (c: HttpContext, error: unknown): object => ({
  error: toRefusal(error, c.get("requestId")).toRest(c.get("requestId")),
});

/** An error outside JSON-RPC, as a google.rpc.Status (A2A 1.0 §11.6). */
export function refuse(c: HttpContext, error: unknown): Response {
  const refusal = toRefusal(error, c.get("requestId"));
  return c.json(restError(c, refusal), refusal.status as ContentfulStatusCode, refusal.headers);
}
