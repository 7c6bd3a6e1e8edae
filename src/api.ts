/** The exports that are the same in workerd and in Node. */

export type { DefinedAgent } from "./assemble-agent.ts";
export type { AgentOptions } from "./config/options.ts";
export type { RunConfig } from "./graph/definition.ts";
export { type Outcome, outcomeSchema } from "./graph/outcome/outcome.ts";
export { ANSWER_TAG } from "./graph/streaming/answer-streamer.ts";
export { type ArtifactOptions, getTurn, type Turn } from "./graph/turn/get-turn.ts";
export type { TurnRequest } from "./graph/turn/request.ts";
export { sleep, type WaitOptions, waitFor } from "./graph/waits/index.ts";
export type { Plugin } from "./plugin/hooks.ts";
export type { Card, SecurityScheme, Skill } from "./protocol/card.ts";
export type { Artifact, Caller, Part, TaskState } from "./protocol/model.ts";
export type { CallerClient, CallerTask, ListTasksOptions, SendOptions, TurnEnd } from "./protocol/owner-api.ts";
export type { ReplyCard } from "./protocol/reply-ui.ts";
export { SetupError } from "./util/errors.ts";
