import { Hono, type MiddlewareHandler } from "hono";
import { cors } from "hono/cors";
import { clientOf } from "../caller/client.ts";
import type { AgentConfig } from "../config/resolve-options.ts";
import type { RouteContext } from "../plugin/hooks.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { requireBindings } from "../rpc/bindings.ts";
import { JWKS_PATH } from "./card/card.ts";
import { CARD_PATH, serveCard, serveLlmsTxt, serveRoot } from "./card/discovery.ts";
import { handleJsonRpc } from "./json-rpc.ts";
import { readJson } from "./request/body.ts";
import { type HonoEnv, type HttpContext, mountPath, serverContext } from "./request/context.ts";
import { checkOrigin, guardRequest, preflight, SECURITY_HEADERS } from "./request/guards.ts";
import { leaveIntake } from "./request/intake.ts";
import { errorResponse } from "./respond.ts";
import { a2aMediaType, handleRest, REST_ROUTES } from "./rest.ts";

const CONVERSATION_PATH = "/conversations/:contextId";
const STORE_PATH = "/store";

type Handler = (c: HttpContext) => Response | Promise<Response>;

/** Wraps one of our routes. Nothing is installed app-wide, so the routes that a user adds are left alone. */
const route =
  (handle: Handler): Handler =>
  async (c) => {
    c.set("requestId", crypto.randomUUID());
    c.header("X-Request-Id", c.get("requestId"));
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) c.header(name, value);
    try {
      return await handle(c);
    } catch (error) {
      return errorResponse(c, error);
    } finally {
      leaveIntake(c.req.raw);
    }
  };

/** Under a prefix, Hono's "/" matches `/prefix` alone, and clients also send `/prefix/`. */
const atRoot =
  (handle: Handler): MiddlewareHandler =>
  async (c, next) =>
    c.req.path.replace(/\/$/, "") === mountPath(c) ? handle(c) : next();

/** Middleware for the owner's own routes. A refusal is answered as on ours, and the route's own errors are left alone. */
export const requireCaller =
  (agent: AgentConfig): MiddlewareHandler<HonoEnv> =>
  async (c, next) => {
    c.set("requestId", c.get("requestId") ?? crypto.randomUUID());
    try {
      if (c.req.method === "OPTIONS") return preflight(c, serverContext(c, agent));
      const { caller, claims } = await guardRequest(c, agent);
      c.set("caller", caller);
      c.set("claims", claims);
    } catch (error) {
      return errorResponse(c, error);
    }
    await next();
    // Hono adds no headers to a Response that a route has made itself.
    if (!c.res.headers.has("Access-Control-Allow-Origin")) checkOrigin(c, serverContext(c, agent));
  };

const routeContext = (c: HttpContext, agent: AgentConfig): RouteContext => ({
  ...serverContext(c, agent),
  request: c.req.raw,
  params: c.req.param(),
  requestId: c.get("requestId"),
  authenticate: () => guardRequest(c, agent),
  readJson: () => readJson(c.req.raw, agent.maxBodyBytes),
});

export function createApp(agent: AgentConfig): Hono<HonoEnv> {
  const app = new Hono<HonoEnv>();

  const open = (path: string, handle: Handler): void => {
    // Copilot Studio fetches the card from a browser.
    app.on(["GET", "OPTIONS"], path, cors({ allowMethods: ["GET"], exposeHeaders: ["ETag"] }), route(handle));
  };
  for (const path of [CARD_PATH, "/.well-known/agent.json"].flatMap((path) => [path, `${path}/`]))
    open(path, (c) => serveCard(c, serverContext(c, agent)));
  open("/llms.txt", (c) => serveLlmsTxt(c, serverContext(c, agent)));
  open(JWKS_PATH, (c) => c.json({ keys: [serverContext(c, agent).settings.signingKey?.publicJwk ?? []].flat() }));
  open("/health", (c) => {
    requireBindings(serverContext(c, agent).env);
    return c.json({ status: "ok" });
  });

  app.get("/*", atRoot(route((c) => serveRoot(c, serverContext(c, agent)))));
  app.post("/*", atRoot(route((c) => handleJsonRpc(c, agent))));
  const on = (methods: string[], path: string, handle: Handler): unknown => app.on(methods, path, route(handle));
  on(["POST"], "/tasks/send", (c) => handleJsonRpc(c, agent));
  for (const [methods, path, operation, dialect] of REST_ROUTES) {
    if (!dialect) app.on(methods, path, a2aMediaType);
    on(methods, path, (c) => handleRest(c, agent, operation, dialect));
  }
  on(["DELETE"], CONVERSATION_PATH, async (c) => {
    await clientOf(await guardRequest(c, agent)).deleteConversation(c.req.param("contextId") ?? "");
    return c.body(null, 204);
  });
  on(["DELETE"], STORE_PATH, async (c) => {
    await clientOf(await guardRequest(c, agent)).deleteStore();
    return c.body(null, 204);
  });
  const guarded = new Set([CONVERSATION_PATH, STORE_PATH, ...REST_ROUTES.map(([, path]) => path)]);
  for (const [key, handle] of agent.plugins.flatMap(({ routes = {} }) => Object.entries(routes))) {
    const [method = "", path = ""] = key.split(" ");
    const serve: Handler = async (c) => {
      const reply = await handle(routeContext(c, agent));
      return reply instanceof Response ? c.newResponse(reply.body, reply) : c.json(reply);
    };
    if (path.startsWith("/.well-known/")) open(path, serve);
    else on([method], path, serve);
    guarded.add(path);
  }

  const allowed = route((c) => preflight(c, serverContext(c, agent)));
  app.options("/*", atRoot(allowed));
  for (const path of guarded) app.options(path, allowed);

  const notFound = route((c) => {
    const card = serverContext(c, agent).url + CARD_PATH;
    throw new ProtocolError("METHOD_NOT_FOUND", `Nothing is served here. The agent's card is at ${card}.`);
  });
  app.notFound(notFound);
  return app;
}
