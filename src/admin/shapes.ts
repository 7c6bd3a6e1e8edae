/** What the console's routes give. The page imports these types, so this file imports nothing. */

export interface ListedTask {
  id: string;
  contextId: string;
  callerId: string;
  state: string;
  updatedAt: string;
  /** It is working, but suspended in `sleep` or `waitFor`. */
  suspended: boolean;
  waitingFor: string[];
}

export interface UsageRow {
  callerId: string;
  day: string;
  turns: number;
  inputTokens: number;
  outputTokens: number;
}

export interface ModelCall {
  model?: string;
  text: string;
  toolCalls: { name: string; args: string }[];
  inputTokens?: number;
  outputTokens?: number;
}

/** One run of a node. Long texts in it are cut short. */
export interface Step {
  row: number;
  node: string;
  durationMs?: number;
  modelCalls: ModelCall[];
  toolResults: { name?: string; text: string; failed: boolean }[];
  /** What else it wrote, as JSON, by channel. */
  updates: { channel: string; value: string }[];
  error?: string;
  /** It stopped at a question or a wait. */
  paused?: boolean;
}

export interface StepPage {
  steps: Step[];
  nextPageToken?: string;
}

export interface TaskDetail extends ListedTask, StepPage {
  text: string;
  messages: { id: string; role: string; text: string }[];
  artifacts: { artifactId: string; name?: string }[];
  cause?: string;
  usage: { modelCalls: number; inputTokens: number; outputTokens: number };
  /** Why it cannot be retried, unless it can. */
  retryProblem?: string;
  /** For a retry, the task that first failed. */
  retryOf?: string;
}

/** A piece of the graph's state, as JSON text. */
export interface StatePage {
  text: string;
  length: number;
  nextPageToken?: string;
}
