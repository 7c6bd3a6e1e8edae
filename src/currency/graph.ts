import type { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { AIMessage, type BaseMessage, RemoveMessage } from "@langchain/core/messages";
import { Annotation, END, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { ToolNode, toolsCondition } from "@langchain/langgraph/prebuilt";
import { type AgentOptions, getTurn, type Outcome } from "../index.ts";
import { modelCaller } from "./ask-model.ts";
import { dataRequests, readDataRequests } from "./data-request.ts";
import { currentTurn, recentTurns } from "./history.ts";
import type { Rates } from "./rates.ts";
import { currencyTools } from "./tools.ts";
import { turnOutcome } from "./turn-outcome.ts";

const State = Annotation.Root({ ...MessagesAnnotation.spec, structuredResponse: Annotation<Outcome> });

/** A tool-calling loop whose structured output decides between a question and an answer. */
export function currencyGraph(model: BaseChatModel, rates: Rates): Awaited<ReturnType<AgentOptions["graph"]>> {
  const tools = currencyTools(rates);
  const askModel = modelCaller(model, tools);

  return new StateGraph(State)
    .addNode("agent", async ({ messages }, config) => {
      const { parts } = getTurn(config);
      const fromData = dataRequests(parts).length > 0;
      if (fromData && messages.at(-1)?.type === "tool") return finish(messages, new AIMessage(""));
      const reply = fromData ? readDataRequests(parts) : await askModel(recentTurns(messages), config);
      return reply.tool_calls?.length ? { messages: [reply] } : finish(messages, reply);
    })
    .addNode("tools", new ToolNode(tools))
    .addEdge(START, "agent")
    .addConditionalEdges("agent", toolsCondition, ["tools", END])
    .addEdge("tools", "agent")
    .compile();
}

/** Ends the turn, remembers what the user was really told, and forgets what has left the window. */
function finish(messages: BaseMessage[], reply: AIMessage): typeof State.Update {
  const outcome = turnOutcome([...currentTurn(messages), reply]);
  const forgotten = messages.slice(0, -recentTurns(messages).length).map(({ id = "" }) => new RemoveMessage({ id }));
  const { response_metadata, additional_kwargs } = reply;
  const told = new AIMessage({ content: outcome.message, response_metadata, additional_kwargs });
  return { messages: [...forgotten, told], structuredResponse: outcome };
}
