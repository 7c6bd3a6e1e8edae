import { z } from "zod";
import { cachedGraph } from "./graph/cache.ts";
import type { Program } from "./graph/run.ts";
import type { TurnRequest } from "./graph/turn.ts";
import { isRecord } from "./json.ts";
import type { AgentOptions } from "./options.ts";
import type { Hooks } from "./plugin.ts";
import { SetupError } from "./protocol/errors.ts";
import type { Bindings } from "./settings.ts";

const MB = 1024 * 1024;

const limits = z.object({
  allowedOrigins: z
    .array(
      z.union(
        [z.literal("*"), z.url({ protocol: /^https?$/ }).transform((url) => new URL(url).origin)],
        "expected an origin such as https://app.example.com",
      ),
    )
    .default([]),
  plugins: z.array(z.custom<Hooks>((value) => isRecord(value) && "plugin" in value, "expected a plugin")).default([]),
  page: z.boolean().default(true),
  logText: z.boolean().default(false),
  replyWithinSeconds: z.number().positive().optional(),
  strictTaskIds: z.boolean().default(false),
  // Cloudflare keeps an object alive for 15 minutes on behalf of one piece of pending work.
  deadlineSeconds: z.number().positive().max(900).default(300),
  retentionDays: z.union([z.number().positive(), z.literal(Infinity)], "expected a positive number").default(30),
  maxQueuedMessages: z.int().min(0).default(32),
  maxBodyBytes: z
    .int()
    .positive()
    .max(20 * MB)
    .default(10 * MB),
});

/** A user's options, checked and with their defaults. */
export interface Agent extends Omit<AgentOptions<Bindings>, keyof z.output<typeof limits>>, z.output<typeof limits> {
  build(env: Bindings): Promise<unknown>;
  program(env: Bindings, request: TurnRequest): Promise<Program>;
}

export function toAgent(options: AgentOptions<Bindings>): Agent {
  const checked = limits
    .extend({ graph: z.custom<Agent["graph"]>(isFunction, "expected a function, such as () => graph") })
    .safeParse(options);
  if (!checked.success) throw new SetupError(`defineAgent was given a bad option.\n${z.prettifyError(checked.error)}`);

  const build = cachedGraph(options.graph);
  return {
    ...options,
    ...checked.data,
    build,
    async program(env, request) {
      const graph = await build(env);
      const { input, output, config = {} } = options;
      return { graph, input, output, config: typeof config === "function" ? await config(env, request) : config };
    },
  };
}

const isFunction = (value: unknown): boolean => typeof value === "function";
