export type { Texts } from "../protocol/sentences.ts";
export { de } from "./de.ts";
