import type { Hono } from "hono";
import { AccountObject } from "./account/object.ts";
import type { AgentOptions, RunnableGraph } from "./config/options.ts";
import { resolveOptions } from "./config/resolve-options.ts";
import { ConversationObject } from "./conversation/object.ts";
import { patchUpstream } from "./graph/upstream/langgraph-patches.ts";
import { createApp } from "./http/app.ts";
import { joulePlugin } from "./joule/callback.ts";
import type { Bindings } from "./storage/bindings.ts";

/** Only to be exported. Its methods are no part of the API, and its type needs none of Cloudflare's. */
type DurableObjectClass<Env> = new (ctx: object, env: Env) => object;

export interface DefinedAgent<Env extends object> {
  /** The Worker. Export it as the default, add routes to it, or mount it under a prefix. */
  app: Hono<{ Bindings: Env }>;
  /** The class for the `CONVERSATIONS` binding. */
  Conversation: DurableObjectClass<Env>;
  /** The class for the `ACCOUNTS` binding. */
  Account: DurableObjectClass<Env>;
}

/**
 * Serves a LangGraph graph as a multi-turn A2A agent.
 *
 * @example
 * const { app, Conversation, Account } = defineAgent({
 *   card: {
 *     name: "Helper",
 *     description: "Answers questions.",
 *     skills: [{ id: "help", name: "Help", description: "Answers." }],
 *   },
 *   graph: () => createAgent({ model, tools, responseFormat: providerStrategy(outcomeSchema) }),
 * });
 * export default app;
 * export { Account, Conversation };
 */
export function defineAgent<
  Env extends object = Record<string, string | undefined>,
  Graph extends RunnableGraph = RunnableGraph,
>(options: AgentOptions<Env, Graph>): DefinedAgent<Env> {
  // Inside, `env` is only known to hold our bindings; to the user's functions it is their own type.
  const agent = resolveOptions(options as unknown as AgentOptions<Bindings>, [joulePlugin]);
  patchUpstream();
  for (const plugin of agent.plugins) plugin.install?.();
  class Conversation extends ConversationObject {
    protected readonly agent = agent;
  }
  return { app: createApp(agent), Conversation, Account: AccountObject } as unknown as DefinedAgent<Env>;
}
