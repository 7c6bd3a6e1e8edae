import { mergeConfigs, type RunnableConfig } from "@langchain/core/runnables";
import { Command, INTERRUPT, type StateSnapshot } from "@langchain/langgraph";
import type { SqliteSaver } from "../checkpoint/saver.ts";
import type { ThreadStore } from "../checkpoint/thread-store.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { SetupError } from "../util/errors.ts";
import { isRecord } from "../util/json.ts";
import { closeAbandonedStep } from "./abandoned-step.ts";
import { atBreakpoint } from "./breakpoint.ts";
import {
  type Graph,
  isEntrypoint,
  STRUCTURED_RESPONSE,
  startsPlainly,
  takesMessages,
  withSaver,
} from "./compiled-graph.ts";
import type { GraphDefinition } from "./definition.ts";
import { finalOutcome } from "./final-outcome.ts";
import {
  openInterrupts,
  type Pause,
  pauseAt,
  problemWithAnswer,
  questionOutcome,
  readInterruptReply,
} from "./interrupts/pause.ts";
import { wakeTime } from "./interrupts/sleep.ts";
import { outcomeAfterError, requireNoRetryFailure } from "./model-calls/after-error.ts";
import { ModelWatcher } from "./model-calls/model-watcher.ts";
import type { RememberedMend } from "./model-calls/refusal-memory.ts";
import { RequestMender } from "./model-calls/request-mender.ts";
import { toHumanMessage } from "./outcome/content-blocks.ts";
import { type TaskOutcome, textOutcome } from "./outcome/outcome.ts";
import { toReadableText } from "./outcome/readable-text.ts";
import { graphChanged, requireNodes, requireNodesOnResume } from "./removed-nodes.ts";
import { refusalIfFull } from "./state-limit.ts";
import { RunCallbackHandler, type RunListener, type TokenUsage } from "./streaming/callback-handler.ts";
import { tracingCallbacks } from "./tracing.ts";
import type { TurnRequest } from "./turn/request.ts";
import { SCOPE_KEY, TurnScope } from "./turn/scope.ts";
import { TurnCheckpoints } from "./turn-checkpoints.ts";
import { MODEL_HOOKS, type ModelHooks } from "./upstream/langchain-patches.ts";
import { dueNodes } from "./upstream/private-names.ts";

export interface RunOptions {
  request: TurnRequest;
  saver: SqliteSaver;
  /** Where the checkpoint log ended when this turn first started. */
  mark: number;
  /** The pause that this turn answers. */
  pause?: Pause;
  /** An earlier turn stopped in the middle of a step. */
  abandoned: boolean;
  /** What earlier turns learned from refused model calls. */
  mends?: RememberedMend[];
  listener: RunListener;
  /** Passed on to plugins' tools. */
  storage: unknown;
  signal: AbortSignal;
}

export interface RunResult {
  outcome: TaskOutcome;
  pause?: Pause;
  /** The graph was left in the middle of a step. */
  abandoned?: boolean;
  /** The turn is not over: it sleeps, and goes on at this time. */
  wakeAt?: number;
  /** The outcome's data is wanted, although this turn's message does not say so. */
  wantsData?: boolean;
}

/** Takes one turn of a graph to its outcome, from wherever an earlier attempt left it. */
export class GraphRun {
  readonly #definition: GraphDefinition;
  readonly #options: RunOptions;
  readonly #graph: Graph;
  readonly #thread: RunnableConfig;
  readonly #checkpoints: TurnCheckpoints;
  readonly #callbacks: RunCallbackHandler;
  readonly #models: ModelWatcher;
  readonly #mender: RequestMender;
  readonly #stored: ThreadStore;
  /** A caller's message id may repeat, and LangGraph would then replace the earlier message, so this id is our own. */
  readonly #ownMessageId: string;

  constructor(definition: GraphDefinition, options: RunOptions) {
    const { contextId } = options.request;
    this.#definition = definition;
    this.#options = options;
    this.#graph = withSaver(definition.graph, options.saver);
    this.#thread = { configurable: { thread_id: contextId } };
    const stored = options.saver.thread(contextId);
    this.#checkpoints = new TurnCheckpoints(stored, options.mark);
    this.#models = new ModelWatcher((id) => stored.usesId(id));
    this.#stored = stored;
    this.#ownMessageId = derivedUuid("message", options.request.taskId, options.mark);
    this.#mender = new RequestMender({
      turn: options.request,
      ownMessageId: this.#ownMessageId,
      enabled: definition.historyRepair !== false,
      remembered: options.mends,
    });
    const structured = !definition.output && (STRUCTURED_RESPONSE in this.#graph.channels || isEntrypoint(this.#graph));
    const mode = definition.streaming ?? (structured ? "outcomes" : "tagged");
    this.#callbacks = new RunCallbackHandler(options.listener, mode, this.#models);
  }

  get usage(): TokenUsage {
    return this.#callbacks.usage;
  }

  mendsToRemember(): RememberedMend[] | undefined {
    return this.#mender.toRemember();
  }

  async run(): Promise<RunResult> {
    const { saver, signal } = this.#options;
    saver.shareRows({ input: startsPlainly(this.#graph) });
    this.#callbacks.onNodeStart = (nodeNs) => saver.nodeStarts(nodeNs);
    // What finished nodes wrote is kept, also if the next turn starts before this run has stopped.
    signal.addEventListener("abort", () => saver.flush());
    try {
      return await this.#proceed();
    } catch (error) {
      signal.throwIfAborted();
      return { outcome: outcomeAfterError(error, this.#models.last, this.#mender), abandoned: true };
    } finally {
      saver.flush();
    }
  }

  async #proceed(): Promise<RunResult> {
    const { pause } = this.#options;
    if (!pause) return (await this.#checkpoints.hasInput()) ? this.#recover() : this.#begin();
    const taken = pause.interruptId
      ? await this.#checkpoints.hasAnswered(pause.interruptId)
      : this.#checkpoints.hasWrites();
    return taken ? this.#recover() : this.#answer(pause);
  }

  async #begin(): Promise<RunResult> {
    const { request, abandoned } = this.#options;
    const refusal = await refusalIfFull(request.parts, async () => (await this.#graph.getState(this.#thread)).values);
    return refusal ? { outcome: refusal, abandoned } : this.#stream(await this.#input());
  }

  async #input(): Promise<unknown> {
    const { request, abandoned } = this.#options;
    const { input: toInput } = this.#definition;
    if (!toInput && !takesMessages(this.#graph)) {
      throw new SetupError(
        "The graph's input has no `messages`. Give defineAgent an `input` and an `output` function.",
      );
    }
    const input = toInput ? await toInput(request) : { messages: [toHumanMessage(request.parts, this.#ownMessageId)] };
    // LangGraph takes no input to mean "carry on".
    if (input == null) throw new SetupError("The `input` function of defineAgent must return the graph's input.");
    if (abandoned) await closeAbandonedStep(this.#graph, this.#stored);
    return input;
  }

  async #answer(pause: Pause): Promise<RunResult> {
    this.#requireNodes(pause.nodes);
    const state = this.#checkpoints.unfinished(await this.#graph.getState(this.#thread));
    const interrupt = openInterrupts(state).find(({ id }) => id === pause.interruptId);
    if (state.tasks.length === 0 || (pause.interruptId && !interrupt)) throw graphChanged(pause.nodes);
    const answer = readInterruptReply(this.#options.request, interrupt);
    const askAgain = (preface: string): RunResult => ({
      outcome: questionOutcome(pause, interrupt, `${preface}\n\n`),
      pause,
    });
    if (answer === "unclear") return askAgain("That was no answer that I can act on, so nothing was done.");
    if (answer === "stop") return { outcome: textOutcome("canceled", "The task was stopped."), abandoned: true };
    if (answer === "continue") return this.#stream(null);
    // The answer is given by id, because LangGraph takes a bare false, 0 or "" for no answer at all.
    const command = new Command({ resume: { [String(pause.interruptId)]: answer.resume } });
    return this.#stream(command, answer.resume).catch((error) => {
      const problem = problemWithAnswer(error);
      if (problem === undefined) throw error;
      return askAgain(`That answer does not fit, so nothing was done. ${problem}`);
    });
  }

  async #recover(): Promise<RunResult> {
    const latest = await this.#options.saver.getTuple(this.#thread);
    this.#requireNodes(latest ? dueNodes(latest.checkpoint) : []);
    const state = await this.#graph.getState(this.#thread, { subgraphs: true });
    return (await atBreakpoint(this.#graph, this.#checkpoints, state)) ? this.#paused(state) : this.#stream(null);
  }

  /** Checks the nodes from which a run goes on: the graph's own now, and its subgraphs' as they start. */
  #requireNodes(names: string[]): void {
    if (!isEntrypoint(this.#graph)) requireNodes(this.#graph.nodes, names);
    requireNodesOnResume(this.#options.saver, this.#stored.unfinishedNamespaces());
  }

  async #stream(input: unknown, resume?: unknown): Promise<RunResult> {
    const { request, listener, storage, pause, signal } = this.#options;
    const { config } = this.#definition;
    const answer = resume === undefined ? undefined : { interruptId: pause?.interruptId, value: resume };
    const { tools, nodeRuns } = this.#callbacks;
    const scope = new TurnScope({ request, reporter: listener, storage, tools, nodeRuns }, answer);
    const { traceparent } = request;
    const writer = (chunk: unknown): void =>
      listener.progress(
        toReadableText(chunk),
        typeof chunk === "object" ? JSON.parse(JSON.stringify(chunk)) : undefined,
      );
    const callbacks = [this.#callbacks, ...tracingCallbacks(tools)];
    const hooks: ModelHooks = {
      call: (call) => this.#mender.call(call),
      isEmptyStream: (reply) => this.#models.emptyStreams.has(reply),
    };
    const stream = await this.#graph.stream(input, {
      ...{ ...config, writer },
      callbacks: mergeConfigs({ callbacks: config.callbacks }, { callbacks }).callbacks,
      configurable: {
        ...config.configurable,
        ...this.#thread.configurable,
        traceparent,
        [SCOPE_KEY]: scope,
        [MODEL_HOOKS]: hooks,
      },
      // A step is stored before the next one starts, so a finished node never runs again.
      durability: "sync",
      streamMode: "values",
      signal,
    });
    let result: unknown;
    let interrupted = false;
    for await (const values of stream) {
      if (isRecord(values) && INTERRUPT in values) interrupted = true;
      else result = values;
    }
    if (interrupted) await scope.finishWork();
    const state = interrupted ? await this.#graph.getState(this.#thread) : undefined;
    // `interruptAfter` on the last node stops a graph that has nothing left to do.
    return state?.tasks.length ? this.#paused(state) : { outcome: await this.#outcome(result) };
  }

  #paused(whole: StateSnapshot): RunResult {
    const state = this.#checkpoints.unfinished(whole);
    const wakeAt = wakeTime(state);
    // A question is asked first, and the sleep goes on after its answer.
    if (wakeAt && openInterrupts(state).length === 0) return { outcome: { state: "working", parts: [] }, wakeAt };
    const pause = pauseAt(state);
    return { outcome: questionOutcome(pause, openInterrupts(state)[0]), pause };
  }

  async #outcome(result: unknown): Promise<TaskOutcome> {
    const { last } = this.#models;
    const outcome = await finalOutcome({
      graph: this.#graph,
      checkpoints: this.#checkpoints,
      output: this.#definition.output,
      result,
      lastReply: last && "reply" in last ? last.reply : undefined,
      resumed: this.#options.pause !== undefined,
    });
    requireNoRetryFailure(outcome, last, this.#mender);
    return outcome;
  }
}
