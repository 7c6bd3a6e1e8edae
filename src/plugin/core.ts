/** What an optional part may use of the core, beside its hooks and procedures and the caller's client. */

export { readEnvSettings } from "../auth/env-settings.ts";
export { signDelivery } from "../auth/signing.ts";
export { toPlainJson } from "../checkpoint/portable.ts";
export { skipGraphCache } from "../graph/cache.ts";
export { readConsent } from "../graph/interrupts/consent.ts";
export type { NodeRun } from "../graph/node-runs.ts";
export { asMessages, toParts } from "../graph/outcome/content-blocks.ts";
export { textOutcome } from "../graph/outcome/outcome.ts";
export type { RunResult } from "../graph/run.ts";
export { AFTER_ANSWER, type RunWatcher, type Steering } from "../graph/steering.ts";
export type { TurnRequest } from "../graph/turn/request.ts";
export { interruptIdOf, type NodeConfig, TurnScope } from "../graph/turn/scope.ts";
export { breakpointsOf, type Graph } from "../graph/upstream/compiled-graph.ts";
export { isInternalNode, writtenItems } from "../graph/upstream/private-names.ts";
export { isWait } from "../graph/waits/run-waits.ts";
export type { Bindings } from "../rpc/bindings.ts";
export * as shards from "../sqlite/shards.ts";
