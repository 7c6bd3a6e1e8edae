import { Annotation, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { defineAgent, getTurn } from "langgraph-a2a-worker";

/** The agent that the official conformance kit expects. The kit picks a behaviour by the start of a message's id. */

const completed = (message = "", more = {}) => ({ status: "completed", message, ...more });
const attach = (part) => (turn) => turn.artifact({ parts: [part] }) ?? completed();
const file = { filename: "output.txt", mediaType: "text/plain" };

const BEHAVIOURS = {
  "tck-artifact-text": () => completed("Generated text content"),
  "tck-artifact-file-url": attach({ url: "https://example.com/output.txt", ...file }),
  "tck-artifact-file": attach({ bytes: btoa("content"), ...file }),
  "tck-artifact-data": attach({ data: { key: "value", count: 42 } }),
  "tck-message-response": () => completed("Direct message response", { asMessage: true }),
  "tck-input-required": () => ({ status: "input_required", message: "Tell me more." }),
  "tck-reject-task": () => ({ status: "rejected", message: "rejected" }),
  "tck-stream-artifact-text": () => completed("Streamed text content"),
  "tck-stream-artifact-file": attach({ bytes: btoa("content"), ...file }),
  "tck-stream-artifact-chunked"(turn) {
    turn.artifact({ artifactId: "chunks", parts: [{ text: "chunk-1 " }], lastChunk: false });
    turn.artifact({ artifactId: "chunks", parts: [{ text: "chunk-2" }], append: true });
    return completed();
  },
  "tck-": () => completed("Hello from TCK"),
  "test-resubscribe-message-id": () => scheduler.wait(4500).then(() => completed("Done.")),
  // The 0.3 kit continues and cancels the tasks that it makes, so they stay open.
  "": () => ({ status: "input_required", message: "Anything else?" }),
};

const graph = new StateGraph(Annotation.Root({ ...MessagesAnnotation.spec, structuredResponse: Annotation() }))
  .addNode("act", async (_, config) => {
    const turn = getTurn(config);
    const [, behave] = Object.entries(BEHAVIOURS).find(([prefix]) => turn.messageId.startsWith(prefix));
    return { structuredResponse: await behave(turn) };
  })
  .addEdge(START, "act")
  .compile();

const { app, Conversation, Account } = defineAgent({
  card: {
    name: "Conformance",
    description: "The conformance kit's counterpart.",
    skills: [{ id: "kit", name: "Kit", description: "Plays its part." }],
  },
  extendedCard: { description: "The conformance kit's counterpart, at length." },
  graph: () => graph,
  // One named caller, since anonymous ones cannot list tasks across contexts.
  authenticate: () => "kit",
});

export default app;
export { Account, Conversation };
