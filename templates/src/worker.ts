import { defineAgent } from "langgraph-a2a-worker";
import { graph } from "./graph.ts";

const { app, Conversation, Account } = defineAgent({
  card: {
    name: "my-agent",
    description: "Asks your name, and remembers it.",
    skills: [{ id: "greet", name: "Greet", description: "Greets you by name.", examples: ["Hello"] }],
  },
  graph: () => graph,
});

export default app;
export { Account, Conversation };
