import { SetupError } from "../util/errors.ts";

export interface Bindings {
  CONVERSATIONS: DurableObjectNamespace;
  ACCOUNTS: DurableObjectNamespace;
  RATE_LIMITER?: RateLimit;
}

const CLASSES = { CONVERSATIONS: "Conversation", ACCOUNTS: "Account" };

export function requireBindings(env: Bindings): void {
  for (const [name, className] of Object.entries(CLASSES)) {
    if (typeof Reflect.get(env ?? {}, name)?.getByName === "function") continue;
    throw new SetupError(
      `The Durable Object binding ${name} is missing. In wrangler.toml, add [[durable_objects.bindings]] with ` +
        `name = "${name}" and class_name = "${className}", and list "${className}" in new_sqlite_classes.`,
    );
  }
}
