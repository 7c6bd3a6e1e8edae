import type { Dialect } from "../../protocol/dialect.ts";
import { pythonA2a } from "../../protocol/dialects/python-a2a.ts";
import { isActive, type Message, type TaskEvent } from "../../protocol/model.ts";
import { withUiPart } from "../../protocol/reply-ui.ts";
import { ANSWER_ARTIFACT_ID } from "../../protocol/view.ts";

/**
 * This file holds every workaround for a particular client, so that no code behind `http/` knows of clients. `npm run
 * test:clients` runs the client of each row.
 */

export interface ClientQuirks {
  /** What a stream's last status carries of a completed task's answer. Default: the whole message. */
  closingMessage?: "none" | "as the artifact";
  hideProgress?: boolean;
  /** A 1.0 stream's error is sent as an event of the stream, as it is in earlier versions. */
  errorsInStream?: boolean;
  /** The card's scopes are `[…]` in place of the specification's `{ list: […] }`. */
  bareScopes?: boolean;
  /** A reply's `metadata.ui` is also sent as its last data part. */
  uiAsPart?: boolean;
  /** Takes the place of the dialect that the method's name selects. */
  dialect?: Dialect;
}

const userAgent = (pattern: RegExp) => (request: Request) => pattern.test(request.headers.get("User-Agent") ?? "");

const CLIENTS: [matches: (request: Request) => boolean, quirks: ClientQuirks][] = [
  // LiteLLM 1.114.1 joins every text in a stream.
  [userAgent(/^litellm\//), { closingMessage: "none", hideProgress: true }],
  // Microsoft Agent Framework 1.0.0b261112 shows both the artifact and the closing message.
  [userAgent(/agent-framework-python\//), { closingMessage: "none" }],
  // When Agent Framework is given a custom HTTP client, it looks like Google ADK 2.17.1, which needs the closing
  // message. Agent Framework merges by id, so that message gets the artifact's id.
  [
    (request) => userAgent(/^python-httpx\//)(request) && request.headers.get("A2A-Version") === "1.0",
    { closingMessage: "as the artifact" },
  ],
  // AG-UI's bridge 0.0.6 joins the texts of all status messages.
  [(request) => /a2ui/.test(request.headers.get("X-A2A-Extensions") ?? ""), { hideProgress: true }],
  // The Go SDK 2.3.1 cannot parse `{ list }`, and takes a plain JSON refusal for an empty stream.
  [userAgent(/^Go-http-client\//), { bareScopes: true, errorsInStream: true }],
  // Joule cannot be run in a test, so its capability is played there instead.
  [({ headers }) => headers.has("conversationid"), { uiAsPart: true }],
  // python-a2a 0.5.10 posts to a path of its own, in a dialect of its own.
  [({ url }) => /\/tasks\/send$/.test(url), { dialect: pythonA2a }],
];

export const quirksOf = (request: Request): ClientQuirks =>
  Object.assign({}, ...CLIENTS.flatMap(([matches, quirks]) => (matches(request) ? quirks : [])));

export function dialectFor(dialect: Dialect, { uiAsPart }: ClientQuirks): Dialect {
  if (!uiAsPart) return dialect;
  return {
    ...dialect,
    task: (task) => dialect.task(withUiPart(task)),
    reply: (reply) => dialect.reply(withUiPart(reply)),
    update: (ids, update) => dialect.update(ids, withUiPart(update)),
  };
}

/** A stream's event as this client needs it. */
export function forClient(event: TaskEvent, { closingMessage, hideProgress }: ClientQuirks): TaskEvent {
  if ("task" in event)
    return hideProgress ? { task: { ...event.task, progress: undefined, wakeAt: undefined } } : event;
  if (!("status" in event) || !event.status.message) return event;
  const { state, message } = event.status;
  const withMessage = (shown?: Message): TaskEvent => ({ ...event, status: { ...event.status, message: shown } });
  if (isActive(state) && hideProgress) return withMessage();
  if (state !== "completed" || !closingMessage) return event;
  if (closingMessage === "as the artifact") return withMessage({ ...message, messageId: ANSWER_ARTIFACT_ID });
  // A message with metadata is kept with an empty text, because nothing else would carry that metadata.
  return withMessage(message.metadata && { ...message, parts: [{ text: "" }] });
}
