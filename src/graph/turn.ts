import { derivedUuid } from "../protocol/ids.ts";
import type { Artifact, ArtifactUpdate, Caller, Metadata, Part } from "../protocol/model.ts";
import { ANSWER_ID } from "../protocol/view.ts";

/** The message that a run answers, and who sent it. */
export interface TurnRequest {
  caller: Caller;
  contextId: string;
  taskId: string;
  messageId: string;
  /** The caller's own words, without the remarks that Google ADK passes on from other agents. */
  text: string;
  parts: Part[];
  /** The message's metadata. */
  metadata: Metadata;
  referenceTaskIds: string[];
  /** The URIs of the card's extensions that the caller activated. */
  extensions: string[];
  /** Names this turn in the log and in a failure's text. */
  requestId: string;
  /** The caller's W3C trace context, to pass on to what you call. */
  traceparent?: string;
}

export interface ArtifactOptions extends Partial<Omit<Artifact, "parts">> {
  parts: Part[];
  /** Adds the parts to the artifact with this `artifactId` instead of replacing it. */
  append?: boolean;
  /** Set it to false while more chunks follow. */
  lastChunk?: boolean;
}

/** What a node or a tool can learn about the current turn, and tell its caller. */
export interface Turn extends TurnRequest {
  /** The same whenever this node or tool call runs again, after a crash or an interrupt, and different for any other. */
  idempotencyKey: string;
  /** Shows a line of progress to whoever is watching. */
  progress(text: string): void;
  /** Adds an artifact to the task. It is stored along with the node's result. */
  artifact(artifact: ArtifactOptions): void;
}

/** Where a run's reports go. */
export interface Reporter {
  progress(text: string): void;
  artifact(update: ArtifactUpdate): void;
}

/** Travels in a run's `configurable`, which LangGraph hands to every node, subgraph and tool, and never stores. */
export interface TurnScope {
  request: TurnRequest;
  reporter: Reporter;
  /** How many artifacts each attempt at a node or tool call has emitted. */
  emitted: Map<string, number>;
}

export const SCOPE_KEY = "__a2a_turn";

interface NodeConfig {
  configurable?: Record<string, unknown>;
  toolCall?: { id?: string };
  executionInfo?: { nodeAttempt?: number };
}

/**
 * The turn that is running. Call it in a node or a tool, with the config that it was given.
 *
 * @example
 * const report = tool(async (_input, config) => {
 *   const turn = getTurn(config);
 *   turn.progress(`Building the report for ${turn.caller.name}`);
 *   turn.artifact({ name: "report", parts: [{ data: { total: 42 } }] });
 *   return "The report is attached.";
 * }, { name: "report", description: "Builds the report" });
 */
export function getTurn(config: NodeConfig): Turn {
  const scope = config?.configurable?.[SCOPE_KEY] as TurnScope | undefined;
  if (!scope)
    throw new Error("getTurn(config) needs the config of a node or tool, in a graph that defineAgent is running.");
  const { request, reporter, emitted } = scope;
  // The namespace names the node and its LangGraph task, whose id comes from the stored checkpoint.
  const idempotencyKey = derivedUuid(request.taskId, config?.configurable?.checkpoint_ns, config?.toolCall?.id);
  return {
    ...request,
    idempotencyKey,
    progress: (text) => reporter.progress(String(text)),
    artifact({ artifactId, append = false, lastChunk = true, ...content }) {
      if (artifactId === ANSWER_ID) throw new Error(`The artifactId "${ANSWER_ID}" is the answer's. Choose another.`);
      if (!content.parts?.length) throw new Error("An artifact needs at least one part.");
      const attempt = `${idempotencyKey} ${config.executionInfo?.nodeAttempt}`;
      const number = emitted.get(attempt) ?? 0;
      emitted.set(attempt, number + 1);
      // A node that runs again then replaces its artifacts instead of adding them twice.
      const id = artifactId ?? derivedUuid(idempotencyKey, number);
      reporter.artifact({ artifact: { artifactId: id, ...JSON.parse(JSON.stringify(content)) }, append, lastChunk });
    },
  };
}
