import type { LangGraphRunnableConfig } from "@langchain/langgraph";
import type { Outcome } from "./outcome/outcome.ts";
import type { TurnRequest } from "./turn/request.ts";
import type { Graph } from "./upstream/compiled-graph.ts";

/** The part of a run's config that is the user's to set. */
export type RunConfig = Pick<
  LangGraphRunnableConfig,
  | "recursionLimit"
  | "maxConcurrency"
  | "context"
  | "callbacks"
  | "store"
  | "configurable"
  | "tags"
  | "metadata"
  | "runName"
>;

/** A user's graph, with how to call it. */
export interface GraphDefinition {
  graph: Graph;
  input?: (request: TurnRequest) => unknown;
  output?: (result: never) => Outcome | string | Promise<Outcome | string>;
  config: RunConfig;
  streaming?: "tokens" | "off";
  historyRepair?: boolean;
}
