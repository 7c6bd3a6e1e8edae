import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { AgentConfig } from "../config/resolve-options.ts";
import type { Dialect, Operation } from "../protocol/dialect.ts";
import { dialects } from "../protocol/dialects/index.ts";
import { ProtocolError, toProtocolError } from "../protocol/errors.ts";
import { isRecord } from "../util/json.ts";
import type { OperationResult } from "./operations/operations.ts";
import { runOperation } from "./operations/operations.ts";
import { eventText } from "./operations/sse.ts";
import { readJson } from "./request/body.ts";
import { type HttpContext, requestedVersion } from "./request/context.ts";
import { guardRequest } from "./request/guards.ts";
import { type ResponseFormat, respond } from "./respond.ts";

const VERSIONS = ["1.0", "0.3", "0.2", "0.1"];

const isId = (id: unknown): id is string | number => typeof id === "string" || typeof id === "number";

function readEnvelope(body: unknown): { method: string; params: unknown } {
  const invalid = (problem: string): ProtocolError => new ProtocolError("INVALID_REQUEST", problem);
  if (body === undefined) throw new ProtocolError("PARSE_ERROR", "The body is empty. Send a JSON-RPC request.");
  if (!isRecord(body)) throw invalid("The body must be one JSON-RPC request object. Batches are not supported.");
  if (body.jsonrpc !== "2.0") throw invalid('jsonrpc must be "2.0".');
  if (typeof body.method !== "string" || !body.method) throw invalid("method must be a string, such as SendMessage.");
  if (body.id != null && !isId(body.id)) throw invalid("id must be a string, a number or null.");
  return { method: body.method, params: body.params };
}

/** No two dialects share a method's name, so a request without a version is still understood. */
function findMethod(
  method: string,
  version: string | undefined,
  clientDialect?: Dialect,
): { dialect: Dialect; operation: Operation } {
  const dialect = [clientDialect ?? [], Object.values(dialects)]
    .flat()
    .find(({ methods }) => Object.hasOwn(methods, method));
  const operation = dialect?.methods[method];
  if (!dialect || !operation) {
    const advice = "To send a message, use SendMessage (A2A 1.0) or message/send (A2A 0.3).";
    throw new ProtocolError(
      "METHOD_NOT_FOUND",
      `There is no method ${JSON.stringify(method.slice(0, 100))}. ${advice}`,
    );
  }
  if (version !== undefined && (version === "1.0") !== (dialect.name === "1.0")) {
    const problem = `${method} is a method of A2A ${dialect.name}, but A2A-Version says ${version}. Change one of them.`;
    throw new ProtocolError("METHOD_NOT_FOUND", problem);
  }
  return { dialect, operation };
}

export async function handleJsonRpc(c: HttpContext, agent: AgentConfig): Promise<Response> {
  const requestId = c.get("requestId");
  let id: string | number | null = null;
  let errorsInStream = false;
  // A request without a version is treated as 0.3, until its method's name shows the dialect.
  let legacy = /^(0\.[123]\b|$)/.test(c.req.header("A2A-Version") ?? "");
  const envelope: ResponseFormat = {
    result: (result) => ({ jsonrpc: "2.0", id, result }),
    error: (error) => ({ jsonrpc: "2.0", id, error: toProtocolError(error, requestId).toJsonRpc(requestId, legacy) }),
  };
  // The body is a variable of this function alone, so that it is freed while the reply is awaited.
  const start = async (): Promise<OperationResult> => {
    const call = await guardRequest(c, agent);
    const body = await readJson(c.req.raw, agent.maxBodyBytes);
    if (isRecord(body) && isId(body.id)) id = body.id;
    const { method, params } = readEnvelope(body);
    const { dialect, operation } = findMethod(method, requestedVersion(c, VERSIONS), call.quirks.dialect);
    legacy = dialect.name !== "1.0";
    // Before 1.0, clients look for a stream's error only among its events.
    errorsInStream =
      (legacy || call.quirks.errorsInStream === true) && (operation === "stream" || operation === "subscribe");
    return runOperation(call, dialect, operation, params);
  };
  try {
    return await respond(c, await start(), envelope);
  } catch (error) {
    const refusal = toProtocolError(error, requestId);
    const status = refusal.jsonRpcStatus as ContentfulStatusCode;
    if (!errorsInStream || status !== 200)
      return c.json({ ...refusal.body, ...envelope.error(refusal) }, status, refusal.headers);
    return c.body(eventText(envelope.error(refusal)), 200, { "Content-Type": "text/event-stream" });
  }
}
