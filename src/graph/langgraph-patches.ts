import { AsyncLocalStorage } from "node:async_hooks";
import { AsyncLocalStorageProviderSingleton } from "@langchain/core/singletons";
import type { BaseStore, LangGraphRunnableConfig } from "@langchain/langgraph";
import { Pregel } from "@langchain/langgraph/pregel";
import { AsyncBatchedStore } from "@langchain/langgraph-checkpoint";
import { DurableStore } from "../store/durable-store.ts";

let patched = false;

/** The three things that LangGraph lacks here. Each has a test that fails without it. */
export function patchLangGraph(): void {
  if (patched) return;
  patched = true;

  // Wrangler bundles LangGraph's browser entry, which leaves this out, and `interrupt()` needs it.
  AsyncLocalStorageProviderSingleton.initializeGlobalInstance(new AsyncLocalStorage());

  // A node's store is this wrapper, whose own `batch` throws, and `listNamespaces` with it.
  AsyncBatchedStore.prototype.batch = function (operations) {
    return (unwrapped(this) as BaseStore).batch(operations);
  };

  // The store in a run's config wins over a graph's own, but ours is only a default, at any depth.
  const defaults = Pregel.prototype._defaults;
  Pregel.prototype._defaults = function (config) {
    const yields = this.store && unwrapped((config as LangGraphRunnableConfig).store) instanceof DurableStore;
    return defaults.call(this, yields ? { ...config, store: undefined } : config);
  };
}

const unwrapped = (store: BaseStore | undefined): unknown => Reflect.get(store ?? {}, "store") ?? store;
