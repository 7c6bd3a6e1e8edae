import type { Context } from "hono";
import { basePath } from "hono/route";
import type { Agent } from "../agent.ts";
import { authenticate, type Identity } from "../auth/authenticate.ts";
import type { Card } from "../options.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { type Bindings, readSettings, requireBindings, type Settings } from "../settings.ts";
import { checkOrigin, checkRate } from "./guards.ts";

export type HttpContext = Context<{ Bindings: Bindings; Variables: { requestId: string } }>;

/** The agent as one request finds it. */
export interface Site {
  agent: Agent;
  env: Bindings;
  settings: Settings;
  card: Card;
  /** The agent's URL, without a slash at its end. */
  url: string;
}

/** An authenticated request. */
export interface Call extends Site, Identity {
  headers: Headers;
  requestId: string;
  setHeader(name: string, value: string): void;
  /** The card's extensions that the caller activated. */
  extensions: string[];
}

/** Where the agent's routes are mounted, without a slash at its end. */
export const mountPath = (c: HttpContext): string => basePath(c).replace(/\/$/, "");

export function siteOf(c: HttpContext, agent: Agent): Site {
  const env = c.env ?? {};
  const settings = readSettings(env);
  const own = typeof agent.card === "function" ? agent.card(env) : agent.card;
  const card = agent.plugins.reduce((card, plugin) => plugin.card(card, env), own);
  return { agent, env, settings, card, url: settings.publicUrl ?? new URL(c.req.url).origin + mountPath(c) };
}

/** What comes before anything is read from a request's body. */
export async function openCall(c: HttpContext, agent: Agent): Promise<Call> {
  const site = siteOf(c, agent);
  checkOrigin(c, site);
  const { authenticate: custom } = agent;
  const identity = await authenticate(c.req.raw, site.settings, custom && ((request) => custom(request, site.env)));
  await checkRate(c, site, identity.caller);
  requireBindings(site.env);
  const { headers } = c.req.raw;
  // The header had an X- before 1.0.
  const header = ["A2A-Extensions", "X-A2A-Extensions"].find((name) => headers.has(name));
  const asked = (header ? (headers.get(header) ?? "") : "").split(",").map((uri) => uri.trim());
  const extensions = (site.card.extensions ?? []).map(({ uri }) => uri).filter((uri) => asked.includes(uri));
  if (header && extensions.length > 0) c.header(header, extensions.join(", "));
  return { ...site, ...identity, headers, requestId: c.get("requestId"), extensions, setHeader: c.header };
}

/** The version that a request asks for, as Major.Minor (A2A 1.0 §3.6), if it names one. */
export function requestedVersion(c: HttpContext, supported: readonly string[]): string | undefined {
  const asked = (c.req.header("A2A-Version") ?? c.req.query("A2A-Version"))?.trim();
  if (!asked) return undefined;
  const version = /^(\d+\.\d+)(\.\d+)?$/.exec(asked)?.[1];
  if (version && supported.includes(version)) return version;
  const problem = `A2A-Version ${JSON.stringify(asked)} is not supported here. Send one of: ${supported.join(", ")}.`;
  throw new ProtocolError("VERSION_NOT_SUPPORTED", problem);
}
