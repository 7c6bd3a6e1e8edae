import { assembleAgent } from "./assemble-agent.ts";
import type { defineAgent as defineWorkerAgent } from "./define-agent.ts";
import { TurnScope } from "./graph/turn/scope.ts";
import { localScope } from "./testing/local-scope.ts";

/** The package's root in Node, where a graph runs in a unit test or under `langgraph dev`, with no Worker around it. */

export * from "./api.ts";

TurnScope.outsideTurns = (config) => localScope({ contextId: config?.configurable?.thread_id as string | undefined });

/** A Worker's file can be imported here, but only workerd can run its Durable Objects. */
export const defineAgent: typeof defineWorkerAgent = (options) =>
  assembleAgent(options, () => ({ Conversation: class {}, Account: class {} }));
