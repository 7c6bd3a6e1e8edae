// npm start -- examples/gateway.ts --port 8788 --var AGENT_URLS:http://localhost:8787
import { AIMessage } from "@langchain/core/messages";
import type { StructuredToolInterface } from "@langchain/core/tools";
import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { ToolNode, toolsCondition } from "@langchain/langgraph/prebuilt";
import { defineAgent, SetupError } from "langgraph-a2a-worker";
import { remoteAgent } from "langgraph-a2a-worker/delegate";

const stems = (text: string): string[] => text.toLowerCase().match(/(?<!\p{L})\p{L}{4}/gu) ?? [];

/** The agent whose skills share most words with a request. With a model, `createAgent({ model, tools })` does all of this. */
function bestFor(request: string, tools: StructuredToolInterface[]): StructuredToolInterface | undefined {
  const score = ({ description }: StructuredToolInterface): number =>
    stems(request).filter((stem) => stems(description).includes(stem)).length;
  return tools.filter(score).sort((a, b) => score(b) - score(a))[0];
}

async function gateway({ AGENT_URLS }: { AGENT_URLS?: string }) {
  const urls = AGENT_URLS?.match(/[^\s,]+/g);
  if (!urls) throw new SetupError("AGENT_URLS is not set. Set it to the agents' URLs, separated by commas.");
  const tools = await Promise.all(urls.map((url) => remoteAgent({ url })));

  function route({ messages }: typeof MessagesAnnotation.State): typeof MessagesAnnotation.Update {
    const { type, text } = messages.at(-1) ?? new AIMessage("");
    if (type === "tool") {
      // The marks around a reply are for a model, and there is none here.
      const words = /<untrusted>\n(.*)\n<\/untrusted>$/s.exec(text)?.[1];
      return { messages: [new AIMessage(text.startsWith("Error") ? `That did not work: ${words}` : (words ?? text))] };
    }
    // A follow-up that fits no skill stays with the agent that had the last request.
    const name = bestFor(text, tools)?.name ?? messages.findLast((message) => message.type === "tool")?.name;
    if (!name)
      return {
        messages: [new AIMessage(`None of my agents does that. I have: ${tools.map((tool) => tool.name).join(", ")}.`)],
      };
    return {
      messages: [
        new AIMessage({ content: "", tool_calls: [{ id: crypto.randomUUID(), name, args: { message: text } }] }),
      ],
    };
  }

  return new StateGraph(MessagesAnnotation)
    .addNode("route", route)
    .addNode("tools", new ToolNode(tools))
    .addEdge(START, "route")
    .addConditionalEdges("route", toolsCondition)
    .addEdge("tools", "route")
    .compile();
}

const { app, Conversation, Account } = defineAgent({
  card: {
    name: "Gateway",
    description: "Passes each request to the agent whose skills fit it.",
    skills: [{ id: "route", name: "Route", description: "Passes a request on." }],
  },
  graph: gateway,
});

export default app;
export { Account, Conversation };
