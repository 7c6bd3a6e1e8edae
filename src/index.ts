export * from "./api.ts";
export { defineAgent } from "./define-agent.ts";
