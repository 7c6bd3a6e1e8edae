import type { Message, Metadata, TaskStatus } from "./model.ts";

/** What a reply offers beside its text. It travels in the message's `metadata.ui`. */

export interface ReplyCard {
  title: string;
  subtitle?: string;
  fields?: { label: string; value: string | number }[];
  /** An http or https address that the card links to. */
  url?: string;
}

export interface ReplyUi {
  card?: ReplyCard;
  /** Texts that the user can send with one click. */
  choices?: string[];
  /** The JSON Schema of a question whose answer is an object. */
  form?: object;
}

export const uiOf = (message: Pick<Message, "metadata"> | undefined): ReplyUi => message?.metadata?.ui ?? {};

/** A message's metadata without its `ui`, if any is left. That belongs to an extension, such as a demand for payment. */
export function extensionMetadata(message: Message | undefined): Metadata | undefined {
  const { ui: _, ...rest } = message?.metadata ?? {};
  return Object.keys(rest).length > 0 ? rest : undefined;
}

/** Repeats a status message's `ui` as its last part, since a data part is what a Joule capability is known to read. */
export function withUiPart<Holder extends object>(holder: Holder & { status?: TaskStatus }): Holder {
  const message = holder.status?.message;
  if (!message?.metadata?.ui) return holder;
  const parts = [...message.parts, { data: { ui: message.metadata.ui } }];
  return { ...holder, status: { ...holder.status, message: { ...message, parts } } };
}
