import { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { AIMessage, type BaseMessage, type ToolCall } from "@langchain/core/messages";
import type { ChatResult } from "@langchain/core/outputs";
import { getConfig } from "@langchain/langgraph";
import { getTurn } from "../../index.ts";
import type { ConversionRequest } from "../convert.ts";
import { WINDOW_TURNS } from "../history.ts";
import { today } from "../rates.ts";
import { CONVERT_TOOL, LIST_TOOL } from "../tools.ts";
import { OUTCOME_TOOL } from "../turn-outcome.ts";
import { nextAction } from "./dialogue.ts";
import { type DialogueState, EMPTY_STATE, type Slot } from "./dialogue-state.ts";

/** A rule-based chat model, so that the agent converts without a key. It calls the same tools as a real one. */
export class EmbeddedModel extends BaseChatModel {
  _llmType(): string {
    return "embedded";
  }

  async _generate(messages: BaseMessage[]): Promise<ChatResult> {
    const { frame, call } = reply(messages);
    // A message's metadata is the model's only memory.
    const message = new AIMessage({
      content: "",
      tool_calls: [{ id: crypto.randomUUID(), ...call }],
      response_metadata: { frame },
    });
    return { generations: [{ text: "", message }] };
  }
}

/** What the user said. LiteLLM sends a whole chat as one text, with a role before each message. */
function userTurns(text: string): string[] {
  const [before, ...pieces] = text.split(/^(user|assistant|system|developer|tool): /m);
  const turns = pieces.filter((_, index) => index % 2 === 1 && pieces[index - 1] === "user");
  return before || turns.length === 0 ? [text] : turns.slice(-WINDOW_TURNS);
}

function reply(messages: BaseMessage[]): { frame?: DialogueState; call: ToolCall } {
  const last = messages.at(-1);
  if (last?.type === "tool") return { call: { name: OUTCOME_TOOL, args: { status: "completed", message: last.text } } };
  // The caller's own words, without what Google ADK passes on from other agents.
  const [first = "", ...later] = userTurns(getTurn(getConfig()).text);
  const opening = nextAction(messages.map(frameOf).findLast(Boolean) ?? EMPTY_STATE, first, today());
  const move = later.reduce(({ frame }, text) => nextAction(frame, text, today()), opening);
  const call =
    "convert" in move
      ? { name: CONVERT_TOOL, args: move.convert }
      : "list" in move
        ? { name: LIST_TOOL, args: {} }
        : { name: OUTCOME_TOOL, args: move.outcome };
  return { frame: move.frame, call };
}

/** The dialogue state that a message left. A conversion that came as data left none, but can be followed up all the same. */
function frameOf(message: BaseMessage): DialogueState | undefined {
  if (!AIMessage.isInstance(message)) return undefined;
  const request = message.tool_calls?.findLast(({ name }) => name === CONVERT_TOOL)?.args as
    | ConversionRequest
    | undefined;
  const slot = (value: string): Slot => ({ said: value, values: [value] });
  const given = (value: string | undefined): Slot | undefined => (value === undefined ? undefined : slot(value));
  const remembered = message.response_metadata.frame as DialogueState | undefined;
  return (
    remembered ??
    (request && {
      amount: given(request.amount),
      from: slot(request.from),
      to: request.to.map(slot),
      date: given(request.date),
    })
  );
}
