import { env } from "cloudflare:workers";
import { defineAgent } from "langgraph-a2a-worker";
import { admin } from "langgraph-a2a-worker/admin";
import { langgraphApi } from "langgraph-a2a-worker/langgraph-api";
import { graph } from "./graph.ts";

const graphs = new WeakMap();

const { app, Conversation, Account } = defineAgent({
  card: { name: "Ours", description: "Converts.", skills: [], defaultInputModes: ["text/plain", "image/*"] },
  // Built once, as the floor's is.
  graph: (env) => graphs.get(env) ?? graphs.set(env, graph(env)).get(env),
  // The console does nothing unless a measure sets ADMINS.
  plugins: [admin(), ...(env.LANGGRAPH_API ? [langgraphApi()] : [])],
});

export default app;
export { Account, Conversation };
