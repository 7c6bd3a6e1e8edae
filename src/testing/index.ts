import { SCOPE_KEY } from "../graph/turn/scope.ts";
import { type Artifact, type Caller, callerWithId } from "../protocol/model.ts";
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
  /** Gets the card and the choices that the graph shows. */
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
  const ui: TestTurn["ui"] = {};
  const scope = localScope({
    ...options,
    contextId,
    caller: typeof caller === "string" ? callerWithId(caller) : caller,
    reporter: {
      progress: (text) => void progress.push(text),
      show: (_, shown) => void Object.assign(ui, shown.ui),
      artifact({ artifact, append }) {
        const earlier = artifacts.find(({ artifactId }) => artifactId === artifact.artifactId);
        if (earlier) Object.assign(earlier, artifact, { parts: [...(append ? earlier.parts : []), ...artifact.parts] });
        else artifacts.push(artifact);
      },
    },
  });
  return { config: { configurable: { thread_id: contextId, [SCOPE_KEY]: scope } }, progress, artifacts, ui };
}
