import { type BaseMessage, BaseMessageChunk } from "@langchain/core/messages";
import { INTERRUPT } from "@langchain/langgraph";
import { asMessages, type RunWatcher } from "../plugin/core.ts";
import type { PluginHooks, PluginTurn } from "../plugin/hooks.ts";
import { isRecord } from "../util/json.ts";
import { RunLog } from "./run-log.ts";
import { detailsOf, ROLLBACKS, type RunDetails, rolledBack } from "./run-record.ts";
import { snapshotAt } from "./state.ts";

/** Turns the chunks of a running graph into the events that its run asked for. */

/** The rest of a message's metadata comes from the owner's config. */
const SHOWN_METADATA = /^(langgraph_|ls_|checkpoint_ns$|thread_id$|tags$|name$)/;

const messagesIn = (values: unknown): BaseMessage[] => asMessages(isRecord(values) && values.messages);

class EventWriter implements RunWatcher {
  readonly modes: string[];
  readonly subgraphs: boolean;
  /** The values with which the turn began, which may have been before a wait or a crash. */
  firstValues: unknown;
  readonly #log: RunLog;
  readonly #details: RunDetails;
  /** For the mode `messages`, each message as far as it has been streamed. */
  readonly #partial = new Map<string | undefined, BaseMessageChunk>();
  #lastValues: unknown;

  constructor(log: RunLog, details: RunDetails) {
    [this.#log, this.#details, this.subgraphs] = [log, details, details.subgraphs];
    const modes = details.modes.map((mode) => mode.replace("-tuple", ""));
    this.modes = modes.filter((mode) => mode !== "messages" || !details.hidesTokens);
  }

  onChunk(namespace: string[], mode: string, chunk: unknown): void {
    const name = [mode, ...namespace].join("|");
    // A question is sent once it is stored, so that an answer cannot come before it is open.
    if (mode !== "custom" && isRecord(chunk) && INTERRUPT in chunk) return;
    if (name === "values") this.#onValues(chunk);
    if (mode === "messages") this.#onMessage(name, ...(chunk as [BaseMessage, object]));
    else if (!this.modes.includes(mode)) return;
    else if (mode === "tools" && isRecord(chunk) && "error" in chunk)
      this.#log.add(name, { ...chunk, error: "The tool failed." });
    else this.#log.add(name, chunk, mode === "values" ? name : undefined);
  }

  /** Without tokens, the messages that the graph added are sent whole, once every guard has seen them. */
  finish(): void {
    if (!this.#details.hidesTokens) return;
    const earlier = new Set(messagesIn(this.firstValues).map(({ id }) => id));
    for (const message of messagesIn(this.#lastValues))
      if (!earlier.has(message.id) && message.type !== "human") this.#onMessage("messages", message, {});
  }

  #onValues(values: unknown): void {
    this.firstValues ??= values;
    this.#lastValues = values;
    this.#log.values = this.#log.listeners.size > 0 ? values : undefined;
    const complete = this.#partial.size > 0 ? messagesIn(values).filter(({ id }) => this.#partial.delete(id)) : [];
    if (complete.length > 0) this.#log.add("messages/complete", complete);
  }

  #onMessage(name: string, message: BaseMessage, all: object): void {
    const metadata = Object.fromEntries(Object.entries(all).filter(([key]) => SHOWN_METADATA.test(key)));
    if (this.#details.modes.includes("messages-tuple")) this.#log.add(name, [message, metadata]);
    if (!this.#details.modes.includes("messages")) return;
    const before = this.#partial.get(message.id);
    if (!before) this.#log.add("messages/metadata", { [String(message.id)]: { metadata } });
    if (BaseMessageChunk.isInstance(message)) {
      this.#partial.set(message.id, before?.concat(message) ?? message);
      this.#log.add("messages/partial", [this.#partial.get(message.id)], `partial ${message.id}`);
    } else this.#log.add("messages/complete", [message]);
  }
}

function noteRollback({ storage }: PluginTurn, erases: RunDetails["erases"]): void {
  const last = storage.checkpointAt(Infinity) ?? "";
  storage.records.set(ROLLBACKS, [...rolledBack(storage), { ...erases, after: erases?.after ?? last, last }]);
}

async function valuesBefore({ storage, steering }: PluginTurn): Promise<unknown> {
  const checkpoint_id = steering?.from ?? storage.checkpointAt(storage.turns.queue[0]?.started?.mark ?? 0);
  return checkpoint_id ? (await snapshotAt(storage, { checkpoint_id })).values : {};
}

export const watchRun: NonNullable<PluginHooks["wrapTurn"]> = async (turn, next) => {
  const details = detailsOf(turn.steering);
  if (!details) return next(turn.request);
  if (details.erases && !turn.resumed) noteRollback(turn, details.erases);
  const writer = new EventWriter(RunLog.of(turn.storage, details.runId), details);
  if (details.hidesTokens && turn.resumed) writer.firstValues = await valuesBefore(turn);
  const result = await next(turn.request, writer);
  if (!result.suspension) writer.finish();
  return result;
};
