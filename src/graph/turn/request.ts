import type { Caller, Metadata, Part } from "../../protocol/model.ts";

/** The message that a run answers, and who sent it. */
export interface TurnRequest {
  caller: Caller;
  contextId: string;
  taskId: string;
  messageId: string;
  /** The caller's own words, without the remarks that Google ADK passes on from other agents. */
  text: string;
  parts: Part[];
  /** The message's metadata. */
  metadata: Metadata;
  referenceTaskIds: string[];
  /** The URIs of the card's extensions that the caller activated. */
  extensions: string[];
  /** Names this turn in the log and in a failure's text. */
  requestId: string;
  /** The caller's W3C trace context, to pass on to what you call. */
  traceparent?: string;
}
