import { derivedUuid } from "../../protocol/ids.ts";
import { log } from "../../util/log.ts";
import type { TurnRequest } from "../turn/request.ts";
import type { ModelCall } from "../upstream/langchain-patches.ts";
import { currentRefusalHandler } from "../upstream/refusal-handlers.ts";
import { mendsForLaterTurns, nextMends } from "./choose-mends.ts";
import { type Mend, ModelRequest } from "./model-request.ts";
import { classifyProviderError, isRefusal, type Refusal } from "./provider-errors.ts";
import { RefusalMemory, type RememberedMend } from "./refusal-memory.ts";

/** The most requests that one model call makes after its first. */
const MAX_RETRIES = 8;

interface MenderOptions {
  turn: TurnRequest;
  /** The id of the human message that this turn added. */
  ownMessageId: string;
  /** This is false if the owner has set `historyRepair: false`. */
  enabled: boolean;
  remembered: RememberedMend[] | undefined;
}

/** Makes a turn's model calls. One that a provider refuses is made again with a mended copy of its messages. */
export class RequestMender {
  readonly #options: MenderOptions;
  readonly #memory: RefusalMemory;
  /** The errors that a call ended on, each with its request, less what earlier refusals were about. */
  readonly #failures = new WeakMap<object, ModelRequest>();
  /**
   * Holds, by node run, the mends for refusals that were thrown to the graph. They are remembered for later turns,
   * unless the same node run then gets a reply.
   */
  readonly #leftToGraph = new Map<string, RememberedMend[]>();

  constructor(options: MenderOptions) {
    this.#options = options;
    this.#memory = new RefusalMemory(options.remembered);
  }

  /** What the conversation should keep for its next turn. */
  toRemember(): RememberedMend[] | undefined {
    const memory = new RefusalMemory(this.#memory.mends);
    memory.add([...this.#leftToGraph.values()].flat());
    return memory.mends.length > 0 ? memory.mends : undefined;
  }

  /** The request of the model call that ended on this error, if one did. */
  requestThatFailed(error: unknown): ModelRequest | undefined {
    return this.#failures.get(error as object);
  }

  async call<Reply>(call: ModelCall<Reply>): Promise<Reply> {
    const handler = currentRefusalHandler();
    try {
      const reply = await (this.#options.enabled ? this.#sendAndMend(call) : call.send(call.messages));
      this.#leftToGraph.delete(call.nodeRun);
      if (handler) handler.mendable = undefined;
      return reply;
    } catch (error) {
      if (error instanceof Error) this.#failures.set(error, this.#requestOf(call).mendedByAll(this.#memory.mends));
      throw error;
    }
  }

  async #sendAndMend<Reply>(call: ModelCall<Reply>): Promise<Reply> {
    const handler = currentRefusalHandler();
    // Most conversations remember no mends, so their requests are examined only after a refusal.
    const premended = this.#memory.mends.length > 0 ? this.#withProvenMends(call) : undefined;
    const passedRefusal = handler?.hasPassed && handler.mendable;
    if (passedRefusal && passedRefusal.callSite === callSiteOf(call))
      return this.#mend(call, premended ?? this.#requestOf(call), passedRefusal.error);
    try {
      const reply = await call.send(premended?.messages ?? call.messages);
      if (premended) this.#memory.forget(this.#memory.suspected(premended, callSiteOf(call)));
      return reply;
    } catch (error) {
      const request = premended ?? this.#requestOf(call);
      const refusal = refusalOf(error, request);
      // When one model wraps another, the inner call has already tried every mend for this error.
      if (!refusal || this.requestThatFailed(error)) throw error;
      const callSite = callSiteOf(call);
      // The graph's own middleware sees a refusal first. The request is mended at once only if there is no such
      // middleware, if it has already left the refusal unhandled, or if a remembered mend shows that it recurs.
      if (!handler || handler.hasPassed || this.#memory.suspected(request, callSite, refusal).length > 0)
        return this.#mend(call, request, error);
      const mends = nextMends(request, refusal, false);
      const suspects = [...mends, ...mendsForLaterTurns(request, refusal)].map((mend) => ({
        ...mend,
        refusal,
        callSite,
      }));
      this.#leftToGraph.set(call.nodeRun, suspects);
      if (mends.length > 0 || isUnclear(refusal)) handler.mendable = { callSite, error };
      throw error;
    }
  }

  #withProvenMends(call: ModelCall<unknown>): ModelRequest {
    const [request, proven] = [this.#requestOf(call), this.#memory.proven(callSiteOf(call))];
    const mended = request.mendedByAll(proven);
    if (mended !== request) this.#log("info", proven);
    return mended;
  }

  /**
   * Adds one mend after another until the provider accepts the request. If it never does, this throws the last refusal
   * that named a cause, or else the first.
   */
  async #mend<Reply>(call: ModelCall<Reply>, refused: ModelRequest, firstError: unknown): Promise<Reply> {
    const callSite = callSiteOf(call);
    let [request, error, refusal] = [refused, firstError, refusalOf(firstError, refused) ?? "unexplained"];
    // Another system prompt voids all of Claude's thinking so far, and not only what an earlier mend removed.
    const suspected = this.#memory
      .suspected(request, callSite, refusal)
      .map((mend) =>
        mend.action === "remove reasoning" && mend.callSite !== callSite
          ? { ...mend, before: request.entries.at(-1)?.key }
          : mend,
      );
    const triedMends: RememberedMend[] = [];
    const choose = (): RememberedMend[] =>
      nextMends(request, refusal, suspected.length > 0).map((mend) => ({ ...mend, refusal, callSite }));
    let mends = suspected.length > 0 ? suspected : choose();
    // After an unclear refusal, the request is first sent again unchanged. If pairing calls with results is the next
    // mend, it takes the place of that retry, because it removes next to nothing.
    if (suspected.length === 0 && isUnclear(refusal) && mends[0]?.action !== "pair calls and results") mends = [];
    else if (mends.length === 0) return this.#giveUp(refused, error, refusal, callSite);

    for (let retries = 1; ; retries++) {
      request = request.mendedByAll(mends);
      this.#log("warn", mends, refusal);
      try {
        const reply = await call.send(request.messages);
        this.#memory.add(
          [...triedMends, ...mends.map((mend) => ({ ...mend, proven: isProven(mend, mends) }))].map((mend) => ({
            ...mend,
            callSite,
          })),
        );
        return reply;
      } catch (next) {
        const nextRefusal = refusalOf(next, request);
        if (!nextRefusal) throw next;
        // Remembered mends remove an old cause, so whatever is refused after them has a new one.
        if (nextRefusal !== "unexplained" || mends === suspected) [error, refusal] = [next, nextRefusal];
        triedMends.push(...mends.map((mend) => ({ ...mend, proven: false })));
        // An error's text can mislead, so the general mends are tried once those for its kind are used up.
        if (nextRefusal === "unexplained" && choose().length === 0) refusal = nextRefusal;
        mends = choose();
        if (mends.length === 0 || retries === MAX_RETRIES)
          return this.#giveUp(refused.mendedByAll(suspected), error, refusal, callSite);
      }
    }
  }

  #giveUp(request: ModelRequest, error: unknown, refusal: Refusal, callSite: string): never {
    this.#memory.add(mendsForLaterTurns(request, refusal).map((mend) => ({ ...mend, refusal, callSite })));
    throw error;
  }

  #requestOf({ messages }: ModelCall<unknown>): ModelRequest {
    return ModelRequest.of(messages, this.#options.ownMessageId);
  }

  /** The provider's own words are left out, because they can quote the caller's text. */
  #log(level: "info" | "warn", mends: RememberedMend[], refusal = mends.at(-1)?.refusal): void {
    const { requestId, contextId, taskId } = this.#options.turn;
    const changes = mends.map(({ action, keys, before }): Mend => ({ action, keys, before }));
    log(level, mends.length > 0 ? "request mended" : "request repeated", {
      requestId,
      contextId,
      taskId,
      refusal,
      mends: changes,
    });
  }
}

const isUnclear = (refusal: Refusal): boolean => refusal === "unexplained" || refusal === "bad reply";

/** A mend may seem to help only because the trouble has passed, as for a link whose host was down for a moment. */
function isProven(mend: RememberedMend, triedTogether: Mend[]): boolean {
  if (triedTogether[0]?.action === "pair calls and results" && triedTogether.length <= 2) return true;
  return !isUnclear(mend.refusal) && triedTogether.every(({ action }) => action !== "remove linked files");
}

function callSiteOf({ names, messages: [first] }: ModelCall<unknown>): string {
  return [names(), first?.type === "system" && first.content].map((part) => derivedUuid(part).slice(0, 8)).join(" ");
}

function refusalOf(error: unknown, request: ModelRequest): Refusal | undefined {
  const kind = classifyProviderError(error, request.hasFiles);
  return isRefusal(kind) ? kind : undefined;
}
