/** Reads a yes or a no in plain English. Whatever is in doubt is neither. */

const YES =
  /^(y|yes|yeah|yep|yup|ok|okay|sure|fine|true|approved?|accept(ed)?|confirm(ed)?|agreed?|allow(ed)?|proceed|continue|resume|next|go( ahead| on)?|carry on|do it|lgtm|(looks|sounds) good|of course|alright|all right|👍|✅)( |$)/u;

const NO =
  /^(n|no|nope|nah|false|reject(ed)?|deny|denied|declined?|refuse|disapprove|cancel|stop|abort|never|dont|do not|not approved|👎|❌)( |$)/u;

/** Words that may stand around a yes without changing it. */
const COURTESY = /^(i|please|thanks|thank you|it|that|this|them|all|both|and)( |$)/;

/** Phrases that open like a no and are not one. */
const FALSE_NO =
  /^(no (problem|objection|worries|doubt|idea|clue)|(dont|do not) (know|mind|care|understand|see|stop|cancel|reject)|never mind)/;

export function readConsent(text: string): "yes" | "no" | undefined {
  const normal = text.normalize("NFKC").toLowerCase();
  if (normal.includes("?")) return undefined;
  let rest = normal
    .replace(/['’\p{Cf}\ufe0f\u{1f3fb}-\u{1f3ff}]/gv, "")
    .replace(/[\s.,!;:"“”*-]+/g, " ")
    .trim();
  const opening = rest.replace(COURTESY, "");
  if (NO.test(opening)) return FALSE_NO.test(opening) ? undefined : "no";
  // A yes must be nothing else: "yes, but only half" approves nothing.
  let agreed = false;
  while (rest) {
    const match = YES.exec(rest) ?? COURTESY.exec(rest);
    if (!match) return undefined;
    agreed ||= YES.test(rest);
    rest = rest.slice(match[0].length);
  }
  return agreed ? "yes" : undefined;
}
