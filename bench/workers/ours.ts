import { defineAgent } from "langgraph-a2a-worker";
import { admin } from "langgraph-a2a-worker/admin";
import { graph } from "./graph.ts";

let built;

const { app, Conversation, Account } = defineAgent({
  card: { name: "Ours", description: "Converts.", skills: [], defaultInputModes: ["text/plain", "image/*"] },
  // Built once, as the floor's is.
  graph: (env) => (built ??= graph(env)),
  // It does nothing unless a measure sets ADMINS.
  plugins: [admin()],
});

export default app;
export { Account, Conversation };
