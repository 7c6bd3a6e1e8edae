import { AsyncLocalStorage } from "node:async_hooks";
import type { RunnableConfig } from "@langchain/core/runnables";
import { AsyncLocalStorageProviderSingleton } from "@langchain/core/singletons";
import type { BaseStore, LangGraphRunnableConfig } from "@langchain/langgraph";
import { Pregel } from "@langchain/langgraph/pregel";
import { AsyncBatchedStore } from "@langchain/langgraph-checkpoint";
import { letMiddlewareSeeRefusals, patchLangChain } from "./langchain-patches.ts";
import { RunStore } from "./run-store.ts";

const GRAPH_NODES = "__a2a_graph_nodes";

/** The nodes of the graph or subgraph that is running with this config. */
export const runningNodes = (config: RunnableConfig): object | undefined => config.configurable?.[GRAPH_NODES];

const NO_CHECKPOINTS = "__a2a_no_checkpoints";

/** Whether a node runs in a graph that has `checkpointer: false`, or anywhere below one. */
export const hasNoCheckpoints = ({ configurable }: Pick<RunnableConfig, "configurable">): boolean =>
  configurable?.[NO_CHECKPOINTS] === true;

let patched = false;

/** Adds what LangChain and LangGraph lack here. Each patch has a test that fails without it. */
export function patchUpstream(): void {
  if (patched) return;
  patched = true;
  patchLangChain();

  // Wrangler bundles LangGraph's browser entry, which leaves this out, and `interrupt()` needs it.
  AsyncLocalStorageProviderSingleton.initializeGlobalInstance(new AsyncLocalStorage());

  // A node's store is this wrapper, whose own `batch` throws, and `listNamespaces` with it.
  AsyncBatchedStore.prototype.batch = async function (operations) {
    return Promise.all(await (unwrapped(this) as BaseStore).batch(operations)) as never;
  };

  // Every graph and subgraph calls `_defaults` as it starts to run.
  const defaults = Pregel.prototype._defaults;
  Pregel.prototype._defaults = function (config: LangGraphRunnableConfig) {
    letMiddlewareSeeRefusals(this.nodes);
    // The store in a run's config wins over a graph's own, but ours is only a default, at any depth.
    const store = this.store && unwrapped(config.store) instanceof RunStore ? undefined : config.store;
    return defaults.call(this, {
      ...config,
      store,
      configurable: {
        ...config.configurable,
        [GRAPH_NODES]: this.nodes,
        ...(this.checkpointer === false && { [NO_CHECKPOINTS]: true }),
      },
    });
  };
}

const unwrapped = (store: BaseStore | undefined): unknown => Reflect.get(store ?? {}, "store") ?? store;
