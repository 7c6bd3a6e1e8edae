import { EnvReader } from "../util/env-reader.ts";
import { SetupError } from "../util/errors.ts";

export interface Bindings {
  CONVERSATIONS: DurableObjectNamespace;
  ACCOUNTS: DurableObjectNamespace;
  RATE_LIMITER?: RateLimit;
}

const CLASSES = { CONVERSATIONS: "Conversation", ACCOUNTS: "Account" };

const JURISDICTIONS = ["eu", "us", "fedramp", "fedramp-high"];

function readJurisdiction(env: Bindings): DurableObjectJurisdiction | undefined {
  const name = new EnvReader(env).text("JURISDICTION")?.toLowerCase();
  if (name === undefined || JURISDICTIONS.includes(name)) return name as DurableObjectJurisdiction | undefined;
  throw new SetupError(`JURISDICTION must be one of ${JURISDICTIONS.join(", ")}, or be left out.`);
}

/** The Worker and the objects all get their namespaces here, so that no object is made outside the jurisdiction. */
export function namespaceOf(env: Bindings, binding: keyof typeof CLASSES): DurableObjectNamespace {
  const jurisdiction = readJurisdiction(env);
  try {
    return jurisdiction ? env[binding].jurisdiction(jurisdiction) : env[binding];
  } catch (error) {
    if (String(error).includes("not implemented in workerd")) return env[binding];
    throw error;
  }
}

export function requireBindings(env: Bindings): void {
  readJurisdiction(env);
  for (const [name, className] of Object.entries(CLASSES)) {
    if (typeof Reflect.get(env ?? {}, name)?.getByName === "function") continue;
    throw new SetupError(
      `The Durable Object binding ${name} is missing. In wrangler.toml, add [[durable_objects.bindings]] with ` +
        `name = "${name}" and class_name = "${className}", and list "${className}" in new_sqlite_classes.`,
    );
  }
}
