import { mergeConfigs } from "@langchain/core/runnables";
import { INTERRUPT } from "@langchain/langgraph";
import type { SqliteSaver } from "../checkpoint/saver.ts";
import { isRecord } from "../util/json.ts";
import type { GraphDefinition } from "./definition.ts";
import { ModelWatcher } from "./model-calls/model-watcher.ts";
import type { RequestMender } from "./model-calls/request-mender.ts";
import { toReadableText } from "./outcome/readable-text.ts";
import { RunObserver } from "./run-observer.ts";
import { type AnswerListener, AnswerStreamer } from "./streaming/answer-streamer.ts";
import { tracingCallbacks } from "./tracing.ts";
import { SCOPE_KEY, type TurnScope } from "./turn/scope.ts";
import { type Graph, isEntrypoint, STRUCTURED_RESPONSE, withSaver } from "./upstream/compiled-graph.ts";
import { MODEL_HOOKS, type ModelHooks } from "./upstream/langchain-patches.ts";

interface ExecutionOptions {
  scope: TurnScope;
  saver: SqliteSaver;
  mender: RequestMender;
  listener: AnswerListener;
  signal: AbortSignal;
}

/** A user's graph with a turn's checkpointer, callbacks and scope attached. */
export class Execution {
  readonly graph: Graph;
  readonly models: ModelWatcher;
  readonly observer: RunObserver;
  readonly #config: GraphDefinition["config"];
  readonly #options: ExecutionOptions;

  constructor({ graph, config, output, streaming }: GraphDefinition, options: ExecutionOptions) {
    const { scope, saver, listener } = options;
    this.graph = withSaver(graph, saver);
    this.#config = config;
    this.#options = options;
    this.models = new ModelWatcher((id) => saver.thread(scope.request.contextId).usesId(id));
    const writesOutcomes = !output && (STRUCTURED_RESPONSE in graph.channels || isEntrypoint(graph));
    const streamer = new AnswerStreamer(listener, streaming ?? (writesOutcomes ? "outcomes" : "tagged"));
    this.observer = new RunObserver({ scope, saver, models: this.models, streamer });
  }

  /** Runs the graph until it ends or is interrupted. An input of `null` goes on from the last checkpoint. */
  async run(input: unknown): Promise<{ result: unknown; interrupted: boolean }> {
    const [{ scope, mender, signal }, config] = [this.#options, this.#config];
    const { contextId: thread_id, traceparent } = scope.request;
    const writer = (chunk: unknown): void =>
      scope.reporter.progress(
        toReadableText(chunk),
        typeof chunk === "object" ? JSON.parse(JSON.stringify(chunk)) : undefined,
      );
    const callbacks = [this.observer, ...tracingCallbacks(scope.tools)];
    const hooks: ModelHooks = {
      call: (call) => mender.call(call),
      isEmptyStream: (reply) => this.models.emptyStreams.has(reply),
    };
    const stream = await this.graph.stream(input, {
      ...{ ...config, writer },
      callbacks: mergeConfigs({ callbacks: config.callbacks }, { callbacks }).callbacks,
      configurable: { ...config.configurable, thread_id, traceparent, [SCOPE_KEY]: scope, [MODEL_HOOKS]: hooks },
      // A step is stored before the next one starts, so a finished node never runs again.
      durability: "sync",
      streamMode: "values",
      signal,
    });
    let [result, interrupted]: [unknown, boolean] = [undefined, false];
    for await (const values of stream) {
      if (isRecord(values) && INTERRUPT in values) interrupted = true;
      else result = values;
    }
    if (interrupted) await scope.finishWork();
    return { result, interrupted };
  }
}
