import type { AgentCard } from "@a2a-js/sdk";
import type { NodeConfig } from "../graph/turn/scope.ts";
import type { RemoteTask } from "./remote-task.ts";
import type { MessageContent } from "./send.ts";

/** Lets a `fetch` that is given to `remoteAgent` take part in an A2A extension, and answer its questions in the user's place. */
export interface AutoAnswer {
  /** The extensions to activate at this agent. */
  extensions(card: AgentCard): string[];
  /**
   * Is called with each outcome, and returns an answer if the outcome is a question of its extension. `key` names the
   * exchange, and stays the same when the exchange is repeated.
   */
  review(
    task: RemoteTask,
    context: { url: string; key: string; config: NodeConfig },
  ): Promise<MessageContent | undefined>;
}

export const autoAnswers = new WeakMap<object, AutoAnswer>();
