import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { defineAgent, waitFor } from "langgraph-a2a-worker";

const graph = new StateGraph(MessagesAnnotation)
  .addNode("wait", async () => ({ messages: [String(await waitFor("approval"))] }))
  .addEdge(START, "wait")
  .compile();

const { app, Conversation, Account } = defineAgent({
  card: { name: "Waiting", description: "Waits for a signal.", skills: [] },
  graph: () => graph,
});

export default app;
export { Account, Conversation };
