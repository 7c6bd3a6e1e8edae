/** How a turn differs from an ordinary one, for a protocol that knows of the graph. It is stored with the turn. */
export interface Steering {
  /** The human messages that the turn's parts make up: each one's id, if its sender gave one, and its number of parts. */
  messages?: { id?: string; parts: number }[];
  /** The id of the checkpoint from which the turn forks. With no `messages`, the graph runs again from there. */
  from?: string;
  /** The turn's answer is a map from interrupt ids to answers. */
  answersById?: boolean;
  /** What the plugin keeps for itself. */
  details?: unknown;
}

/** Hears the chunks of `graph.stream` in these modes, and always the top graph's values. */
export interface RunWatcher {
  modes: string[];
  subgraphs: boolean;
  onChunk(namespace: string[], mode: string, chunk: unknown): void;
}

/** In the metadata of each checkpoint that was stored after an answer or a signal. A fork from there would use it twice. */
export const AFTER_ANSWER = "after_answer";
