import { defineAgent } from "langgraph-a2a-worker";
import { graph } from "./graph.ts";

let built;

const { app, Conversation, Account } = defineAgent({
  card: { name: "Ours", description: "Converts.", skills: [], defaultInputModes: ["text/plain", "image/*"] },
  // Built once, as the floor's is.
  graph: (env) => (built ??= graph(env)),
});

export default app;
export { Account, Conversation };
