import { AIMessage } from "@langchain/core/messages";
import type { ChatGeneration, LLMResult } from "@langchain/core/outputs";
import { type ProviderRefusal, providerRefusalOf } from "./remedies.ts";
import { repairReply } from "./tool-calls.ts";

/** Sees each model call of a run end: mends its reply before the graph gets it, and notes what went wrong. */
export class ModelWatcher {
  /** The latest call's reply, or its error, until a tool starts. */
  last: { reply: AIMessage } | { error: unknown; ns: string } | undefined;
  /** The graph and the subgraphs whose latest model call was refused, by their checkpoint namespace. */
  readonly refusals = new Map<string, ProviderRefusal>();
  /** Those in which a model call has succeeded. */
  readonly answered = new Set<string>();
  readonly #isStored: (id: string) => boolean;
  readonly #claimed = new Set<string>();
  readonly #namespaces = new Map<string, string>();

  constructor(isStored: (id: string) => boolean) {
    this.#isStored = isStored;
  }

  /** `nodeNs` is the namespace of the node that calls the model, which ends with the node's own name. */
  started(runId: string, nodeNs: string): void {
    this.#namespaces.set(runId, nodeNs.replace(/\|?[^|]*$/, ""));
  }

  ended(runId: string, { generations }: LLMResult): AIMessage | undefined {
    const generation = generations[0]?.[0] as ChatGeneration | undefined;
    if (!AIMessage.isInstance(generation?.message)) return undefined;
    repairReply(generation, (id) => this.#claim(id));
    const ns = this.#namespaces.get(runId) ?? "";
    this.refusals.delete(ns);
    this.answered.add(ns);
    this.last = { reply: generation.message };
    return generation.message;
  }

  failed(runId: string, error: unknown): void {
    const [ns, refusal] = [this.#namespaces.get(runId) ?? "", providerRefusalOf(error)];
    if (refusal) this.refusals.set(ns, refusal);
    else this.refusals.delete(ns);
    this.last = { error, ns };
  }

  #claim(id: string): boolean {
    const free = !this.#claimed.has(id) && !this.#isStored(id);
    this.#claimed.add(id);
    return free;
  }
}
