import { BaseMessage } from "@langchain/core/messages";
import { mergeConfigs, type RunnableConfig } from "@langchain/core/runnables";
import { Command, INTERRUPT, type StateSnapshot } from "@langchain/langgraph";
import type { SqliteSaver } from "../checkpoint/saver.ts";
import { SetupError } from "../util/errors.ts";
import { isRecord } from "../util/json.ts";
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
import { outcomeAfterError } from "./history/after-error.ts";
import { ModelWatcher } from "./history/model-watcher.ts";
import { HistoryRepair } from "./history-repair.ts";
import { openInterrupts, type Pause, pauseAt, questionOutcome, readInterruptReply } from "./interrupts/pause.ts";
import { wakeTime } from "./interrupts/sleep.ts";
import { asMessages, toHumanMessage } from "./outcome/content-blocks.ts";
import { addedMessages, markedIfCutOff, outcomeFromMessages } from "./outcome/from-messages.ts";
import { outcomeFromResponse, type TaskOutcome, textOutcome } from "./outcome/outcome.ts";
import { toReadableText } from "./outcome/readable-text.ts";
import { refusalIfFull } from "./state-limit.ts";
import {
  EmptyStreamError,
  RunCallbackHandler,
  type RunListener,
  type TokenUsage,
} from "./streaming/callback-handler.ts";
import { tracingCallbacks } from "./tracing.ts";
import type { TurnRequest } from "./turn/request.ts";
import { SCOPE_KEY, TurnScope } from "./turn/scope.ts";
import { TurnCheckpoints } from "./turn-checkpoints.ts";

export interface RunOptions {
  request: TurnRequest;
  saver: SqliteSaver;
  /** Where the checkpoint log ended when this turn first started. */
  mark: number;
  /** The pause that this turn answers. */
  pause?: Pause;
  /** An earlier turn stopped in the middle of a step. */
  abandoned: boolean;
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
  readonly #repair: HistoryRepair;

  constructor(definition: GraphDefinition, options: RunOptions) {
    const { contextId } = options.request;
    this.#definition = definition;
    this.#options = options;
    this.#graph = withSaver(definition.graph, options.saver);
    this.#thread = { configurable: { thread_id: contextId } };
    const stored = options.saver.thread(contextId);
    this.#checkpoints = new TurnCheckpoints(stored, options.mark);
    this.#models = new ModelWatcher((id) => stored.usesId(id));
    this.#repair = new HistoryRepair(this.#graph, stored);
    const structured = !definition.output && (STRUCTURED_RESPONSE in this.#graph.channels || isEntrypoint(this.#graph));
    const mode = definition.streaming ?? (structured ? "outcomes" : "tagged");
    this.#callbacks = new RunCallbackHandler(options.listener, mode, this.#models);
  }

  get usage(): TokenUsage {
    return this.#callbacks.usage;
  }

  async run(): Promise<RunResult> {
    const { saver, signal } = this.#options;
    saver.shareRows({ input: startsPlainly(this.#graph) });
    this.#callbacks.onNodeStart = (nodeNs) => saver.nodeStarts(nodeNs);
    // What finished nodes wrote is kept, also if the next turn starts before this run has stopped.
    signal.addEventListener("abort", () => saver.flush());
    return this.#proceed().finally(() => saver.flush());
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
    const input = toInput ? await toInput(request) : { messages: [toHumanMessage(request.parts)] };
    // LangGraph takes no input to mean "carry on".
    if (input == null) throw new SetupError("The `input` function of defineAgent must return the graph's input.");
    if (abandoned) await this.#repair.closeAbandonedStep();
    return input;
  }

  async #answer(pause: Pause): Promise<RunResult> {
    this.#requireNodes(pause.nodes);
    const state = this.#checkpoints.unfinished(await this.#graph.getState(this.#thread));
    const interrupt = openInterrupts(state).find(({ id }) => id === pause.interruptId);
    if (state.tasks.length === 0 || (pause.interruptId && !interrupt)) throw graphChanged(pause.nodes);
    const answer = readInterruptReply(this.#options.request, interrupt);
    const askAgain = (preface: string): RunResult => ({ outcome: questionOutcome(pause, interrupt, preface), pause });
    if (answer === "unclear") return askAgain("That was no answer that I can act on, so nothing was done.\n\n");
    if (answer === "stop") return { outcome: textOutcome("canceled", "The task was stopped."), abandoned: true };
    if (answer === "continue") return this.#stream(null);
    // By id, because LangGraph takes a bare false, 0 or "" for no answer at all.
    return this.#stream(new Command({ resume: { [String(pause.interruptId)]: answer.resume } }), answer.resume);
  }

  async #recover(): Promise<RunResult> {
    const latest = await this.#options.saver.getTuple(this.#thread);
    const due = Object.keys(latest?.checkpoint.channel_values ?? {}).flatMap(
      (name) => /^branch:to:(.+)/s.exec(name)?.[1] ?? [],
    );
    const sends = [latest?.checkpoint.channel_values.__pregel_tasks].flat(2).filter(isRecord);
    this.#requireNodes([...due, ...sends.map((send) => String(send.node))]);
    const state = await this.#graph.getState(this.#thread, { subgraphs: true });
    return (await atBreakpoint(this.#graph, this.#checkpoints, state)) ? this.#paused(state) : this.#stream(null);
  }

  /** LangGraph neither runs nor reports a node that it no longer has. */
  #requireNodes(names: string[]): void {
    const missing = isEntrypoint(this.#graph) ? [] : names.filter((name) => !Object.hasOwn(this.#graph.nodes, name));
    if (missing.length > 0) throw graphChanged(missing);
  }

  /** Runs the graph, and runs a step again while there is hope that its model call then goes through. */
  async #stream(input: unknown, resume?: unknown): Promise<RunResult> {
    const [ended] = await Promise.allSettled([this.#streamOnce(input, resume)]);
    this.#options.signal.throwIfAborted();
    const { last, refusals, answered } = this.#models;
    const failed = ended.status === "rejected" && last && "error" in last ? last : undefined;
    const refusal = failed && refusals.get(failed.ns);
    if (
      failed?.error instanceof EmptyStreamError ||
      (refusal && (await this.#repair.tryNextRemedy(failed.ns, refusal)))
    ) {
      this.#models.last = undefined;
      return this.#stream(null, resume);
    }
    // Also where the graph caught the error, as it would catch the same one on every later turn.
    for (const [ns, refused] of refusals)
      if (ns === failed?.ns || !answered.has(ns)) await this.#repair.giveUp(ns, refused);
    if (ended.status === "fulfilled") return ended.value;
    return { outcome: outcomeAfterError(ended.reason, last, refusal), abandoned: true };
  }

  async #streamOnce(input: unknown, resume?: unknown): Promise<RunResult> {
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
    const stream = await this.#graph.stream(input, {
      ...{ ...config, writer },
      callbacks: mergeConfigs({ callbacks: config.callbacks }, { callbacks }).callbacks,
      configurable: { ...config.configurable, ...this.#thread.configurable, traceparent, [SCOPE_KEY]: scope },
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
    const { output } = this.#definition;
    const response = isEntrypoint(this.#graph) ? returnedResponse(result) : await this.#checkpoints.response();
    // After a crash, `createAgent`'s result lacks its response.
    const whole =
      isRecord(result) && STRUCTURED_RESPONSE in this.#graph.channels
        ? { [STRUCTURED_RESPONSE]: response, ...result }
        : result;
    if (output || response != null) {
      const { last } = this.#models;
      const outcome = outcomeFromResponse(output ? await output(whole as never) : response);
      return markedIfCutOff(outcome, last && "reply" in last ? last.reply : undefined);
    }
    const origin = this.#checkpoints.origin();
    const before: unknown = origin && (await this.#graph.getState(origin)).values;
    const added = BaseMessage.isInstance(result) ? [result] : addedMessages(messagesIn(result), messagesIn(before));
    return outcomeFromMessages(added) ?? (await this.#outcomeFromWrites());
  }

  /** A reply that overwrote the history, or that a cache gave again, adds nothing to the state that shows. */
  async #outcomeFromWrites(): Promise<TaskOutcome> {
    const [input = [], ...writes] = (await this.#checkpoints.writtenMessages()).map(asMessages);
    // A write that has the turn's input in it hands the history back.
    const own = writes.findLast((messages) => !messages.some(({ id }) => id && id === input.at(-1)?.id));
    return (!this.#options.pause && outcomeFromMessages(own ?? [])) || { state: "completed", parts: [] };
  }
}

const messagesIn = (state: unknown): unknown => (isRecord(state) ? state.messages : state);

/** An entrypoint's return value is its response, unless it is messages or a state that holds them. */
function returnedResponse(result: unknown): unknown {
  if ([result].flat().some(BaseMessage.isInstance)) return undefined;
  return isRecord(result) && (STRUCTURED_RESPONSE in result || "messages" in result)
    ? result[STRUCTURED_RESPONSE]
    : result;
}

function graphChanged(nodes: string[]): SetupError {
  const steps = nodes.map((name) => JSON.stringify(name)).join(", ");
  return new SetupError(`The agent was updated, and its step ${steps} was removed or renamed. Send the request again.`);
}
