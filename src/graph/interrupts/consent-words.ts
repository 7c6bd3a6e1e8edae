/** A yes, a no and their courtesies in languages other than English. The lists are model-written, with a line for each language. */

/** Matches the longest of these phrases at a text's start. Chinese and Japanese have no spaces between their words. */
function opening(phrases: string): RegExp {
  const sorted = phrases.split(/\s*[,\n]\s*/).sort((a, b) => b.length - a.length);
  return new RegExp(`^(${sorted.join("|")})( |$|(?<=[\\u3040-\\u9fff]))`);
}

export const OTHER_LANGUAGES = {
  yes: opening(`ja, jawohl, klar, gern, gerne, genehmigt, genehmigen, einverstanden, in ordnung, weiter, bestätigt, passt
    oui, ouais, daccord, bien sûr, approuvé, japprouve
    sí, si, claro, vale, de acuerdo, adelante, aprobado, apruebo
    sim, aprovado, aprovo, de acordo
    sì, certo, va bene
    tak, zgoda, zgadzam się, zatwierdzam, dobrze
    ναι, ναί, εντάξει, ενταξει, συμφωνώ
    có, vâng, dạ, đồng ý, được
    はい, ええ, うん, 承認, 承認します, 了解, 了解です, お願いします
    是, 是的, 好, 好的, 对, 對, 可以, 同意, 批准, 确认, 確認
    네, 예, 응, 승인, 승인합니다, 좋아요
    да, так, da, ano, áno, igen, kyllä, evet, ya, iya, כן, نعم, ใช่, हाँ, हां`),
  no: opening(`nein, nö, nee, lieber nicht, bitte nicht, auf keinen fall, abgelehnt, ablehnen, abbrechen, nicht genehmigt
    non, refusé, je refuse, annuler
    no, rechazado, rechazo, cancelar
    não, nao, rejeitado
    nie, odrzucam, anuluj
    όχι, οχι
    không, không đồng ý, từ chối
    いいえ, いや, いえ, 却下, 却下します, キャンセル
    不, 不是, 不要, 不用, 不用了, 不行, 不可以, 不同意, 否, 拒绝, 拒絕, 取消
    아니, 아니요, 아니오, 아뇨, 거부, 취소
    нет, ні, nej, nej tak, nei, ne, nu, nem, ei, hayır, hayir, tidak, לא, لا, ไม่, ไม่ใช่, नहीं`),
  courtesy: opening(`bitte, danke, danke schön, vielen dank
    merci, merci beaucoup, sil vous plaît, sil vous plait, sil te plaît, svp
    gracias, muchas gracias, por favor, obrigado, obrigada, grazie, per favore
    proszę, poproszę, dziękuję, ευχαριστώ, παρακαλώ, cảm ơn, ạ
    ありがとう, ありがとうございます, 谢谢, 謝謝, 请, 請, 감사합니다, 고맙습니다, 부탁합니다
    спасибо, пожалуйста, bedankt, graag, tack, takk`),
};

/** Words that approve nothing by themselves, but put a no in doubt, as in "no, all good". */
export const REASSURANCE = opening(`good, great, perfect, correct, send it, ship it
  no problem, no changes, no objection, no objections, no concerns, no worries, no need
  gut, kein problem, keine änderungen, bon, pas de problème, bien, no hay problema, pode, sem problema, nessun problema
  w porządku, nie ma problemu, κανένα πρόβλημα, không sao, 大丈夫, 問題ありません, 問題ない, 没问题, 沒問題, 继续, 괜찮아요`);

export const NEGATION = opening(`no, not, dont, never, cant, cannot, isnt, wont, doesnt, didnt
  nicht, pas, non, não, nie, δεν, không`);
