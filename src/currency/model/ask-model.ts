import type { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { type BaseMessage, SystemMessage, type ToolCall } from "@langchain/core/messages";
import type { StructuredToolInterface } from "@langchain/core/tools";
import { convertToOpenAITool } from "@langchain/core/utils/function_calling";
import { z } from "zod";
import type { Item } from "../jobs/convert.ts";
import { calling, type Reader, saying } from "../request/reading.ts";
import { today } from "../text/days.ts";
import { explained } from "./errors.ts";
import { OUTCOME_TOOL, outcomeTool, statedOutcome } from "./outcome-tool.ts";

const instructions = (): string => `You read requests about exchange rates, and call tools. Today is ${today()}.
- The user gets the tools' results as they are. You get no further step, so make every call that is needed at once.
- Never work out or recall a figure. Call a tool for every conversion and rate, follow-ups too.
- Take what a follow-up leaves out from the conversation. A request that names both currencies starts afresh.
- A JSON object in a message is part of the request.
- If a currency is missing, or an amount, a currency or a date can be read in two ways, do not guess: call ${OUTCOME_TOOL}.
- For a future day, call the tool all the same. It says that it cannot forecast.`;

/** For a request with its retries. Joule waits a minute for the whole turn. */
const DEADLINE_MS = 30_000;
const UNREADABLE = "The model's reply could not be read, or it answered without looking up a rate. Please ask again.";

/** Reads a request with a language model, which gets a second try if its first reply is of no use. */
export function modelReader(model: BaseChatModel, tools: StructuredToolInterface[]): Reader {
  const definitions = [...tools.map((tool) => convertToOpenAITool(tool)), outcomeTool()];
  const bound = model.bindTools?.(definitions, { tool_choice: "required" }) ?? model;
  const faultOf = ({ name, args }: ToolCall): string | undefined => {
    const schema = tools.find((tool) => tool.name === name)?.schema as z.ZodType | undefined;
    const error = schema?.safeParse(args).error;
    return schema ? error && z.prettifyError(error) : "There is no such tool.";
  };

  return async (messages, config) => {
    const deadline = AbortSignal.timeout(DEADLINE_MS);
    const signal = AbortSignal.any([deadline, config.signal ?? deadline]);
    let reminder = "";
    for (let tries = 0; tries < 2; tries++) {
      const reply = await bound
        .invoke([new SystemMessage(instructions() + reminder), ...messages], { ...config, signal })
        .catch((error) => {
          throw explained(deadline.aborted ? deadline.reason : error);
        });
      const { response_metadata, additional_kwargs, tool_calls = [], invalid_tool_calls = [] } = reply;
      const { refusal, reasoning_content } = additional_kwargs;
      const calls = tool_calls.filter(({ name }) => name !== OUTCOME_TOOL).map(tidied);
      const faults = calls.flatMap((call) => faultOf(call) ?? ownFigure(call, messages) ?? []);
      const outcome = statedOutcome(reply);
      // A question beside its calls means that they are only part of the request.
      if (outcome && (calls.length === 0 || outcome.status === "input_required"))
        return saying(outcome, { additional_kwargs: { reasoning_content } });
      if (calls.length > 0 && faults.length + invalid_tool_calls.length === 0)
        return calling(calls, { response_metadata, additional_kwargs });

      if (refusal || Reflect.get(response_metadata, "finish_reason") === "content_filter")
        return saying({ status: "error", message: "The model refused this request." });
      reminder = `\nYour last reply was of no use. Reply only by calling tools, with valid JSON. ${faults.join(" ")}`;
    }
    return saying({ status: "error", message: UNREADABLE });
  };
}

/** Models send null or an empty text for what they leave out, a number for an amount, and one code for a list. */
function tidied(call: ToolCall): ToolCall {
  const args = Object.fromEntries(Object.entries(call.args).filter(([, value]) => value !== null && value !== ""));
  if (typeof args.amount === "number") args.amount = String(args.amount);
  if (typeof args.to === "string") args.to = [args.to];
  return { ...call, args };
}

/** To its own currency an amount needs no rate, so one that the user never wrote would be delivered as it is. */
function ownFigure({ args }: ToolCall, messages: BaseMessage[]): string | undefined {
  const digits = (text: string): string => text.replace(/\D/g, "");
  const written = messages.flatMap(({ type, text }) => (type === "human" ? digits(text) : [])).join(" ");
  const isOwn = ({ amount = "", from }: Partial<Item>): boolean =>
    args.to?.includes(from) && !written.includes(digits(amount).replace(/^0+|0+$/g, ""));
  return [args, ...(args.plus ?? [])].some(isOwn) ? "Pass only amounts that the user gave." : undefined;
}
