import { NEGATION, OTHER_LANGUAGES, REASSURANCE } from "./consent-words.ts";

/** Reads a plain yes or no. Whatever is in doubt is neither. */

const YES =
  /^(y|yes|yeah|yep|yup|ok|okay|sure|fine|true|approved?|accept(ed)?|confirm(ed)?|agreed?|allow(ed)?|proceed|continue|resume|next|go( ahead| on)?|carry on|do it|lgtm|(looks|sounds) good|of course|alright|all right|👍|✅)( |$)/u;

const NO =
  /^(n|no|nope|nah|nein|false|reject(ed)?|deny|denied|declined?|refuse|disapprove|cancel|stop|abort|never|dont|do not|not approved|👎|❌)( |$)/u;

/** Words that may stand around a yes without changing it. */
const COURTESY = /^(i|please|thanks|thank you|it|that|this|them|all|both|and)( |$)/;

/** Phrases that open like a no and are not one. */
const FALSE_NO =
  /^((dont|do not) (know|mind|care|understand|see|stop|cancel|reject|worry|wait|ask|hesitate|change|forget|need to)|never mind|stop asking)/;

/** After "no" with no comma, any word but these is what the "no" is about, as in "no changes needed". */
const AFTER_A_REAL_NO =
  /^(no|nope|thanks?|way|please|sorry|not|never|dont|do|i|im|we|it|its|that|thats|this|because|stop|cancel|reject|abort)$/;

/** Whether a text is made of one or more words that some `meaning` matches, and otherwise only of courtesies. */
function saysOnly(words: string, ...meaning: RegExp[]): boolean {
  let [rest, isSaid] = [words, false];
  while (rest) {
    const longest = (patterns: RegExp[]): number =>
      Math.max(...patterns.map((pattern) => pattern.exec(rest)?.[0].length ?? 0));
    const [said, courtesy] = [longest(meaning), longest([COURTESY, OTHER_LANGUAGES.courtesy])];
    if (said + courtesy === 0) return false;
    isSaid ||= said >= courtesy;
    rest = rest.slice(Math.max(said, courtesy));
  }
  return isSaid;
}

/** In other languages a no must fill its clause, because "không sao" and "nie ma problemu" mean "no problem". */
const isOtherNo = ([first = ""]: string[]): boolean => saysOnly(first, OTHER_LANGUAGES.no);

/** Whether a clause has words of assent that no negation comes before, as "it's fine" does and "it's not fine" does not. */
function assents(clause: string): boolean {
  // German and French put their negation last, as in "das passt nicht".
  if (/ (nicht|pas)$/.test(clause)) return false;
  for (const { index } of clause.matchAll(/\S+/g)) {
    const rest = clause.slice(index);
    if ([YES, OTHER_LANGUAGES.yes, REASSURANCE, FALSE_NO].some((pattern) => pattern.test(rest))) return true;
    if (NEGATION.test(rest)) break;
  }
  return false;
}

/** Whether a reply that opens with a no goes on to say something else. */
function takesBackItsNo(clauses: string[]): boolean {
  const [opening = "", ...rest] = clauses;
  if (isOtherNo(clauses)) return rest.some(assents);
  const [first, second] = opening.split(" ");
  if (first === "no" && second && !AFTER_A_REAL_NO.test(second)) return true;
  return [opening.replace(/^no /, ""), ...rest].some(assents);
}

export function readConsent(text: string): "yes" | "no" | undefined {
  const normal = text.normalize("NFKC").toLowerCase();
  // A Greek question ends with a semicolon.
  if (/[?¿؟]|\p{sc=Greek};/u.test(normal)) return undefined;
  const clauses = normal
    .replace(/['’\p{Cf}\ufe0f\u{1f3fb}-\u{1f3ff}]/gv, "")
    .split(/[.,!¡;:\n–—。、،-]+/)
    .map((clause) => clause.replace(/[\s"“”„«»「」*]+/g, " ").trim())
    .filter(Boolean);
  const words = clauses.join(" ");
  const opening = words.replace(COURTESY, "");
  if (NO.test(opening) || isOtherNo(clauses))
    return FALSE_NO.test(opening) || takesBackItsNo(clauses) ? undefined : "no";
  // A yes must be nothing else: "yes, but only half" approves nothing.
  return saysOnly(words, YES, OTHER_LANGUAGES.yes) ? "yes" : undefined;
}
