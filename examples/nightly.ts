// npm start -- examples/nightly.ts
// To run it each night, add this to wrangler.toml:
//   [triggers]
//   crons = ["0 2 * * *"]
import { AIMessage } from "@langchain/core/messages";
import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { defineAgent } from "langgraph-a2a-worker";

const NIGHTLY = "system:nightly";

const graph = new StateGraph(MessagesAnnotation)
  .addNode("report", ({ messages }) => ({ messages: [new AIMessage(`Done: ${messages.at(-1)?.text}`)] }))
  .addEdge(START, "report")
  .compile();

const { app, Conversation, Account, forCaller, requireCaller } = defineAgent({
  card: {
    name: "Nightly report",
    description: "Writes a report each night.",
    skills: [{ id: "report", name: "Report", description: "Writes a report." }],
  },
  graph: () => graph,
});

// Any caller that the agent lets in can read the reports.
app.get("/reports", requireCaller, async (c) => c.json(await forCaller(c.env, NIGHTLY).listTasks()));

export default {
  fetch: app.fetch,
  async scheduled({ scheduledTime }: { scheduledTime: number }, env: Record<string, string>): Promise<void> {
    const day = new Date(scheduledTime).toISOString().slice(0, 10);
    // With the day as its key, a trigger that fires twice starts one task.
    await forCaller(env, NIGHTLY).send(`Write the report for ${day}.`, { idempotencyKey: day, blocking: false });
  },
};
export { Account, Conversation };
