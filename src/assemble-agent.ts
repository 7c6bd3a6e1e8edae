import type { Hono, MiddlewareHandler } from "hono";
import { forCaller } from "./caller/for-caller.ts";
import type { AgentOptions } from "./config/options.ts";
import { type AgentConfig, resolveOptions } from "./config/resolve-options.ts";
import { createApp, requireCaller } from "./http/app.ts";
import { joulePlugin } from "./joule/callback.ts";
import type { Caller, Claims } from "./protocol/model.ts";
import type { CallerClient } from "./protocol/owner-api.ts";
import type { Bindings } from "./rpc/bindings.ts";

/** Such a class is only there to be exported. Its methods are no part of the API, and its type needs none of Cloudflare's. */
type DurableObjectClass<Env> = new (ctx: object, env: Env) => object;

export interface DefinedAgent<Env extends object> {
  /** The Worker. Export it as the default, add routes to it, or mount it under a prefix. */
  app: Hono<{ Bindings: Env }>;
  /** The class for the `CONVERSATIONS` binding. */
  Conversation: DurableObjectClass<Env>;
  /** The class for the `ACCOUNTS` binding. */
  Account: DurableObjectClass<Env>;
  /**
   * Lets your own code act for a caller. `callerId` is a `caller.id`, or any name of your own.
   *
   * @example
   * const task = await forCaller(env, "system:nightly").send("Write the report.");
   */
  forCaller(env: Env, callerId: string): CallerClient;
  /**
   * Authenticates a route of your own as an A2A call is authenticated.
   *
   * @example
   * app.get("/mine", requireCaller, async (c) => c.json(await forCaller(c.env, c.var.caller.id).listTasks()));
   */
  requireCaller: MiddlewareHandler<{ Bindings: Env; Variables: { caller: Caller; claims: Claims } }>;
}

/** Wires an agent together. `classes` makes its Durable Object classes, which only workerd has. */
export function assembleAgent<Env extends object>(
  options: object,
  classes: (agent: AgentConfig) => object,
): DefinedAgent<Env> {
  // Inside, `env` is only known to hold our bindings. To the user's functions it is their own type.
  const agent: AgentConfig = {
    ...resolveOptions(options as AgentOptions<Bindings>, [joulePlugin]),
    forCaller: (env, callerId) => forCaller(agent, env, callerId),
  };
  for (const plugin of agent.plugins) plugin.install?.();
  const parts = { app: createApp(agent), forCaller: agent.forCaller, requireCaller: requireCaller(agent) };
  return { ...parts, ...classes(agent) } as unknown as DefinedAgent<Env>;
}
