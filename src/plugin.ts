import type { Submission } from "./conversation/admission.ts";
import type { RemoteConversation } from "./conversation/object.ts";
import type { Ending } from "./graph/outcome.ts";
import type { RunResult } from "./graph/run.ts";
import type { TurnRequest } from "./graph/turn.ts";
import type { Call, Site } from "./http/call.ts";
import type { Card, Plugin } from "./options.ts";
import type { Host } from "./procedures.ts";
import type { Metadata } from "./protocol/model.ts";
import type { Bindings } from "./settings.ts";

/** Where a subpath can step in. To users a plugin is opaque, so none of this is promised. */
export interface Hooks extends Plugin {
  card(card: Card, env: Bindings): Card;
  /** JSON by GET. `open` authenticates the request. */
  routes: Record<
    string,
    (site: Site, open: () => Promise<Call>, query: Record<string, string | undefined>) => Promise<object>
  >;
  /** In the Worker, before a message is admitted. It may refuse the message, change it, or admit it early. */
  receive(call: Call, conversation: RemoteConversation, submission: Submission): Promise<void>;
  /** In the conversation, around each attempt at a turn. */
  run(turn: HookedTurn, next: (request: TurnRequest) => Promise<RunResult>): Promise<RunResult>;
}

export interface HookedTurn {
  request: TurnRequest;
  /** The same for each attempt. */
  key: string;
  /** What `receive` put on the submission. */
  attachment: unknown;
  host: Host;
  signal: AbortSignal;
  /** Sets the metadata of the turn's reply, however the turn ends. */
  annotate(metadata: Metadata): void;
  /** Ends the turn without running the graph, which stays as it is. */
  skip(ending: Ending): RunResult;
}
