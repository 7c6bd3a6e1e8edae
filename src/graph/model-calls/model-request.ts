import { AIMessage, type BaseMessage, type ToolMessage } from "@langchain/core/messages";
import { derivedUuid } from "../../protocol/ids.ts";
import * as edits from "./message-edits.ts";
import { wellFormed } from "./well-formed.ts";

const EDITS = {
  "replace by a note": edits.replacedByNote,
  "remove files": edits.withoutFiles,
  "remove linked files": edits.withoutLinkedFiles,
  "remove reasoning": edits.withoutReasoning,
  "keep only words": edits.wordsAlone,
  "leave out": (): undefined => undefined,
};

/** A change to a request. It names messages by key, so it can be stored and applied to a later request. */
export interface Mend {
  action: keyof typeof EDITS | "pair calls and results";
  /** The keys of the messages that it changes. */
  keys?: string[];
  /** If this is set in place of `keys`, the mend changes all messages before the one with this key. */
  before?: string;
}

export interface RequestEntry {
  /** The message's id, or a hash of a message that has none. */
  key: string;
  message: BaseMessage;
  /** Where it stands: in an earlier turn, as the turn's own message, or after that. */
  place: "system" | "earlier" | "own" | "later";
}

export const sizeOf = (entries: RequestEntry[]): number =>
  entries.reduce((sum, { message }) => {
    const { content, tool_calls = [] } = message as AIMessage;
    const calls = tool_calls.length > 0 ? JSON.stringify(tool_calls).length : 0;
    return sum + calls + (typeof content === "string" ? content : JSON.stringify(content)).length;
  }, 0);

/** The messages of one model call. Mending gives a new request, and never changes the graph's own objects. */
export class ModelRequest {
  readonly entries: RequestEntry[];
  readonly #pairsCalls: boolean;

  private constructor(entries: RequestEntry[], pairsCalls: boolean) {
    this.entries = entries;
    this.#pairsCalls = pairsCalls;
  }

  /**
   * The turn starts at the message with the id `ownId`. If the graph built its own messages and none has that id, the
   * turn starts at the last human message.
   */
  static of(messages: BaseMessage[], ownId: string): ModelRequest {
    const ownIndex = messages.findIndex(({ id }) => id === ownId);
    const turnStart = ownIndex >= 0 ? ownIndex : messages.findLastIndex(({ type }) => type === "human");
    const copies = new Map<string, number>();
    const entries = messages.map((message, index): RequestEntry => {
      const name = message.id ?? derivedUuid(message.content, (message as ToolMessage).tool_call_id);
      const copy = copies.get(name) ?? 0;
      copies.set(name, copy + 1);
      const inTurn = message.type === "human" ? "own" : "later";
      const place = message.type === "system" ? "system" : index < turnStart ? "earlier" : inTurn;
      return { key: copy > 0 ? `${name} ${copy}` : name, message, place };
    });
    return new ModelRequest(entries, false);
  }

  get messages(): BaseMessage[] {
    const messages = this.entries.map(({ message }) => message);
    return this.#pairsCalls ? wellFormed(messages) : messages;
  }

  get hasFiles(): boolean {
    return this.entries.some(({ message }) => edits.hasFile(message));
  }

  at(...places: RequestEntry["place"][]): RequestEntry[] {
    return this.entries.filter(({ place }) => places.includes(place));
  }

  /** The entries after the model's last reply, which no provider is known to have accepted. */
  get unanswered(): RequestEntry[] {
    return this.entries.slice(this.entries.findLastIndex(({ message }) => AIMessage.isInstance(message)) + 1);
  }

  /** Gives this same request if the mend changes nothing. The turn's own message and system messages are never changed. */
  mended({ action, keys = [], before }: Mend): ModelRequest {
    if (action === "pair calls and results") {
      const paired = new ModelRequest(this.entries, true);
      return this.#pairsCalls || isSameList(paired.messages, this.messages) ? this : paired;
    }
    const end = this.entries.findIndex(({ key }) => key === before);
    const entries = this.entries.flatMap((entry, index) => {
      const isTargeted = (index < end || keys.includes(entry.key)) && ["earlier", "later"].includes(entry.place);
      const message = isTargeted ? EDITS[action](entry.message) : entry.message;
      return message === entry.message ? entry : message ? { ...entry, message } : [];
    });
    return isSameList(entries, this.entries) ? this : new ModelRequest(entries, this.#pairsCalls);
  }

  mendedByAll(mends: Mend[]): ModelRequest {
    return mends.reduce<ModelRequest>((request, mend) => request.mended(mend), this);
  }
}

const isSameList = (a: unknown[], b: unknown[]): boolean =>
  a.length === b.length && a.every((item, index) => item === b[index]);
