import { authenticate } from "../../auth/authenticate.ts";
import type { AgentConfig } from "../../config/resolve-options.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { ANONYMOUS, type Caller } from "../../protocol/model.ts";
import { requireBindings } from "../../rpc/bindings.ts";
import { type CallContext, type HttpContext, type ServerContext, serverContext } from "./context.ts";

export const SECURITY_HEADERS: Record<string, string> = {
  "Cache-Control": "no-store",
  "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
  "Referrer-Policy": "no-referrer",
  "Strict-Transport-Security": "max-age=31536000",
  "X-Content-Type-Options": "nosniff",
  "X-Frame-Options": "DENY",
};

/** What comes before anything is read from a request's body. */
export async function guardRequest(c: HttpContext, agent: AgentConfig): Promise<CallContext> {
  const server = serverContext(c, agent);
  checkOrigin(c, server);
  const { authenticate: custom } = agent;
  const identity = await authenticate(c.req.raw, server.settings, custom && ((request) => custom(request, server.env)));
  await checkRate(c, server, identity.caller);
  requireBindings(server.env);
  const { headers } = c.req.raw;
  // The header had an X- before 1.0.
  const header = ["A2A-Extensions", "X-A2A-Extensions"].find((name) => headers.has(name));
  const asked = (header ? (headers.get(header) ?? "") : "").split(",").map((uri) => uri.trim());
  const extensions = (server.card.extensions ?? []).map(({ uri }) => uri).filter((uri) => asked.includes(uri));
  if (header && extensions.length > 0) c.header(header, extensions.join(", "));
  return {
    ...server,
    ...identity,
    raw: c.req.raw,
    headers,
    requestId: c.get("requestId"),
    extensions,
    setHeader: c.header,
  };
}

/** A browser sends some cross-origin requests without asking first, so leaving out the CORS headers would not stop them. */
export function checkOrigin(c: HttpContext, { agent, url }: ServerContext): void {
  const origin = c.req.header("Origin");
  const own = [url, c.req.url].map((address) => new URL(address).origin);
  if (!origin || own.includes(origin) || c.req.header("Sec-Fetch-Site") === "same-origin") return;
  if (!agent.allowedOrigins.includes(origin) && !agent.allowedOrigins.includes("*")) {
    const problem = "Calls from this origin are off. The agent's owner can name it in the allowedOrigins option.";
    throw new ProtocolError("PERMISSION_DENIED", problem);
  }
  c.header("Access-Control-Allow-Origin", origin);
  c.header("Access-Control-Expose-Headers", "*");
  c.header("Vary", "Origin", { append: true });
}

export function preflight(c: HttpContext, server: ServerContext): Response {
  checkOrigin(c, server);
  return c.body(null, 204, {
    "Access-Control-Allow-Methods": "GET, POST, PATCH, DELETE",
    // The wildcard does not cover Authorization.
    "Access-Control-Allow-Headers": "Authorization, *",
    "Access-Control-Max-Age": "600",
  });
}

async function checkRate(c: HttpContext, { env }: ServerContext, caller: Caller): Promise<void> {
  // Anonymous callers are told apart by their address, or one of them would use up the limit of all.
  const key = caller.id === ANONYMOUS.id ? `${caller.id}:${c.req.header("CF-Connecting-IP")}` : caller.id;
  if (!env.RATE_LIMITER || (await env.RATE_LIMITER.limit({ key })).success) return;
  // The binding does not say when its period ends, and the longest that it allows is a minute.
  throw new ProtocolError("TOO_MANY_REQUESTS", "Too many requests. Try again in a minute.", { "Retry-After": "60" });
}
