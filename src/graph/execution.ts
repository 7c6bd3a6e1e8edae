import { mergeConfigs } from "@langchain/core/runnables";
import { INTERRUPT, type StreamMode } from "@langchain/langgraph";
import type { SqliteSaver } from "../checkpoint/saver.ts";
import { isRecord } from "../util/json.ts";
import type { GraphDefinition } from "./definition.ts";
import { ModelWatcher } from "./model-calls/model-watcher.ts";
import type { RequestMender } from "./model-calls/request-mender.ts";
import { toReadableText } from "./outcome/readable-text.ts";
import { RunObserver } from "./run-observer.ts";
import type { RunWatcher } from "./steering.ts";
import { type AnswerListener, AnswerStreamer } from "./streaming/answer-streamer.ts";
import { tracingCallbacks } from "./tracing.ts";
import { SCOPE_KEY, TurnScope } from "./turn/scope.ts";
import { type Graph, isEntrypoint, STRUCTURED_RESPONSE, withSaver } from "./upstream/compiled-graph.ts";
import { MODEL_HOOKS, type ModelHooks } from "./upstream/langchain-patches.ts";

interface ExecutionOptions {
  scope: TurnScope;
  saver: SqliteSaver;
  mender: RequestMender;
  listener: AnswerListener;
  watcher?: RunWatcher;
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

  /** Runs the graph until it ends or is interrupted. An input of `null` goes on from the last checkpoint, or the one with the id `from`. */
  async run(input: unknown, from?: string): Promise<{ result: unknown; interrupted: boolean }> {
    const [{ scope, mender, signal, watcher }, config] = [this.#options, this.#config];
    const { contextId: thread_id, traceparent } = scope.request;
    const writer = (chunk: unknown): void => {
      scope.reporter.progress(
        toReadableText(chunk),
        typeof chunk === "object" ? JSON.parse(JSON.stringify(chunk)) : undefined,
      );
      const namespace = String(TurnScope.currentConfig()?.configurable?.checkpoint_ns).split("|").slice(0, -1);
      watcher?.onChunk(watcher.subgraphs ? namespace : [], "custom", chunk);
    };
    const callbacks = [this.observer, ...tracingCallbacks(scope.tools)];
    const hooks: ModelHooks = {
      call: (call) => mender.call(call),
      isEmptyStream: (reply) => this.models.emptyStreams.has(reply),
    };
    const stream = await this.graph.stream(input, {
      ...{ ...config, writer },
      callbacks: mergeConfigs({ callbacks: config.callbacks }, { callbacks }).callbacks,
      configurable: {
        ...config.configurable,
        thread_id,
        ...(from && { checkpoint_id: from }),
        traceparent,
        [SCOPE_KEY]: scope,
        [MODEL_HOOKS]: hooks,
      },
      // A step is stored before the next one starts, so a finished node never runs again.
      durability: "sync",
      streamMode: [...new Set(["values", ...(watcher?.modes ?? [])])] as StreamMode[],
      subgraphs: watcher?.subgraphs,
      signal,
    });
    let [result, interrupted]: [unknown, boolean] = [undefined, false];
    for await (const event of stream) {
      const [namespace, mode, values] = (watcher?.subgraphs ? event : [[], ...event]) as [string[], string, unknown];
      watcher?.onChunk(namespace, mode, values);
      if (mode !== "values" || namespace.length > 0) continue;
      if (isRecord(values) && INTERRUPT in values) interrupted = true;
      else result = values;
    }
    if (interrupted) await scope.finishWork();
    if (this.observer.refusedAnswer) throw this.observer.refusedAnswer;
    return { result, interrupted };
  }
}
