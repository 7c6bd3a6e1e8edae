const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const SCALAR_FIELD = String.raw`\s*${STRING}\s*:\s*(?:${STRING}|[\w.+-]+)\s*,`;

/** Matches a JSON object up to the opening quote of its `message`, if a `status` of `completed` comes before that. */
const OPENING = new RegExp(
  String.raw`^\s*(?:\`\`\`(?:json)?\s*)?\{(?:${SCALAR_FIELD})*?\s*"status"\s*:\s*"completed"\s*,(?:${SCALAR_FIELD})*?\s*"message"\s*:\s*"`,
);

/** An outcome's opening is short, so a text that has not matched within this length is taken to be no outcome. */
const MAX_OPENING = 1024;

/** Matches a JSON string's content up to its closing quote, or up to an escape that has not fully arrived. */
const COMPLETE = /^(?:[^"\\]+|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*/;

/** Picks the answer out of an outcome's JSON while a model is still writing it. */
export class AnswerParser {
  #phase: "opening" | "message" | "over" = "opening";
  #pending = "";
  /** The first half of a surrogate pair, which is no character until the second arrives. */
  #highSurrogate = "";

  /** Takes the next piece of JSON, and returns the answer's next piece, which is often empty. */
  push(json: string): string {
    if (this.#phase === "over") return "";
    this.#pending += json;
    if (this.#phase === "opening") {
      const opening = OPENING.exec(this.#pending.slice(0, MAX_OPENING));
      if (!opening) {
        if (this.#pending.length > MAX_OPENING) this.#phase = "over";
        return "";
      }
      this.#phase = "message";
      this.#pending = this.#pending.slice(opening[0].length);
    }
    const complete = COMPLETE.exec(this.#pending)?.[0] ?? "";
    this.#pending = this.#pending.slice(complete.length);
    if (this.#pending.startsWith('"')) this.#phase = "over";
    // Some models put a real line break in a string.
    const escaped = complete.replace(/\p{Cc}/gu, (control) => JSON.stringify(control).slice(1, -1));
    const text: string = this.#highSurrogate + JSON.parse(`"${escaped}"`);
    this.#highSurrogate = /[\ud800-\udbff]$/.exec(text)?.[0] ?? "";
    return text.slice(0, text.length - this.#highSurrogate.length);
  }
}
