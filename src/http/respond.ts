import type { ContentfulStatusCode } from "hono/utils/http-status";
import { toProtocolError } from "../protocol/errors.ts";
import type { OperationResult } from "./operations/operations.ts";
import { eventStream } from "./operations/sse.ts";
import type { HttpContext } from "./request/context.ts";
import { leaveIntake } from "./request/intake.ts";

/** How a binding wraps a result and an error. */
export interface ResponseFormat {
  result(result: object | null): object | null;
  error(error: unknown): object;
}

export async function respond(c: HttpContext, reply: OperationResult, envelope: ResponseFormat): Promise<Response> {
  leaveIntake(c.req.raw);
  if ("later" in reply) return c.json(envelope.result(await reply.later()));
  if ("result" in reply) return c.json(envelope.result(reply.result));
  const { body, headers } = eventStream(async function* (signal) {
    for await (const event of reply.events(signal)) yield envelope.result(event) ?? {};
  }, envelope.error);
  return c.newResponse(body, { headers });
}

export const restError = (c: HttpContext, error: unknown): object => ({
  error: toProtocolError(error, c.get("requestId")).toRest(c.get("requestId")),
});

/** An error outside JSON-RPC, as a google.rpc.Status (A2A 1.0 §11.6). */
export function errorResponse(c: HttpContext, error: unknown): Response {
  const refusal = toProtocolError(error, c.get("requestId"));
  return c.json({ ...refusal.body, ...restError(c, refusal) }, refusal.status as ContentfulStatusCode, refusal.headers);
}
