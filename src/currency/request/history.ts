import type { BaseMessage } from "@langchain/core/messages";

/** How many turns the agent remembers. */
export const WINDOW_TURNS = 8;

const turnStarts = (messages: BaseMessage[]): number[] =>
  messages.flatMap((message, index) => (message.type === "human" ? index : []));

/** The latest turns. A cut is always at a human message, so it never parts a tool call from its result. */
export const recentTurns = (messages: BaseMessage[], turns = WINDOW_TURNS): BaseMessage[] =>
  messages.slice(turnStarts(messages).at(-turns) ?? 0);

export const currentTurn = (messages: BaseMessage[]): BaseMessage[] => recentTurns(messages, 1);
