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
  /** What else a user may say for it. */
  words?: RegExp;
}

/** The choice that the user has made in one of their `replies`. If they have not, it throws the question. */
export function choose<Chosen extends Choice>(
  choices: Chosen[],
  replies: string[],
  question: string,
  example = "",
): Chosen {
  for (const reply of replies.map(fold).toReversed()) {
    const exact = choices.find(({ label }) => fold(label) === reply.trim());
    // "Month, then day" is the choice that it names first.
    const [named] = choices.filter(({ words }) => words?.test(reply)).sort((a, b) => at(a, reply) - at(b, reply));
    const chosen = exact ?? named;
    if (chosen) return chosen;
  }
  const labels = choices.map(({ label }) => label);
  const asked = `${question}: ${listed(
    labels.map((label) => `"${label}"`),
    "disjunction",
  )}?`;
  throw new FileProblem(example + asked, labels, asked);
}

const at = ({ words }: Choice, reply: string): number => (words ? reply.search(words) : 0);
