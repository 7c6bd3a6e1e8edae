import { Command, type Interrupt, type StateSnapshot } from "@langchain/langgraph";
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
import { isPlainCancel } from "./interrupts/plain-cancel.ts";
import { outcomeAfterError, requireNoRetryFailure } from "./model-calls/after-error.ts";
import type { RememberedMend } from "./model-calls/refusal-memory.ts";
import { RequestMender } from "./model-calls/request-mender.ts";
import { type TaskOutcome, textOutcome } from "./outcome/outcome.ts";
import { graphChanged, requireNodes, requireNodesOnResume } from "./removed-nodes.ts";
import { refusalIfFull } from "./state-limit.ts";
import { AFTER_ANSWER, type RunWatcher, type Steering } from "./steering.ts";
import type { AnswerListener } from "./streaming/answer-streamer.ts";
import { type ScopeOptions, TurnScope } from "./turn/scope.ts";
import { TurnCheckpoints } from "./turn-checkpoints.ts";
import { lastMessageId, newMessages } from "./turn-input.ts";
import { type Graph, hasUnconditionalEntry, isEntrypoint, takesMessages } from "./upstream/compiled-graph.ts";
import { dueNodes } from "./upstream/private-names.ts";
import { RunWaits, type Suspension } from "./waits/run-waits.ts";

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
  steering?: Steering;
  watcher?: RunWatcher;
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
  readonly #ownMessageId: string;

  constructor(definition: GraphDefinition, options: RunOptions) {
    const { saver, signal, turnStartRow, mends: remembered, steering, watcher } = options;
    const { request: turn, reporter: listener } = options.scope;
    this.#definition = definition;
    this.#options = options;
    this.#say = options.scope.say;
    this.#scope = new TurnScope(options.scope);
    this.#thread = saver.thread(turn.contextId);
    this.#checkpoints = new TurnCheckpoints(this.#thread, turnStartRow, steering?.from);
    this.#ownMessageId = derivedUuid("message", options.scope.originId ?? turn.taskId, turnStartRow);
    this.mender = new RequestMender({
      turn,
      remembered,
      ownMessageId: lastMessageId(steering, this.#ownMessageId),
      enabled: definition.historyRepair !== false,
    });
    this.#execution = new Execution(definition, {
      scope: this.#scope,
      saver,
      mender: this.mender,
      listener,
      watcher,
      signal,
    });
    this.#graph = this.#execution.graph;
  }

  get usage(): TokenUsage {
    return this.#execution.observer.usage;
  }

  async run(): Promise<RunResult> {
    const { scope, saver, signal, pause, steering, turnStartRow } = this.#options;
    saver.shareRows({ input: hasUnconditionalEntry(this.#graph) });
    // A node that has finished does not run again, so this run may never see the signal that it took.
    const hasSignals = scope.storage && RunWaits.of(this.#scope).hasSignals;
    const finishesOthersStep =
      steering?.from && !steering.messages && steering.from === this.#thread.idAt(turnStartRow);
    this.#scope.isPastAnswer = !!(pause || hasSignals || finishesOthersStep);
    saver.addedMetadata = () => (this.#scope.isPastAnswer ? { [AFTER_ANSWER]: true } : undefined);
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
    const { pause, steering } = this.#options;
    if (pause) return this.#answer(pause);
    if (steering?.from && !steering.messages)
      return this.#checkpoints.isEmpty() ? this.#stream(null, steering.from) : this.#recover();
    return (await this.#checkpoints.hasInput()) ? this.#recover() : this.#begin();
  }

  async #begin(): Promise<RunResult> {
    const [{ request }, { input: toInput }, { steering, abandoned }] = [this.#scope, this.#definition, this.#options];
    const values = async (): Promise<{ messages?: unknown }> => (await this.#state({}, steering?.from)).values;
    const refusal = await refusalIfFull(request.parts, values, this.#say);
    if (refusal) return { outcome: refusal, abandoned };
    if (!toInput && !takesMessages(this.#graph)) {
      throw new SetupError(
        "The graph's input has no `messages`. Give defineAgent an `input` and an `output` function.",
      );
    }
    const messages = await newMessages(
      request.parts,
      steering,
      this.#ownMessageId,
      async () => (await values())?.messages,
    );
    if (messages.length === 0) return { outcome: textOutcome("rejected", this.#say("nothingNew")), abandoned };
    const input = toInput ? await toInput(request) : { messages };
    // LangGraph takes no input to mean "carry on".
    if (input == null) throw new SetupError("The `input` function of defineAgent must return the graph's input.");
    if (abandoned && !steering?.from) await closeAbandonedStep(this.#graph, this.#thread);
    return this.#stream(input, steering?.from);
  }

  /** The turn's replies that the graph has not taken in an earlier attempt, each with its interrupt's id. */
  async #untakenReplies(pause: Pause): Promise<[id: string | undefined, reply: unknown][]> {
    const given = replyIn(this.#scope.request, pause);
    const all = this.#options.steering?.answersById
      ? Object.entries(given as object)
      : [[pause.interruptId, given] as const];
    const taken = await Promise.all(
      all.map(([id]) => (id ? this.#checkpoints.hasAnswered(id) : this.#checkpoints.hasWrites())),
    );
    return all.flatMap(([id, reply], at) => (taken[at] ? [] : [[id, reply]]));
  }

  async #answer(pause: Pause): Promise<RunResult> {
    const [replies, { say, locale }] = [await this.#untakenReplies(pause), this.#options.scope];
    if (replies.length === 0) return this.#recover();
    this.#requireNodes(pause.nodes);
    const state = this.#checkpoints.unfinished(await this.#state());
    const interruptWith = (id: string | undefined): Interrupt | undefined =>
      openInterrupts(state).find((open) => open.id === id);
    const stopped = { outcome: textOutcome("canceled", say("stopped")), abandoned: true };
    // A caller that has only text needs a way out of a question that it cannot answer.
    const askAgain = (why: string): RunResult =>
      isPlainCancel(this.#scope.request.parts) ? stopped : askAt(pause, interruptWith(pause.interruptId), say, why);
    for (const [id, reply] of replies) {
      const interrupt = interruptWith(id);
      if (state.tasks.length === 0 || (id && !interrupt)) throw graphChanged(pause.nodes);
      const answer = readReply(reply, interrupt, locale);
      if (answer === "unclear") return askAgain(whyUnclear(reply, interrupt, say, locale));
      if (answer === "stop") return stopped;
      if (answer === "continue") return this.#stream(null);
      this.#scope.answers.set(String(id), answer.resume);
    }
    // Answers are given by id, because LangGraph takes a bare false, 0 or "" for no answer at all.
    return this.#stream(new Command({ resume: Object.fromEntries(this.#scope.answers) })).catch((error) => {
      const problem = whyRefused(error, say);
      if (problem === undefined) throw error;
      return askAgain(problem);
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

  #state(options?: { subgraphs?: boolean }, checkpoint_id?: string): Promise<StateSnapshot> {
    return this.#graph.getState({ configurable: { thread_id: this.#thread.id, checkpoint_id } }, options);
  }

  async #stream(input: unknown, from?: string): Promise<RunResult> {
    const { result, interrupted } = await this.#execution.run(input, from);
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
    requireNoRetryFailure(outcome, result, last, this.mender);
    return { ...outcome, ui: this.#options.scope.reporter.takeShown() };
  }
}
