import type { Artifact, Metadata, Part } from "../../protocol/model.ts";
import type { CallerClient } from "../../protocol/owner-api.ts";
import type { ReplyCard } from "../../protocol/reply-ui.ts";
import { ANSWER_ARTIFACT_ID } from "../../protocol/view.ts";
import type { TurnRequest } from "./request.ts";
import { TurnScope } from "./scope.ts";
import { checkedUi } from "./shown.ts";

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
  /** What the `callerContext` option returned for this turn, or what the owner's code sent with it. */
  callerContext: unknown;
  /** The request's `params.metadata`. The message's own is `metadata`. */
  requestMetadata: Metadata;
  /** The user's language, such as `de-CH`: `locale` in the message's metadata, else in the request's, else `Accept-Language`. */
  locale: string | undefined;
  /** Attaches a card or choices to the turn's reply, be it an answer or a question. The reply's text must stand alone. */
  show(ui: { card?: ReplyCard; choices?: string[] }): void;
  /** Shows a line of progress to whoever is watching. */
  progress(text: string): void;
  /** Adds an artifact to the task. It is stored along with the node's result. */
  artifact(artifact: ArtifactOptions): void;
  /** The same as `forCaller` from `defineAgent`, which a graph cannot name without a circle in its types. */
  forCaller(callerId: string): CallerClient;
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
export function getTurn(config: { configurable?: Record<string, unknown> }): Turn {
  const scope = TurnScope.of(config, "getTurn");
  const { request, reporter } = scope;
  const { callerContext, requestMetadata = {} } = scope.options.context?.() ?? {};
  return {
    ...request,
    callerContext,
    requestMetadata,
    locale: scope.options.locale,
    idempotencyKey: scope.keyOf(config),
    show: (ui) =>
      reporter.show(scope.nextKey(config, "show"), {
        ui: checkedUi(ui),
        namespace: String(config.configurable?.checkpoint_ns),
      }),
    forCaller: scope.options.forCaller,
    progress: (text) => reporter.progress(String(text)),
    // With such an id, a node that runs again replaces its artifacts instead of adding them twice.
    artifact({ artifactId = scope.nextKey(config, "artifact"), append = false, lastChunk = true, ...content }) {
      if (artifactId === ANSWER_ARTIFACT_ID)
        throw new Error(`The artifactId "${ANSWER_ARTIFACT_ID}" is the answer's. Choose another.`);
      if (!content.parts?.length) throw new Error("An artifact needs at least one part.");
      const artifact = { artifactId, ...JSON.parse(JSON.stringify(content)) };
      const chunkKey = append ? scope.nextKey(config, `chunk ${artifactId}`).slice(-12) : undefined;
      reporter.artifact({ artifact, append, lastChunk }, chunkKey);
    },
  };
}
