import { Hono, type MiddlewareHandler } from "hono";
import { cors } from "hono/cors";
import type { Agent } from "../agent.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { type Bindings, requireBindings } from "../settings.ts";
import { type HttpContext, mountPath, openCall, siteOf } from "./call.ts";
import { JWKS_PATH } from "./card.ts";
import { CARD_PATH, serveCard, serveLlmsTxt, serveRoot } from "./discovery.ts";
import { preflight, SECURITY_HEADERS } from "./guards.ts";
import { jsonRpc } from "./json-rpc.ts";
import { conversationOf } from "./locate.ts";
import { refuse } from "./respond.ts";
import { REST_ROUTES, rest } from "./rest.ts";

const CONVERSATION_PATH = "/conversations/:contextId";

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
      return refuse(c, error);
    }
  };

/** Under a prefix, Hono's "/" matches `/prefix` alone, and clients also send `/prefix/`. */
const atRoot =
  (handle: Handler): MiddlewareHandler =>
  async (c, next) =>
    c.req.path.replace(/\/$/, "") === mountPath(c) ? handle(c) : next();

export function createApp(agent: Agent): Hono<{ Bindings: Bindings; Variables: { requestId: string } }> {
  const app = new Hono<{ Bindings: Bindings; Variables: { requestId: string } }>();

  const open = (path: string, handle: Handler): void => {
    // Copilot Studio fetches the card from a browser.
    app.on(["GET", "OPTIONS"], path, cors({ allowMethods: ["GET"], exposeHeaders: ["ETag"] }), route(handle));
  };
  open(CARD_PATH, (c) => serveCard(c, siteOf(c, agent)));
  open("/.well-known/agent.json", (c) => serveCard(c, siteOf(c, agent)));

  open("/llms.txt", (c) => serveLlmsTxt(c, siteOf(c, agent)));
  open(JWKS_PATH, (c) => c.json({ keys: [siteOf(c, agent).settings.signingKey?.publicJwk ?? []].flat() }));
  open("/health", (c) => {
    requireBindings(siteOf(c, agent).env);
    return c.json({ status: "ok" });
  });

  app.get("/*", atRoot(route((c) => serveRoot(c, siteOf(c, agent)))));
  app.post("/*", atRoot(route((c) => jsonRpc(c, agent))));
  for (const [methods, path, operation, dialect] of REST_ROUTES)
    app.on(
      methods,
      path,
      route((c) => rest(c, agent, operation, dialect)),
    );
  app.delete(
    CONVERSATION_PATH,
    route(async (c) => {
      await conversationOf(await openCall(c, agent), c.req.param("contextId") ?? "").erase();
      return c.body(null, 204);
    }),
  );
  for (const [path, serve] of agent.plugins.flatMap(({ routes }) => Object.entries(routes))) {
    app.get(
      path,
      route(async (c) => c.json(await serve(siteOf(c, agent), () => openCall(c, agent), c.req.query()))),
    );
  }

  const allowed = route((c) => preflight(c, siteOf(c, agent)));
  app.options("/*", atRoot(allowed));
  for (const path of new Set([CONVERSATION_PATH, ...REST_ROUTES.map(([, path]) => path)])) app.options(path, allowed);

  app.notFound(
    route((c) => {
      throw new ProtocolError(
        "METHOD_NOT_FOUND",
        `Nothing is served here. The agent's card is at ${siteOf(c, agent).url}${CARD_PATH}.`,
      );
    }),
  );
  return app;
}
