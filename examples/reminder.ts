// npm start -- examples/reminder.ts
import { AIMessage } from "@langchain/core/messages";
import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { defineAgent, getTurn, sleep } from "langgraph-a2a-worker";

const UNIT_MS: Record<string, number> = { second: 1000, minute: 60_000, hour: 3_600_000, day: 86_400_000 };

const graph = new StateGraph(MessagesAnnotation)
  .addNode("remind", async ({ messages }, config) => {
    const [, count, unit = "", what] =
      /in (\d+) (second|minute|hour|day)s? (.+)/i.exec(messages.at(-1)?.text ?? "") ?? [];
    if (!what) return { messages: [new AIMessage('Say, for example: "Remind me in 5 seconds to stretch".')] };

    // Nothing runs meanwhile, and the task goes on even after a restart or a deploy.
    await sleep(Number(count) * (UNIT_MS[unit.toLowerCase()] ?? 0));

    // The store is this caller's own, in all of its conversations.
    await config.store?.put(["reminders"], getTurn(config).taskId, { what });
    const given = (await config.store?.search(["reminders"], { limit: 1000 }))?.length;
    return { messages: [new AIMessage(`This is reminder number ${given}: ${what}`)] };
  })
  .addEdge(START, "remind")
  .compile();

const { app, Conversation, Account } = defineAgent({
  card: {
    name: "Reminder",
    description: "Reminds you of something later.",
    skills: [
      {
        id: "remind",
        name: "Remind",
        description: "Waits, and then reminds you.",
        examples: ["Remind me in 5 seconds to stretch"],
      },
    ],
  },
  graph: () => graph,
});

export default app;
export { Account, Conversation };
