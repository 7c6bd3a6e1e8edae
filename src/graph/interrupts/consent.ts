/** Reads a yes or a no in plain English. Whatever is in doubt is neither. */

const YES =
  /^(y|yes|yeah|yep|yup|ok|okay|sure|fine|true|approved?|accept(ed)?|confirm(ed)?|agreed?|allow(ed)?|proceed|continue|resume|next|go( ahead| on)?|carry on|do it|lgtm|(looks|sounds) good|of course|alright|all right|👍|✅)( |$)/u;

const NO =
  /^(n|no|nope|nah|false|reject(ed)?|deny|denied|declined?|refuse|disapprove|cancel|stop|abort|never|dont|do not|not approved|👎|❌)( |$)/u;

/** Words that may stand around a yes without changing it. */
const COURTESY = /^(i|please|thanks|thank you|it|that|this|them|all|both|and)( |$)/;

/** Phrases that open like a no and are not one. */
const FALSE_NO =
  /^((dont|do not) (know|mind|care|understand|see|stop|cancel|reject|worry|wait|ask|hesitate|change|forget|need to)|never mind|stop asking)/;

/** After "no" with no comma, any word but these is what the "no" is about, as in "no changes needed". */
const AFTER_A_REAL_NO =
  /^(no|nope|thanks?|way|please|sorry|not|never|dont|do|i|im|we|it|its|that|thats|this|because|stop|cancel|reject|abort)$/;

const isYes = (words: string): boolean => {
  let [rest, agreed] = [words, false];
  while (rest) {
    const match = YES.exec(rest) ?? COURTESY.exec(rest);
    if (!match) return false;
    agreed ||= YES.test(rest);
    rest = rest.slice(match[0].length);
  }
  return agreed;
};

/** Whether a reply that opens with a no goes on to say something else. */
function takesBackItsNo(clauses: string[]): boolean {
  const [first, second] = clauses[0]?.split(" ") ?? [];
  if (first === "no" && second && !AFTER_A_REAL_NO.test(second)) return true;
  return clauses
    .slice(1)
    .some((clause) => isYes(clause.replace(/^((just|so|but|then|its|thats|it is|that is|you can|you may) )+/, "")));
}

export function readConsent(text: string): "yes" | "no" | undefined {
  const normal = text.normalize("NFKC").toLowerCase();
  if (normal.includes("?")) return undefined;
  const clauses = normal
    .replace(/['’\p{Cf}\ufe0f\u{1f3fb}-\u{1f3ff}]/gv, "")
    .split(/[.,!;:\n–—-]+/)
    .map((clause) => clause.replace(/[\s"“”*]+/g, " ").trim())
    .filter(Boolean);
  const words = clauses.join(" ");
  const opening = words.replace(COURTESY, "");
  if (NO.test(opening)) return FALSE_NO.test(opening) || takesBackItsNo(clauses) ? undefined : "no";
  // A yes must be nothing else: "yes, but only half" approves nothing.
  return isYes(words) ? "yes" : undefined;
}
