import { DurableObject } from "cloudflare:workers";

export class Bare extends DurableObject {}

export default {};
