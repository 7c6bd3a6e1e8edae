import type { HumanMessage } from "@langchain/core/messages";
import { derivedUuid } from "../protocol/ids.ts";
import type { Part } from "../protocol/model.ts";
import { asMessages, toHumanMessage } from "./outcome/content-blocks.ts";
import type { Steering } from "./steering.ts";

/** The id of a turn's last human message. An A2A message's id may repeat, so such a turn has one of our own. */
export const lastMessageId = (steering: Steering | undefined, ownId: string): string =>
  steering?.messages?.at(-1)?.id ?? ownId;

/** The human messages that a turn adds. One whose id the state already holds is left out, because it would replace that one. */
export async function newMessages(
  parts: Part[],
  { messages = [{ parts: parts.length }] }: Steering = {},
  ownId: string,
  storedMessages: () => Promise<unknown>,
): Promise<HumanMessage[]> {
  const known = new Set(messages.some(({ id }) => id) ? asMessages(await storedMessages()).map(({ id }) => id) : []);
  const rest = [...parts];
  return messages
    .map(({ id, parts: count }, at) =>
      toHumanMessage(rest.splice(0, count), id ?? (at === messages.length - 1 ? ownId : derivedUuid(ownId, at))),
    )
    .filter(({ id }) => !known.has(id) && known.add(id));
}
