import type { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { AIMessage, type BaseMessage, RemoveMessage } from "@langchain/core/messages";
import { Annotation, END, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { ToolNode, toolsCondition } from "@langchain/langgraph/prebuilt";
import { type AgentOptions, getTurn, type Outcome } from "../index.ts";
import { latestFiles, withoutFiles } from "./csv/attachment.ts";
import { whyUnreadable } from "./csv/decode.ts";
import { readByRules } from "./embedded/model.ts";
import { answerFrom, toolResults } from "./jobs/answer.ts";
import { modelReader } from "./model/ask-model.ts";
import { choicesInQuestion } from "./model/outcome-tool.ts";
import type { Rates } from "./rates/rates.ts";
import { readData } from "./request/data-request.ts";
import { currentTurn, recentTurns } from "./request/history.ts";
import { saying } from "./request/reading.ts";
import { currencyTools } from "./tools.ts";

const State = Annotation.Root({ ...MessagesAnnotation.spec, structuredResponse: Annotation<Outcome> });

/** A model reads the request and picks the tools. The answer is made of their results, so it cannot invent a figure. */
export function currencyGraph(
  model: BaseChatModel | undefined,
  rates: Rates,
): Awaited<ReturnType<AgentOptions["graph"]>> {
  const tools = currencyTools(rates);
  const read = model ? modelReader(model, tools) : readByRules;

  return new StateGraph(State)
    .addNode("agent", async ({ messages }, config) => {
      const unreadable = latestFiles(currentTurn(messages)).map(whyUnreadable).find(Boolean);
      const { reply, outcome } =
        (unreadable ? saying({ status: "input_required", message: unreadable }) : undefined) ??
        readData(getTurn(config)) ??
        (await read(recentTurns(messages).map(withoutFiles), config));
      const choices = model && outcome?.status === "input_required" ? choicesInQuestion(outcome.message) : [];
      if (choices.length > 1) getTurn(config).show({ choices });
      return outcome ? finish(messages, outcome, reply) : { messages: [reply] };
    })
    .addNode("tools", new ToolNode(tools))
    .addNode("answer", ({ messages }, config) => {
      const [, call, ...results] = currentTurn(messages);
      const choices = toolResults(results).find(({ choices }) => choices?.length)?.choices;
      if (choices) getTurn(config).show({ choices });
      // The model remembers the tools' own words, which never quote a file.
      const content = results.map(({ text }) => text).join("\n");
      const additional_kwargs = { reasoning_content: call?.additional_kwargs.reasoning_content };
      return finish(messages, answerFrom(toolResults(results)), new AIMessage({ content, additional_kwargs }));
    })
    .addEdge(START, "agent")
    .addConditionalEdges("agent", toolsCondition, ["tools", END])
    .addEdge("tools", "answer")
    .compile();
}

/** Ends the turn, and forgets what has left the window. */
function finish(messages: BaseMessage[], outcome: Outcome, reply: AIMessage): typeof State.Update {
  const forgotten = messages.slice(0, -recentTurns(messages).length).map(({ id = "" }) => new RemoveMessage({ id }));
  return { messages: [...forgotten, reply], structuredResponse: outcome };
}
