import { BaseMessage } from "@langchain/core/messages";
import { mergeConfigs, type RunnableConfig } from "@langchain/core/runnables";
import { Command, INTERRUPT, type StateSnapshot } from "@langchain/langgraph";
import type { SqliteSaver } from "../checkpoint/saver.ts";
import { SetupError } from "../util/errors.ts";
import { isRecord } from "../util/json.ts";
import { atBreakpoint } from "./breakpoint.ts";
import { type Graph, isEntrypoint, STRUCTURED_RESPONSE, withSaver } from "./compiled-graph.ts";
import type { GraphDefinition } from "./definition.ts";
import { openInterrupts, type Pause, pauseAt, questionOutcome, readInterruptReply } from "./interrupts/pause.ts";
import { toHumanMessage } from "./outcome/content-blocks.ts";
import { outcomeFromMessages, outcomeFromResponse, type TaskOutcome, textOutcome } from "./outcome/outcome.ts";
import { repairHistory } from "./repair-history.ts";
import { RunCallbackHandler, type RunListener, type TokenUsage } from "./streaming/callback-handler.ts";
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
}

/** Takes one turn of a graph to its outcome, from wherever an earlier attempt left it. */
export class GraphRun {
  readonly #definition: GraphDefinition;
  readonly #options: RunOptions;
  readonly #graph: Graph;
  readonly #thread: RunnableConfig;
  readonly #checkpoints: TurnCheckpoints;
  readonly #callbacks: RunCallbackHandler;

  constructor(definition: GraphDefinition, options: RunOptions) {
    const { contextId } = options.request;
    this.#definition = definition;
    this.#options = options;
    this.#graph = withSaver(definition.graph, options.saver);
    this.#thread = { configurable: { thread_id: contextId } };
    this.#checkpoints = new TurnCheckpoints(options.saver.thread(contextId), options.mark);
    const structured = !definition.output && (STRUCTURED_RESPONSE in this.#graph.channels || isEntrypoint(this.#graph));
    this.#callbacks = new RunCallbackHandler(options.listener, structured);
  }

  get usage(): TokenUsage {
    return this.#callbacks.usage;
  }

  async run(): Promise<RunResult> {
    const { pause } = this.#options;
    if (!pause) return (await this.#checkpoints.hasInput()) ? this.#recover() : this.#stream(await this.#input());
    const taken = pause.interruptId
      ? await this.#checkpoints.hasAnswered(pause.interruptId)
      : this.#checkpoints.hasWrites();
    return taken ? this.#recover() : this.#answer(pause);
  }

  async #input(): Promise<unknown> {
    const { request, abandoned } = this.#options;
    const { input: toInput } = this.#definition;
    if (!toInput && !isEntrypoint(this.#graph) && !("messages" in this.#graph.channels)) {
      throw new SetupError(
        "The graph's state has no `messages`. Give defineAgent an `input` and an `output` function.",
      );
    }
    const input = toInput ? await toInput(request) : { messages: [toHumanMessage(request.parts)] };
    // LangGraph takes no input to mean "carry on".
    if (input == null) throw new SetupError("The `input` function of defineAgent must return the graph's input.");
    const results = abandoned ? await repairHistory(this.#graph, this.#thread) : [];
    if (results.length === 0 || !isRecord(input)) return input;
    return { ...input, messages: [...results, ...[input.messages ?? []].flat()] };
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

  async #stream(input: unknown, resume?: unknown): Promise<RunResult> {
    const { request, listener, storage, pause, signal } = this.#options;
    const { config } = this.#definition;
    const answer = resume === undefined ? undefined : { interruptId: pause?.interruptId, value: resume };
    const scope = new TurnScope({ request, reporter: listener, storage, tools: this.#callbacks.tools }, answer);
    const { traceparent } = request;
    const stream = await this.#graph.stream(input, {
      ...config,
      callbacks: mergeConfigs({ callbacks: config.callbacks }, { callbacks: [this.#callbacks] }).callbacks,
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
    const state = interrupted ? await this.#graph.getState(this.#thread) : undefined;
    // `interruptAfter` on the last node stops a graph that has nothing left to do.
    return state?.tasks.length ? this.#paused(state) : { outcome: await this.#outcome(result) };
  }

  #paused(whole: StateSnapshot): RunResult {
    const state = this.#checkpoints.unfinished(whole);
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
    if (output) return outcomeFromResponse(await output(whole as never));
    if (response != null) return outcomeFromResponse(response);
    if (BaseMessage.isInstance(result)) return outcomeFromMessages([result], []);
    const origin = this.#checkpoints.origin();
    const before: unknown = origin && (await this.#graph.getState(origin)).values;
    return outcomeFromMessages(messagesIn(result), messagesIn(before));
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
