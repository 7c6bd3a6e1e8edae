import type { Context } from "hono";
import { basePath } from "hono/route";
import { type EnvSettings, readEnvSettings } from "../../auth/env-settings.ts";
import { type AgentConfig, cardOf } from "../../config/resolve-options.ts";
import type { AgentInfo, RequestContext } from "../../plugin/hooks.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import type { Caller, Claims } from "../../protocol/model.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import { type ClientQuirks, quirksOf } from "./client-quirks.ts";

export type HonoEnv = { Bindings: Bindings; Variables: { requestId: string; caller: Caller; claims: Claims } };

export type HttpContext = Context<HonoEnv>;

/** The agent as one request finds it. */
export interface ServerContext extends AgentInfo {
  agent: AgentConfig;
  settings: EnvSettings;
  quirks: ClientQuirks;
}

export type CallContext = ServerContext & Omit<RequestContext, "agent">;

/** Where the agent's routes are mounted, without a slash at its end. */
export const mountPath = (c: HttpContext): string => basePath(c).replace(/\/$/, "");

export function serverContext(c: HttpContext, agent: AgentConfig): ServerContext {
  const env = c.env ?? {};
  const settings = readEnvSettings(env);
  const card = agent.plugins.reduce((card, plugin) => plugin.card?.(card, env) ?? card, cardOf(agent, env));
  const url = settings.publicUrl ?? new URL(c.req.url).origin + mountPath(c);
  return { agent, env, settings, card, url, quirks: quirksOf(c.req.raw) };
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
