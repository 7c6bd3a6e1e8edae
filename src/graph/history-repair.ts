import { BaseMessage, ToolMessage } from "@langchain/core/messages";
import { END } from "@langchain/langgraph";
import { DeltaSnapshot } from "@langchain/langgraph-checkpoint";
import { MessageCache } from "../checkpoint/message-cache.ts";
import type { ThreadStore } from "../checkpoint/thread-store.ts";
import type { Graph } from "./compiled-graph.ts";
import { lastRemedy, type ProviderRefusal, type Remedy, remediesFor } from "./history/remedies.ts";
import { wellFormed } from "./history/well-formed.ts";

/** The channels in which graphs keep what they send to a model. */
const HISTORY_CHANNEL = /messages|history/i;

/** The messages in the latest checkpoint of the graph, whose `ns` is empty, or of a subgraph. */
interface History {
  ns: string;
  checkpointId: string;
  channel: string;
  messages: BaseMessage[];
  /** Results that finished tools have written since. */
  finished: ToolMessage[];
}

const isMessageList = (value: unknown): value is BaseMessage[] =>
  Array.isArray(value) && value.length > 0 && value.every(BaseMessage.isInstance);

/** One rule, for any graph: what makes a provider refuse a history does not stay in it. An ordinary turn needs none of this. */
export class HistoryRepair {
  readonly #graph: Graph;
  readonly #thread: ThreadStore;
  /** The step that was refused, with its histories before any remedy, and what is left to try. */
  #refused: { histories: History[]; remedies: Remedy[] } | undefined;

  constructor(graph: Graph, thread: ThreadStore) {
    this.#graph = graph;
    this.#thread = thread;
  }

  /** Closes the step at which an earlier turn was canceled or failed, keeping what its nodes and tools had finished. */
  async closeAbandonedStep(): Promise<void> {
    const namespaces = this.#unfinishedNamespaces();
    if (Object.keys(this.#graph.channels).some((channel) => HISTORY_CHANNEL.test(channel)))
      await this.#applyFinishedWrites();
    const histories = await this.#read(namespaces);
    const closed = histories.map((history) => ({
      ...history,
      messages: wellFormed(history.messages, history.finished),
    }));
    for (const [index, history] of histories.entries()) {
      const inner = closed.filter(({ ns, channel }) => history.ns === "" && ns !== "" && channel === history.channel);
      this.#store(history, withSubgraphCalls(closed[index]?.messages ?? [], inner));
    }
  }

  /** Applies the next remedy for a refusal in a namespace, and takes back the last. Says whether there was one. */
  async tryNextRemedy(ns: string, refusal: ProviderRefusal): Promise<boolean> {
    if (await this.#noteRefusal(ns, refusal)) return true;
    const { histories = [], remedies = [] } = this.#refused ?? {};
    for (let remedy = remedies.shift(); remedy; remedy = remedies.shift()) {
      const { messages } = refusedHistory(histories, ns);
      if (!same(messages, applied(remedy, messages))) return this.#applyToAll(remedy);
    }
    return false;
  }

  /** Takes back what did not help, and takes out the message that is left to blame. */
  async giveUp(ns: string, refusal: ProviderRefusal): Promise<void> {
    await this.#noteRefusal(ns, refusal);
    this.#applyToAll(lastRemedy(refusedHistory(this.#refused?.histories ?? [], ns).messages, refusal));
  }

  /** Starts afresh if the run has got further since the last refusal. Says whether a history was malformed. */
  async #noteRefusal(ns: string, refusal: ProviderRefusal): Promise<boolean> {
    const step = this.#thread.find(ns)?.id;
    if (this.#refused?.histories.some((history) => history.ns === ns && history.checkpointId === step)) return false;
    const read = await this.#read([...this.#unfinishedNamespaces(), ns]);
    const histories = read.map((history) => ({ ...history, messages: wellFormed(history.messages) }));
    this.#refused = { histories, remedies: remediesFor(refusedHistory(histories, ns).messages, refusal) };
    return read.filter((history, index) => this.#store(history, histories[index]?.messages ?? [])).length > 0;
  }

  #applyToAll(remedy: Remedy): true {
    for (const history of this.#refused?.histories ?? []) this.#amend(history, applied(remedy, history.messages));
    return true;
  }

  /** Whatever has stored something since the graph's own last checkpoint is a subgraph of its open step. */
  #unfinishedNamespaces(): string[] {
    const root = this.#thread.find("");
    return ["", ...this.#thread.log.after(root?.since ?? Infinity).map(({ ns }) => ns)];
  }

  async #applyFinishedWrites(): Promise<void> {
    const config = { configurable: { thread_id: this.#thread.id } };
    try {
      const { tasks } = await this.#graph.getState(config);
      if (tasks.some(({ result }) => result !== undefined)) await this.#graph.updateState(config, null, END);
    } catch {
      // Those writes are what failed, and the next input drops them.
    }
  }

  async #read(namespaces: string[]): Promise<History[]> {
    const histories: History[] = [];
    for (const ns of new Set(namespaces)) {
      const row = this.#thread.find(ns);
      if (!row) continue;
      const { config, checkpoint, pendingWrites = [] } = await this.#thread.tuple(row, new MessageCache());
      // A delta channel's value is not in the checkpoint.
      const rebuilt = ns === "" && Object.keys(this.#graph.channels).some((channel) => this.#isDelta(channel));
      const values = rebuilt ? (await this.#graph.getState(config)).values : checkpoint.channel_values;
      const finished = pendingWrites.flatMap(([, , value]) => [value].flat()).filter(ToolMessage.isInstance);
      for (const [channel, messages] of Object.entries(values)) {
        if (HISTORY_CHANNEL.test(channel) && isMessageList(messages))
          histories.push({ ns, checkpointId: row.id, channel, messages, finished });
      }
    }
    return histories;
  }

  /** Says whether that changed anything. */
  #store(history: History, messages: BaseMessage[]): boolean {
    if (same(history.messages, messages)) return false;
    this.#amend(history, messages);
    return true;
  }

  #amend({ ns, channel }: History, messages: BaseMessage[]): void {
    this.#thread.amend(ns, channel, ns === "" && this.#isDelta(channel) ? new DeltaSnapshot(messages) : messages);
  }

  #isDelta(channel: string): boolean {
    return this.#graph.channels[channel]?.lc_graph_name === "DeltaChannel";
  }
}

const same = (a: BaseMessage[], b: BaseMessage[]): boolean =>
  a.length === b.length && a.every((message, index) => message === b[index]);

const applied = (remedy: Remedy, messages: BaseMessage[]): BaseMessage[] =>
  messages.flatMap((message) => remedy(message) ?? []);

const refusedHistory = (histories: History[], ns: string): Pick<History, "messages"> =>
  histories.find((history) => history.ns === ns) ?? histories[0] ?? { messages: [] };

/** A subgraph hands its messages back only when it finishes. Without them, the model would call its tools again. */
function withSubgraphCalls(messages: BaseMessage[], subgraphs: History[]): BaseMessage[] {
  const last = messages.at(-1)?.id;
  const added = subgraphs.map((inner) => {
    const at = inner.messages.findIndex(({ id }) => id === last);
    return last && at >= 0 ? inner.messages.slice(at + 1) : [];
  });
  const [longest = []] = added
    .filter((extra) => extra.some(ToolMessage.isInstance))
    .sort((a, b) => b.length - a.length);
  return [...messages, ...longest];
}
