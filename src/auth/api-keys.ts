import { createHash, timingSafeEqual } from "node:crypto";
import type { Caller } from "../protocol/model.ts";
import { SetupError } from "../util/errors.ts";

/** Keys are compared by their digests, which all have one length, so the comparison does not reveal a key's length. */
const digest = (key: string): Uint8Array => createHash("sha256").update(key).digest();

/** The `API_KEYS` setting. A name may have several keys, so that one can be replaced without a gap. */
export class ApiKeys {
  readonly #keys: { name: string; digest: Uint8Array }[] = [];

  /** An error names an entry by its position and never quotes it, because any part of the entry may be the key. */
  constructor(entries: string[]) {
    for (const [index, entry] of entries.entries()) {
      const [, name, key] = /^([^:]*?)\s*:\s*([!-~]+)$/.exec(entry) ?? [];
      if (!name || !key) {
        throw new SetupError(
          `API_KEYS must be name:key pairs separated by commas, with keys in ASCII and without spaces. Entry ${index + 1} is not.`,
        );
      }
      if ((this.findCaller(key)?.name ?? name) !== name) {
        throw new SetupError(`API_KEYS gives the key of entry ${index + 1} to two names. Give each name its own key.`);
      }
      this.#keys.push({ name, digest: digest(key) });
    }
  }

  findCaller(key: string): Caller | undefined {
    const given = digest(key);
    // `filter` and not `find`, so that the time taken does not depend on which key matches.
    const [match] = this.#keys.filter((known) => timingSafeEqual(known.digest, given));
    return match && { id: `key:${match.name}`, name: match.name };
  }
}
