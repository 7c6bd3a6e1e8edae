import { addArtifact } from "../conversation/tasks/run-reporter.ts";
import { toReadableText } from "../graph/outcome/readable-text.ts";
import { SCOPE_KEY } from "../graph/turn/scope.ts";
import { takeShown } from "../graph/turn/shown.ts";
import { startedNode } from "../graph/upstream/private-names.ts";
import { type Artifact, type Caller, callerWithId, type ShownUi } from "../protocol/model.ts";
import type { ReplyCard } from "../protocol/reply-ui.ts";
import { localScope } from "./local-scope.ts";

export interface TestTurnOptions {
  /** A caller, or its id. Default: anonymous. */
  caller?: Caller | string;
  /** What the graph reads as `getTurn(config).callerContext`. */
  callerContext?: unknown;
  /** What the graph reads as `getTurn(config).locale`. */
  locale?: string;
  /** By name, what each `waitFor` gives. One that is not named here times out. */
  signals?: Record<string, unknown>;
}

export interface TestTurn {
  /** The second argument for `graph.invoke`. It has a `thread_id` of its own. */
  config: { configurable: Record<string, unknown> };
  /** Fills with the texts that the graph reports. */
  progress: string[];
  /** Fills with the artifacts that the graph emits, with their chunks joined. */
  artifacts: Artifact[];
  /** Gets the card and the choices that the latest `invoke` shows. */
  ui: { card?: ReplyCard; choices?: string[] };
}

/**
 * A turn for a graph's unit test, with no Worker. A `sleep` or a `waitFor` in it returns at once.
 *
 * @example
 * const { config, progress } = testTurn({ caller: { id: "key:ada", name: "ada" } });
 * const state = await graph.invoke({ messages: ["Hello"] }, config);
 */
export function testTurn({ caller, ...options }: TestTurnOptions = {}): TestTurn {
  const [contextId, progress, artifacts] = [crypto.randomUUID(), [] as string[], [] as Artifact[]];
  const [ui, shown, task]: [TestTurn["ui"], ShownUi, { artifacts: Artifact[] }] = [{}, {}, { artifacts: [] }];
  const scope = localScope({
    ...options,
    contextId,
    caller: typeof caller === "string" ? callerWithId(caller) : caller,
    reporter: {
      progress: (text) => void progress.push(text),
      show(key, entry) {
        if (shown[key] === null) return;
        shown[key] = entry;
        Object.assign(ui, entry.ui);
      },
      artifact(update, chunkKey) {
        addArtifact(task, update, chunkKey);
        artifacts.splice(0, Infinity, ...task.artifacts);
      },
    },
  });
  const observer = {
    awaitHandlers: true,
    handleChainStart(
      _chain: unknown,
      _input: unknown,
      runId: string,
      parentRunId = "",
      tags: string[] = [],
      metadata = {},
    ) {
      const node = startedNode(tags, metadata);
      if (node) scope.nodeRuns.set(node.ns, runId);
      // Each `invoke` has a reply of its own, which does not get what an earlier one has shown.
      if (!parentRunId) for (const key of Object.keys(takeShown(shown))) Reflect.deleteProperty(ui, key);
    },
  };
  const writer = (chunk: unknown): void => void progress.push(toReadableText(chunk));
  const config = { configurable: { thread_id: contextId, [SCOPE_KEY]: scope }, callbacks: [observer], writer };
  return { config, progress, artifacts, ui };
}
