import type { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { AIMessage, type BaseMessage, SystemMessage } from "@langchain/core/messages";
import type { RunnableConfig } from "@langchain/core/runnables";
import type { StructuredToolInterface } from "@langchain/core/tools";
import { convertToOpenAITool } from "@langchain/core/utils/function_calling";
import { toJsonSchema } from "@langchain/core/utils/json_schema";
import { type Outcome, outcomeSchema, SetupError } from "../index.ts";
import { currentTurn } from "./history.ts";
import { today } from "./rates.ts";
import { CONVERT_TOOL } from "./tools.ts";
import { OUTCOME_TOOL, statedOutcome, toolResults } from "./turn-outcome.ts";

const instructions =
  (): string => `You convert currencies at the European Central Bank's reference rates. Today is ${today()}.
- Never work out or recall a figure. Call ${CONVERT_TOOL} for every conversion and rate, follow-ups too.
- Take what a follow-up leaves out from the conversation so far.
- End every turn by calling ${OUTCOME_TOOL}, with status before message.
- After a conversion, the status is completed and the message is the tool's text, word for word.
- If a currency is missing, or an amount, a currency or a date can be read in two ways, do not guess: ask, with the status input_required, and offer the choices.
- Politely decline anything that is not about exchange rates, with the status rejected.`;

/** For a step with its retries. Joule waits a minute for the whole turn. */
const DEADLINE_MS = 30_000;
const WORDING_DEADLINE_MS = 10_000;

const REMINDER = `Your last reply could not be read. Reply only by calling a tool with valid JSON, and end with ${OUTCOME_TOOL}.`;

const outcomeTool = {
  type: "function",
  function: { name: OUTCOME_TOOL, description: outcomeSchema.description, parameters: toJsonSchema(outcomeSchema) },
};

const ending = (outcome: Outcome): AIMessage => new AIMessage(JSON.stringify(outcome));

/** Asks the model for its next step: tool calls, or the outcome. Never both, so no call is left without a result. */
export function modelCaller(
  model: BaseChatModel,
  tools: StructuredToolInterface[],
): (messages: BaseMessage[], config: RunnableConfig) => Promise<AIMessage> {
  const definitions = [...tools.map((tool) => convertToOpenAITool(tool)), outcomeTool];
  const bound = model.bindTools?.(definitions, { tool_choice: "required" }) ?? model;

  return async (messages, config) => {
    // With a tool's result the turn can end without the model's wording, so that gets one short try.
    const afterTool = messages.at(-1)?.type === "tool";
    const answered = afterTool && toolResults(currentTurn(messages)).length > 0;
    const prompts = answered ? [instructions()] : [instructions(), `${instructions()}\n${REMINDER}`];
    const deadline = AbortSignal.timeout(answered ? WORDING_DEADLINE_MS : DEADLINE_MS);
    const signal = AbortSignal.any([deadline, config.signal ?? deadline]);
    for (const prompt of prompts) {
      const reply = await bound
        .invoke([new SystemMessage(prompt), ...messages], { ...config, signal })
        .catch((error) => {
          if (answered) return new AIMessage("");
          throw explained(deadline.aborted ? deadline.reason : error);
        });
      const { id, response_metadata, tool_calls = [], additional_kwargs } = reply;
      const calls = tool_calls.filter(({ name }) => name !== OUTCOME_TOOL);
      if (calls.length > 0)
        return new AIMessage({ id, content: "", tool_calls: calls, response_metadata, additional_kwargs });
      const { refusal, reasoning_content } = additional_kwargs;
      const outcome = statedOutcome(reply);
      if (outcome)
        return Object.assign(ending(outcome), { response_metadata, additional_kwargs: { reasoning_content } });
      if (refusal || Reflect.get(response_metadata, "finish_reason") === "content_filter") {
        return ending({ status: "error", message: `The model refused this request. ${refusal ?? ""}`.trim() });
      }
    }
    return new AIMessage("");
  };
}

const NOT_FOUND =
  "The model was not found, or the key has no access to it. The agent's owner must check OPENAI_MODEL and OPENAI_BASE_URL.";

/** What to tell the caller, by an error's code, or else its status or name. */
const ADVICE: Record<string, string> = {
  unsupported_country_region_territory:
    "The model's provider does not serve the country or region that the agent called from. Its owner can set OPENAI_BASE_URL to a provider or gateway that does.",
  model_not_found: NOT_FOUND,
  401: "The model's provider refused the agent's key. Its owner must check OPENAI_API_KEY or AICORE_SERVICE_KEY.",
  403: "The model's provider denied access. The agent's owner must check what OPENAI_API_KEY is allowed to use.",
  404: NOT_FOUND,
  429: "The model is over its rate limit or quota. Try again later.",
  TimeoutError: "The model did not answer in time. Try again later.",
};

/** A provider's own message can quote the key, so only the kind of failure is told. */
function explained(error: unknown): unknown {
  const { code, status, name } = error as { code?: string; status?: number; name?: string };
  const advice = [code, status, name].map((key) => ADVICE[String(key)]).find((text) => typeof text === "string");
  return advice ? new SetupError(advice, { cause: new Error(`${name} ${status ?? ""} ${code ?? ""}`) }) : error;
}
