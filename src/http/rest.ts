import type { MiddlewareHandler } from "hono";
import type { AgentConfig } from "../config/resolve-options.ts";
import type { Dialect, Operation } from "../protocol/dialect.ts";
import { v1 } from "../protocol/dialects/v1.ts";
import { v03 } from "../protocol/dialects/v03.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { isRecord } from "../util/json.ts";
import { runOperation } from "./operations/operations.ts";
import { readJson, requireJsonType } from "./request/body.ts";
import { type HttpContext, requestedVersion } from "./request/context.ts";
import { guardRequest } from "./request/guards.ts";
import { respond, restError } from "./respond.ts";

/** The HTTP+JSON binding (A2A 1.0 §11.3). A colon is special in Hono's paths, hence the patterns. */
export const REST_ROUTES: [methods: string[], path: string, operation: Operation, dialect?: Dialect][] = [
  [["POST"], "/:action{message(?::|%3A)send}", "send"],
  [["POST"], "/:action{message(?::|%3A)stream}", "stream"],
  [["GET"], "/tasks", "list"],
  [["POST"], "/tasks/:action{[^/]+:cancel}", "cancel"],
  // Both methods are accepted, because the specification's text says POST and its protobuf says GET.
  [["GET", "POST"], "/tasks/:action{[^/]+:subscribe}", "subscribe"],
  [["GET"], "/tasks/:id", "get"],
  [["POST"], "/tasks/:taskId/pushNotificationConfigs", "setPush"],
  [["GET"], "/tasks/:taskId/pushNotificationConfigs", "listPush"],
  [["GET"], "/tasks/:taskId/pushNotificationConfigs/:id", "getPush"],
  [["DELETE"], "/tasks/:taskId/pushNotificationConfigs/:id", "deletePush"],
  [["GET"], "/extendedAgentCard", "extendedCard"],
  [["GET"], "/v1/card", "extendedCard", v03],
];

/**
 * A2A 1.0 has a media type of its own (§11.1). A client that does not accept it gets plain JSON. The Go SDK needs
 * that for a refused stream too: it asks only for `text/event-stream`, and reads an error only as `application/json`.
 */
export const a2aMediaType: MiddlewareHandler = async (c, next) => {
  await next();
  const isAccepted = /application\/(a2a\+json|\*)|\*\/\*/i.test(c.req.header("Accept") || "*/*");
  if (isAccepted && c.res.headers.get("Content-Type")?.startsWith("application/json"))
    c.header("Content-Type", "application/a2a+json");
};

async function readBody(c: HttpContext, agent: AgentConfig): Promise<object> {
  const body = (await readJson(c.req.raw, agent.maxBodyBytes)) ?? {};
  if (!isRecord(body)) throw new ProtocolError("INVALID_PARAMS", "The body must be a JSON object.");
  if (Object.keys(body).length > 0) requireJsonType(c.req.raw);
  return body;
}

export async function handleRest(
  c: HttpContext,
  agent: AgentConfig,
  operation: Operation,
  dialect = v1,
): Promise<Response> {
  const call = await guardRequest(c, agent);
  requestedVersion(c, [dialect.name]);
  const given = c.req.method === "POST" ? await readBody(c, agent) : c.req.query();
  const { action, ...path }: Record<string, string> = c.req.param();
  const params = { ...given, ...path, ...(action ? { id: action.replace(/:\w+$/, "") } : {}) };
  const reply = await runOperation(call, dialect, operation, params);
  return respond(c, reply, { result: (result) => result, error: (error) => restError(c, error) });
}
