import { SetupError } from "./errors.ts";

/** Reads Worker variables and secrets as people really write them. Each error names its variable. */
export class EnvReader {
  readonly #env: object;

  constructor(env: object) {
    this.#env = env;
  }

  /** Without the white space and quotes that pasting leaves. An empty value is an unset one. */
  text(name: string): string | undefined {
    const value: unknown = Reflect.get(this.#env, name);
    // wrangler.toml can hold a list or a table as well as text.
    const text = Array.isArray(value) ? value.join(",") : typeof value === "object" ? JSON.stringify(value) : value;
    return value == null
      ? undefined
      : String(text)
          .trim()
          .replace(/^(["'])(.*)\1$/s, "$2")
          .trim() || undefined;
  }

  flag(name: string): boolean {
    const text = this.text(name)?.toLowerCase() ?? "false";
    if (["true", "1", "yes", "on"].includes(text)) return true;
    if (["false", "0", "no", "off"].includes(text)) return false;
    throw new SetupError(`${name} must be true or false.`);
  }

  /** Entries separated by commas, semicolons or line breaks. */
  list(name: string): string[] | undefined {
    return this.text(name)
      ?.split(/[,;\r\n]+/)
      .map((entry) => entry.trim())
      .filter(Boolean);
  }

  /** Entries that white space separates too. */
  words(name: string): string[] | undefined {
    return this.list(name)?.flatMap((entry) => entry.split(/\s+/));
  }

  /** An http or https URL, without a slash at its end. */
  url(name: string): string | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const url = URL.parse(text);
    if (url && /^https?:$/.test(url.protocol)) return url.href.replace(/\/+$/, "");
    throw new SetupError(`${name} must be a whole URL that starts with https:// or http://.`);
  }

  /** Host names, in the form in which `URL` gives them. */
  hosts(name: string): string[] | undefined {
    return this.words(name)?.map((entry) => {
      const host = URL.parse(entry.includes("://") ? entry : `https://${entry}`)?.hostname;
      if (host && !host.includes("*")) return host.replace(/\.+$/, "");
      throw new SetupError(`${name} must be a list of host names without wildcards, such as hooks.example.com.`);
    });
  }
}

/** Computes something from `env` once for each isolate. */
export function oncePerEnv<Env extends object, Value>(compute: (env: Env) => Value): (env: Env) => Value {
  const values = new WeakMap<Env, Value>();
  return (env) => {
    if (!values.has(env)) values.set(env, compute(env));
    return values.get(env) as Value;
  };
}
