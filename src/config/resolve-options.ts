import type { IndexConfig } from "@langchain/langgraph-checkpoint";
import { z } from "zod";
import type { PluginHooks } from "../plugin/hooks.ts";
import type { Card } from "../protocol/card.ts";
import { toLocale } from "../protocol/language.ts";
import type { CallerClient } from "../protocol/owner-api.ts";
import type { Texts } from "../protocol/sentences.ts";
import type { Bindings } from "../rpc/bindings.ts";
import { SetupError } from "../util/errors.ts";
import { isRecord } from "../util/json.ts";
import type { AgentOptions } from "./options.ts";

const MB = 1024 * 1024;

const optionsSchema = z.object({
  allowedOrigins: z
    .array(
      z.union(
        [z.literal("*"), z.url({ protocol: /^https?$/ }).transform((url) => new URL(url).origin)],
        "expected an origin such as https://app.example.com",
      ),
    )
    .default([]),
  plugins: z
    .array(z.custom<PluginHooks>((value) => isRecord(value) && "plugin" in value, "expected a plugin"))
    .default([]),
  texts: z
    .record(z.string().refine(toLocale), z.record(z.string(), z.string()), {
      error: ({ code }) => (code === "invalid_key" ? "expected a language tag such as de or de-CH" : undefined),
    })
    .default({})
    .transform(
      (all) => new Map(Object.entries(all).map(([tag, texts]): [string, Texts] => [toLocale(tag) ?? tag, texts])),
    ),
  streaming: z.enum(["tokens", "off"]).optional(),
  historyRepair: z.boolean().default(true),
  page: z.boolean().default(true),
  logText: z.boolean().default(false),
  replyWithinSeconds: z.number().positive().optional(),
  strictTaskIds: z.boolean().default(false),
  // Cloudflare keeps an object alive for 15 minutes on behalf of one piece of pending work.
  deadlineSeconds: z.number().positive().max(900).default(300),
  retentionDays: z.union([z.number().positive(), z.literal(Infinity)], "expected a positive number").default(30),
  maxQueuedMessages: z.int().min(0).default(32),
  maxRunningTurns: z.int().min(1).default(200),
  maxWaitingTurns: z.int().min(0).default(1000),
  maxBodyBytes: z
    .int()
    .positive()
    .max(20 * MB)
    .default(10 * MB),
});

/** A user's options, checked and with their defaults. */
type ResolvedOptions = Omit<AgentOptions<Bindings>, keyof z.output<typeof optionsSchema>> &
  z.output<typeof optionsSchema>;

/** The client is built on top of conversations, so their nodes get it from here. */
export type AgentConfig = ResolvedOptions & { forCaller(env: Bindings, callerId: string): CallerClient };

export function resolveOptions(options: AgentOptions<Bindings>, builtIn: PluginHooks[]): ResolvedOptions {
  const checked = optionsSchema
    .extend({
      graph: z.custom<AgentConfig["graph"]>(isFunction, "expected a function, such as () => graph"),
      callerContext: z.custom<AgentConfig["callerContext"]>(isFunction, "expected a function").optional(),
      onTurnEnd: z.custom<AgentConfig["onTurnEnd"]>(isFunction, "expected a function").optional(),
    })
    .safeParse(options);
  if (!checked.success) throw new SetupError(`defineAgent was given a bad option.\n${z.prettifyError(checked.error)}`);

  return { ...options, ...checked.data, plugins: [...checked.data.plugins, ...builtIn] };
}

const isFunction = (value: unknown): boolean => typeof value === "function";

export const storeIndexOf = ({ storeIndex }: AgentConfig, env: Bindings): IndexConfig | undefined =>
  typeof storeIndex === "function" ? storeIndex(env) : storeIndex;

export function cardOf({ card }: AgentConfig, env: Bindings): Card {
  const given = typeof card === "function" ? card(env) : card;
  // JavaScript has no type checker to ask for the skills.
  return { ...given, skills: given.skills ?? [] };
}
