import type { LangGraphRunnableConfig } from "@langchain/langgraph";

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
