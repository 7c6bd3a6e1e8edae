import { Command, type StateSnapshot } from "@langchain/langgraph";
import type { SqliteSaver } from "../checkpoint/saver.ts";
import type { ThreadStore } from "../checkpoint/thread-store.ts";
import { derivedUuid } from "../protocol/ids.ts";
import type { Say } from "../protocol/language.ts";
import type { TokenUsage } from "../protocol/model.ts";
import type { ReplyUi } from "../protocol/reply-ui.ts";
import { SetupError } from "../util/errors.ts";
import { closeAbandonedStep } from "./abandoned-step.ts";
import { atBreakpoint } from "./breakpoint.ts";
import type { GraphDefinition } from "./definition.ts";
import { Execution } from "./execution.ts";
import { finalOutcome } from "./final-outcome.ts";
import {
  askAt,
  openInterrupts,
  type Pause,
  pauseAt,
  readReply,
  replyIn,
  whyRefused,
  whyUnclear,
} from "./interrupts/pause.ts";
import { outcomeAfterError, requireNoRetryFailure } from "./model-calls/after-error.ts";
import type { RememberedMend } from "./model-calls/refusal-memory.ts";
import { RequestMender } from "./model-calls/request-mender.ts";
import { toHumanMessage } from "./outcome/content-blocks.ts";
import { type TaskOutcome, textOutcome } from "./outcome/outcome.ts";
import { graphChanged, requireNodes, requireNodesOnResume } from "./removed-nodes.ts";
import { refusalIfFull } from "./state-limit.ts";
import type { AnswerListener } from "./streaming/answer-streamer.ts";
import type { ScopeOptions } from "./turn/scope.ts";
import { TurnScope } from "./turn/scope.ts";
import { TurnCheckpoints } from "./turn-checkpoints.ts";
import { type Graph, hasUnconditionalEntry, isEntrypoint, takesMessages } from "./upstream/compiled-graph.ts";
import { dueNodes } from "./upstream/private-names.ts";
import type { Suspension } from "./waits/run-waits.ts";
import { RunWaits } from "./waits/run-waits.ts";

export interface RunOptions {
  scope: ScopeOptions & { reporter: AnswerListener & { takeShown(laterTasks?: string[]): ReplyUi } };
  saver: SqliteSaver;
  /** Where the checkpoint log ended when this turn first started. */
  turnStartRow: number;
  /** The pause that this turn answers. */
  pause?: Pause;
  /** An earlier turn stopped in the middle of a step. */
  abandoned: boolean;
  /** What earlier turns learned from refused model calls. */
  mends?: RememberedMend[];
  signal: AbortSignal;
}

export interface RunResult {
  outcome: TaskOutcome;
  pause?: Pause;
  /** The graph was left in the middle of a step. */
  abandoned?: boolean;
  /** The turn is not over, but waits. */
  suspension?: Suspension;
  /** The outcome's data is wanted, although this turn's message does not say so. */
  wantsData?: boolean;
}

/** Takes one turn of a graph to its outcome, from wherever an earlier attempt left it. */
export class GraphRun {
  readonly mender: RequestMender;
  readonly #definition: GraphDefinition;
  readonly #options: RunOptions;
  readonly #scope: TurnScope;
  readonly #say: Say;
  readonly #execution: Execution;
  readonly #graph: Graph;
  readonly #thread: ThreadStore;
  readonly #checkpoints: TurnCheckpoints;
  /** A caller's message id may repeat, and LangGraph would then replace the earlier message, so this id is our own. */
  readonly #ownMessageId: string;

  constructor(definition: GraphDefinition, options: RunOptions) {
    const { saver, signal, turnStartRow, mends: remembered } = options;
    const { request: turn, reporter: listener } = options.scope;
    this.#definition = definition;
    this.#options = options;
    this.#say = options.scope.say;
    this.#scope = new TurnScope(options.scope);
    this.#thread = saver.thread(turn.contextId);
    this.#checkpoints = new TurnCheckpoints(this.#thread, turnStartRow);
    this.#ownMessageId = derivedUuid("message", options.scope.originId ?? turn.taskId, turnStartRow);
    this.mender = new RequestMender({
      turn,
      remembered,
      ownMessageId: this.#ownMessageId,
      enabled: definition.historyRepair !== false,
    });
    this.#execution = new Execution(definition, { scope: this.#scope, saver, mender: this.mender, listener, signal });
    this.#graph = this.#execution.graph;
  }

  get usage(): TokenUsage {
    return this.#execution.observer.usage;
  }

  async run(): Promise<RunResult> {
    const { saver, signal } = this.#options;
    saver.shareRows({ input: hasUnconditionalEntry(this.#graph) });
    // What finished nodes wrote is kept, also if the next turn starts before this run has stopped.
    signal.addEventListener("abort", () => saver.flush());
    try {
      return await this.#proceed();
    } catch (error) {
      signal.throwIfAborted();
      return {
        outcome: outcomeAfterError(error, this.#execution.models.last, this.mender, this.#say),
        abandoned: true,
      };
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
    const refusal = await refusalIfFull(this.#scope.request.parts, async () => (await this.#state()).values, this.#say);
    return refusal ? { outcome: refusal, abandoned: this.#options.abandoned } : this.#stream(await this.#input());
  }

  async #input(): Promise<unknown> {
    const [{ request }, { input: toInput }] = [this.#scope, this.#definition];
    if (!toInput && !takesMessages(this.#graph)) {
      throw new SetupError(
        "The graph's input has no `messages`. Give defineAgent an `input` and an `output` function.",
      );
    }
    const input = toInput ? await toInput(request) : { messages: [toHumanMessage(request.parts, this.#ownMessageId)] };
    // LangGraph takes no input to mean "carry on".
    if (input == null) throw new SetupError("The `input` function of defineAgent must return the graph's input.");
    if (this.#options.abandoned) await closeAbandonedStep(this.#graph, this.#thread);
    return input;
  }

  async #answer(pause: Pause): Promise<RunResult> {
    this.#requireNodes(pause.nodes);
    const state = this.#checkpoints.unfinished(await this.#state());
    const interrupt = openInterrupts(state).find(({ id }) => id === pause.interruptId);
    if (state.tasks.length === 0 || (pause.interruptId && !interrupt)) throw graphChanged(pause.nodes);
    const [reply, say] = [replyIn(this.#scope.request, pause), this.#say];
    const answer = readReply(reply, interrupt);
    if (answer === "unclear") return askAt(pause, interrupt, say, whyUnclear(reply, interrupt, say));
    if (answer === "stop") return { outcome: textOutcome("canceled", say("stopped")), abandoned: true };
    if (answer === "continue") return this.#stream(null);
    // The answer is given by id, because LangGraph takes a bare false, 0 or "" for no answer at all.
    const command = new Command({ resume: { [String(pause.interruptId)]: answer.resume } });
    this.#scope.answer = { interruptId: pause.interruptId, value: answer.resume };
    return this.#stream(command).catch((error) => {
      const problem = whyRefused(error, say);
      if (problem === undefined) throw error;
      return askAt(pause, interrupt, say, problem);
    });
  }

  async #recover(): Promise<RunResult> {
    const latest = this.#thread.find("");
    this.#requireNodes(latest ? dueNodes((await this.#thread.tuple(latest)).checkpoint) : []);
    const state = await this.#state({ subgraphs: true });
    return (await atBreakpoint(this.#graph, this.#checkpoints, state)) ? this.#paused(state) : this.#stream(null);
  }

  /** Checks the nodes from which a run goes on: the graph's own now, and its subgraphs' as they start. */
  #requireNodes(names: string[]): void {
    if (!isEntrypoint(this.#graph)) requireNodes(this.#graph.nodes, names);
    requireNodesOnResume(this.#options.saver, this.#thread.unfinishedNamespaces());
  }

  #state(options?: { subgraphs: boolean }): Promise<StateSnapshot> {
    return this.#graph.getState({ configurable: { thread_id: this.#thread.id } }, options);
  }

  async #stream(input: unknown): Promise<RunResult> {
    const { result, interrupted } = await this.#execution.run(input);
    const state = interrupted ? await this.#state() : undefined;
    // `interruptAfter` on the last node stops a graph that has nothing left to do.
    return state?.tasks.length ? this.#paused(state) : { outcome: await this.#outcome(result) };
  }

  #paused(whole: StateSnapshot): RunResult {
    const state = this.#checkpoints.unfinished(whole);
    // A question is asked first, and a wait goes on after its answer.
    const isWaiting = openInterrupts(state).length === 0 && state.tasks.some(({ interrupts }) => interrupts.length > 0);
    const suspension = isWaiting && RunWaits.of(this.#scope).suspension(this.#checkpoints.finishedTasks());
    if (suspension) return { outcome: { state: "working", parts: [] }, suspension };
    const [interrupt] = openInterrupts(state);
    const later = state.tasks.filter(
      ({ interrupts }) => interrupts.length > 0 && !interrupts.some(({ id }) => id === interrupt?.id),
    );
    const shown = this.#options.scope.reporter.takeShown(later.map(({ id }) => id));
    return askAt({ ...pauseAt(state), shown }, interrupt, this.#say);
  }

  async #outcome(result: unknown): Promise<TaskOutcome> {
    const { last } = this.#execution.models;
    const outcome = await finalOutcome({
      graph: this.#graph,
      checkpoints: this.#checkpoints,
      output: this.#definition.output,
      result,
      say: this.#say,
      lastReply: last && "reply" in last ? last.reply : undefined,
      resumed: this.#options.pause !== undefined,
    });
    requireNoRetryFailure(outcome, last, this.mender);
    return { ...outcome, ui: this.#options.scope.reporter.takeShown() };
  }
}
