import type { Operation, OperationResults } from "@langchain/langgraph-checkpoint";
import { DurableStore } from "../../store/durable-store.ts";

/**
 * The store for a graph's run. LangGraph gathers the operations of all nodes into one batch, and fails them all
 * if that batch throws. It passes each result on unread, though, so a promise in its place can fail alone.
 */
export class RunStore extends DurableStore {
  override batch<Batch extends Operation[]>(batch: Batch): Promise<OperationResults<Batch>> {
    return this.runEach(batch) as Promise<OperationResults<Batch>>;
  }
}
