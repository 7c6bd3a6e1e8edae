import { fold, listed } from "../text/clean.ts";

/** Stops the reading of a file, with words for the user. */
export class FileProblem extends Error {
  readonly choices: string[] | undefined;
  /** The words without any cell's content. */
  readonly summary: string;

  constructor(message: string, choices?: string[], summary = message) {
    super(message);
    this.choices = choices;
    this.summary = summary;
  }
}

export interface Choice {
  label: string;
  /** Another name by which it may be chosen. */
  alias?: string;
}

/** The last of some choices that the user has named. */
export const chosen = <Chosen extends Choice>(choices: Chosen[], replies: string[]): Chosen | undefined =>
  replies
    .map((reply) => choices.find(({ label, alias }) => [label, alias ?? label].map(fold).includes(fold(reply).trim())))
    .findLast(Boolean);

/** `example` quotes a cell. */
export function question(choices: Choice[], words: string, example = ""): FileProblem {
  const labels = choices.map(({ label }) => label);
  const asked = `${words}: ${listed(
    labels.map((label) => `"${label}"`),
    "disjunction",
  )}?`;
  return new FileProblem(example + asked, labels, asked);
}

/** Why a row may be left out. `kind` names such rows in a choice, and one that is not `sure` is asked about. */
export type Reason = { kind: string; text: string; sure: boolean };
