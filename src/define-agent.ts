import { AccountObject } from "./account/object.ts";
import type { DefinedAgent } from "./assemble-agent.ts";
import { assembleAgent } from "./assemble-agent.ts";
import type { AgentOptions, RunnableGraph } from "./config/options.ts";
import { ConversationObject } from "./conversation/object.ts";
import { patchUpstream } from "./graph/upstream/langgraph-patches.ts";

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
  patchUpstream();
  return assembleAgent(options, (agent) => {
    class Conversation extends ConversationObject {
      protected readonly agent = agent;
    }
    return { Conversation, Account: AccountObject };
  });
}
