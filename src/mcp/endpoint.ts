import { waitUntil } from "cloudflare:workers";
import { createMcpHandler, isInitializeRequest, isLegacyRequest, McpServer } from "@modelcontextprotocol/server";
import type { RouteContext } from "../plugin/hooks.ts";
import { ProtocolError, toProtocolError } from "../protocol/errors.ts";
import { isRecord } from "../util/json.ts";
import { isLoopback } from "../util/loopback.ts";
import { toolIdentity, withMetadataLink } from "./discovery.ts";
import { outputSchema } from "./result.ts";
import { Session } from "./session.ts";
import { inputSchema, ToolCall } from "./tool-call.ts";
import { isPriced } from "./x402.ts";

/** A client's disconnect is noticed only when a write to it fails, so keep-alives are frequent. */
const KEEP_ALIVE_MS = 1000;

export async function serveMcp(route: RouteContext, readOnlyHint: boolean): Promise<Response> {
  try {
    return await handle(route, readOnlyHint);
  } catch (error) {
    const { requestId } = route;
    const refusal = toProtocolError(error, requestId);
    const body = { jsonrpc: "2.0", id: null, error: refusal.toJsonRpc(requestId, true) };
    return Response.json(body, { status: refusal.status, headers: withMetadataLink(refusal.headers, route) });
  }
}

/**
 * Guards against DNS rebinding: a web page can point its own host name at 127.0.0.1, and then has the same origin as a
 * server that runs there.
 */
function refuseRebinding({ headers, url }: Request): void {
  const { origin, hostname } = new URL(url);
  const isLocal = isLoopback(headers.get("CF-Connecting-IP") ?? "");
  if (isLocal && headers.get("Origin") === origin && !isLoopback(hostname))
    throw new ProtocolError("PERMISSION_DENIED", "A page can call a local server only as localhost.");
}

/** The SDK serves only a client that reads both JSON and a stream. Any other is given the stream's last message as JSON. */
async function asJson(stream: Response): Promise<Response> {
  const last = (await stream.text()).split("\n").findLast((line) => line.startsWith("data: "));
  return new Response(last?.slice("data: ".length), { headers: { "Content-Type": "application/json" } });
}

async function handle(route: RouteContext, readOnlyHint: boolean): Promise<Response> {
  const { request, card } = route;
  refuseRebinding(request);
  const call = await route.authenticate();
  if (request.method !== "POST") return new Response(null, { status: 405, headers: { Allow: "POST" } });
  const body = await route.readJson();
  // Batches are refused, because all of a batch's calls would count as one against the rate limit.
  if (!isRecord(body))
    throw new ProtocolError("INVALID_REQUEST", "The body must be one JSON-RPC message. Batches are not supported.");

  const legacy = await isLegacyRequest(request, body);
  const session = legacy ? Session.of(call) : undefined;
  if (await session?.receive(body)) return new Response(null, { status: 202 });

  const readsStream = /text\/event-stream/i.test(request.headers.get("Accept") ?? "");
  const headers = new Headers(request.headers);
  headers.set("Accept", "application/json, text/event-stream");

  const buildServer = (): McpServer => {
    const { name, version = "1.0.0" } = card;
    const server = new McpServer({ name, version }, { capabilities: { tools: { listChanged: false } } });
    const { name: tool, ...identity } = toolIdentity(card);
    // Some clients check even an error's structured content against the schema, and a demand for payment is one.
    const output = isPriced(card) ? outputSchema.partial().loose() : outputSchema;
    const annotations = readOnlyHint ? { readOnlyHint } : undefined;
    server.registerTool(tool, { ...identity, annotations, inputSchema, outputSchema: output }, (input, context) => {
      const result = new ToolCall({ call, server, context, legacy, session, readsStream }).run(input);
      waitUntil(result);
      return result;
    });
    return server;
  };
  const responseMode = body.method === "tools/call" ? "sse" : "auto";
  const response = await createMcpHandler(buildServer, { responseMode, keepAliveMs: KEEP_ALIVE_MS }).fetch(
    new Request(request.url, { method: "POST", headers, signal: request.signal }),
    {
      parsedBody: body,
    },
  );
  if (isInitializeRequest(body)) call.setHeader("Mcp-Session-Id", Session.newId(body.params.capabilities));
  if (!response.body || !response.headers.get("Content-Type")?.includes("text/event-stream")) return response;
  if (!readsStream && !/^(subscriptions|events)\//.test(String(body.method))) return asJson(response);

  // The body is piped through the runtime's own stream, because that tells the SDK when the client has left.
  // Compression is turned off, because it would hold events back.
  const { readable, writable } = new IdentityTransformStream();
  waitUntil(response.body.pipeTo(writable).catch(() => {}));
  call.setHeader("Content-Encoding", "identity");
  return new Response(readable, response);
}
