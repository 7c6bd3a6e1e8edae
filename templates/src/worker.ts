import { defineAgent } from "langgraph-a2a-worker";
import { admin } from "langgraph-a2a-worker/admin";
import { graph } from "./graph.ts";

const { app, Conversation, Account } = defineAgent({
  card: {
    name: "my-agent",
    description: "Asks your name, and remembers it.",
    skills: [{ id: "greet", name: "Greet", description: "Greets you by name.", examples: ["Hello"] }],
  },
  graph: () => graph,
  // The console at /admin. Once deployed, it lets in only the caller ids in the variable ADMINS.
  plugins: [admin()],
});

export default app;
export { Account, Conversation };
