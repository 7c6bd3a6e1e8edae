const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const SCALAR_FIELD = String.raw`\s*${STRING}\s*:\s*(?:${STRING}|[\w.+-]+)\s*,`;

/** A JSON object up to the opening quote of its `message`, where a `status` of `completed` came before. */
const OPENING = new RegExp(
  String.raw`^\s*(?:\`\`\`(?:json)?\s*)?\{(?:${SCALAR_FIELD})*?\s*"status"\s*:\s*"completed"\s*,(?:${SCALAR_FIELD})*?\s*"message"\s*:\s*"`,
);

/** An opening is short. Past this length the text is something else, and is no longer looked at. */
const MAX_OPENING = 1024;

/** As much of a JSON string as is complete: no half of an escape. */
const COMPLETE = /^(?:[^"\\]+|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*/;

/** Picks the answer out of an outcome's JSON while a model is still writing it. */
export class AnswerParser {
  #phase: "opening" | "message" | "over" = "opening";
  #pending = "";
  /** The first half of a surrogate pair, which is no character until the second arrives. */
  #half = "";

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
    const text: string = this.#half + JSON.parse(`"${escaped}"`);
    this.#half = /[\ud800-\udbff]$/.exec(text)?.[0] ?? "";
    return text.slice(0, text.length - this.#half.length);
  }
}
