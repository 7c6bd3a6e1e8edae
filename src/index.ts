export { type DefinedAgent, defineAgent } from "./define-agent.ts";
export { ANSWER_TAG } from "./graph/observer.ts";
export { type Outcome, outcomeSchema } from "./graph/outcome.ts";
export { getTurn, type Turn, type TurnRequest } from "./graph/turn.ts";
export type { AgentOptions, Card, SecurityScheme, Skill } from "./options.ts";
export { SetupError } from "./protocol/errors.ts";
export type { Caller, Part } from "./protocol/model.ts";
