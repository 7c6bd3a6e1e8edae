// npm start -- examples/smallest.ts
import { entrypoint } from "@langchain/langgraph";
import { defineAgent } from "langgraph-a2a-worker";

const { app, Conversation, Account } = defineAgent({
  card: {
    name: "Shouter",
    description: "Says it back, louder.",
    skills: [{ id: "shout", name: "Shout", description: "Repeats a text in capitals." }],
  },
  graph: () => entrypoint("shout", (text: string) => `${text.toUpperCase()}!`),
  input: ({ text }) => text,
});

export default app;
export { Account, Conversation };
