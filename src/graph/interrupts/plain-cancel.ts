import type { Part } from "../../protocol/model.ts";
import { ownText } from "../../protocol/parts.ts";

const CANCEL = /^(please )?cancel( (it|that|this|(the|this|that|my) (task|request)))?( please)?$/;

const OTHER_LANGUAGES =
  /^((bitte )?abbrechen( bitte)?|annuler|cancelar|annulla|anuluj|ακύρωση|hủy|huỷ|キャンセル|取消|취소)$/;

/** Whether a message says "cancel" and nothing else. */
export function isPlainCancel(parts: Part[]): boolean {
  if (!parts.every((part) => "text" in part)) return false;
  const text = ownText(parts).slice(0, 200).normalize("NFKC").toLowerCase();
  const words = text.replace(/[\s\p{Cf}.,!"'“”„‘’*。]+/gu, " ").trim();
  return CANCEL.test(words) || OTHER_LANGUAGES.test(words);
}
