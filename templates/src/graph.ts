import { Annotation, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import type { Outcome } from "langgraph-a2a-worker";

// The state is kept for each conversation, across restarts and deploys.
const State = Annotation.Root({
  ...MessagesAnnotation.spec,
  name: Annotation<string | undefined>,
  structuredResponse: Annotation<Outcome>,
});

function reply({ messages, name }: typeof State.State): typeof State.Update {
  const text = messages.at(-1)?.text ?? "";
  if (!name && messages.length === 1) {
    return { structuredResponse: { status: "input_required", message: "Hello! What is your name?" } };
  }
  const message = name ? `${name}, you said: ${text}` : `Nice to meet you, ${text}.`;
  return { name: name ?? text, structuredResponse: { status: "completed", message } };
}

export const graph = new StateGraph(State).addNode("reply", reply).addEdge(START, "reply").compile();
