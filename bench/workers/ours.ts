import { defineAgent } from "langgraph-a2a-worker";
import { graph } from "./graph.ts";

const { app, Conversation, Account } = defineAgent({
  card: { name: "Ours", description: "Converts.", skills: [] },
  graph,
});

export default app;
export { Account, Conversation };
