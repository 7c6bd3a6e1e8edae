// npm start -- examples/approval.ts
import { AIMessage } from "@langchain/core/messages";
import { interrupt, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { defineAgent, getTurn } from "langgraph-a2a-worker";
import { z } from "zod";

const graph = new StateGraph(MessagesAnnotation)
  .addNode("order", ({ messages }, config) => {
    const wish = messages.at(-1)?.text;
    // The task waits here, for days if need be. With this schema, a reply that is no yes or no is asked for again.
    const approved = interrupt(`Shall I order ${wish}?`, { responseSchema: z.boolean() });
    if (!approved) return { messages: [new AIMessage("Nothing was ordered.")] };

    // A node can run again after a crash. Send this key with the order, so that the shop takes it once.
    const { idempotencyKey, artifact } = getTurn(config);
    artifact({ name: "order", parts: [{ data: { item: wish, reference: idempotencyKey } }] });
    return { messages: [new AIMessage(`Ordered ${wish}.`)] };
  })
  .addEdge(START, "order")
  .compile();

const { app, Conversation, Account } = defineAgent({
  card: {
    name: "Purchasing",
    description: "Orders things once a person has approved.",
    skills: [{ id: "order", name: "Order", description: "Orders supplies.", examples: ["two monitors"] }],
  },
  graph: () => graph,
});

export default app;
export { Account, Conversation };
