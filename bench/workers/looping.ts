import { Annotation, END, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { defineAgent } from "langgraph-a2a-worker";
import { model } from "./graph.ts";

/** A loop of as many steps as its message says, each of which replaces 200 kB of state. It calls the model at its first and last. */

const State = Annotation.Root({ ...MessagesAnnotation.spec, step: Annotation(), document: Annotation() });

const isLast = ({ messages, step }) => step >= Number(messages.at(-1).text);

const { app, Conversation, Account } = defineAgent({
  card: { name: "Looping", description: "Loops.", skills: [] },
  config: { recursionLimit: 10_000 },
  graph: (env) =>
    new StateGraph(State)
      .addNode("rewrite", async ({ messages, step = 0 }) => {
        if (step === 1 || isLast({ messages, step: step + 1 })) await model(env).invoke("Go on.");
        return { step: step + 1, document: Array.from({ length: 5556 }, () => crypto.randomUUID()).join("") };
      })
      .addEdge(START, "rewrite")
      .addConditionalEdges("rewrite", (state) => (isLast(state) ? END : "rewrite"))
      .compile(),
});

export default app;
export { Account, Conversation };
