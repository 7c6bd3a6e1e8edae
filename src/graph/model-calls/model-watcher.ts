import { AIMessage } from "@langchain/core/messages";
import type { ChatGeneration, LLMResult } from "@langchain/core/outputs";
import { repairReply } from "./tool-calls.ts";

/**
 * Is told when each model call of a run ends. It repairs the reply before the graph gets it, and keeps the latest
 * result.
 */
export class ModelWatcher {
  /** The latest call's reply or error. It is cleared when a tool starts. */
  last: { reply: AIMessage } | { error: unknown } | undefined;
  /** The replies that were streamed and held nothing. */
  readonly emptyStreams = new WeakSet<object>();
  readonly #isStored: (id: string) => boolean;
  readonly #claimedIds = new Set<string>();

  constructor(isStored: (id: string) => boolean) {
    this.#isStored = isStored;
  }

  ended({ generations }: LLMResult): AIMessage | undefined {
    const generation = generations[0]?.[0] as ChatGeneration | undefined;
    if (!AIMessage.isInstance(generation?.message)) return undefined;
    repairReply(generation, (id) => this.#claimId(id));
    this.last = { reply: generation.message };
    return generation.message;
  }

  #claimId(id: string): boolean {
    const free = !this.#claimedIds.has(id) && !this.#isStored(id);
    this.#claimedIds.add(id);
    return free;
  }
}
