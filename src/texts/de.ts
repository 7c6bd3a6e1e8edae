import type { Texts } from "../protocol/sentences.ts";

/**
 * The library's own sentences in German. They are model-translated, and no translator has checked them.
 *
 * @example
 * defineAgent({ card, graph, texts: { de } });
 */
export const de: Required<Texts> = {
  yes: "ja",
  no: "nein",
  needsInput: "Die Aufgabe benötigt Ihre Eingabe.",
  pausedBefore: 'Die Aufgabe pausiert vor {steps}. Antworten Sie mit "ja" zum Fortsetzen oder "nein" zum Beenden.',
  approveOne: "Genehmigen Sie diese Aktion?",
  approveAll: "Genehmigen Sie alle {count} Aktionen?",
  action: "Aktion: {name}",
  howToApprove: 'Antworten Sie mit "ja" zum Genehmigen oder "nein" zum Ablehnen.',
  unclearAnswer: "Diese Antwort war nicht eindeutig, daher wurde nichts ausgeführt.",
  unfitAnswer: "Diese Antwort passt nicht, daher wurde nichts ausgeführt.",
  expected: "Erwartet wird {what}.",
  aNumber: "eine Zahl wie 1250 oder 12.5",
  aWholeNumber: "eine ganze Zahl wie 1250",
  numberFromTo: "eine Zahl von {minimum} bis {maximum}",
  wholeNumberFromTo: "eine ganze Zahl von {minimum} bis {maximum}",
  aText: "ein Text",
  aDate: "ein Datum wie 2027-01-31",
  aList: 'eine Liste wie ["a", "b"]',
  fieldLines: 'jedes Feld als "Name: Wert", in einer eigenen Zeile oder nach einem Semikolon',

  calling: "{tool} wird aufgerufen…",
  working: "Wird bearbeitet…",
  sleeping: "Die Aufgabe wartet und wird am {time} fortgesetzt.",
  waitingFor: "Die Aufgabe wartet auf {names} und wird spätestens am {time} fortgesetzt.",
  comeBack: "Das dauert etwas, ich arbeite noch daran. Senden Sie eine beliebige Nachricht, um die Antwort abzurufen.",
  goingQuiet:
    "So lange kann ich Sie nicht auf dem Laufenden halten. Senden Sie später eine beliebige Nachricht, um das Ergebnis abzurufen.",
  earlierCompleted: "Ihre frühere Anfrage ist abgeschlossen:",
  earlierEnded: "Ihre frühere Anfrage wurde ohne Antwort beendet:",

  collected:
    "Ihre letzte Nachricht wurde nicht ausgeführt: Dies ist die Antwort auf Ihre frühere Anfrage. Senden Sie sie bei Bedarf erneut.",
  forAnotherTask:
    "Diese Nachricht wurde nicht ausgeführt, da sie nicht an die Aufgabe {task} ging, deren Frage offen ist. Beantworten Sie zuerst diese Frage:",
  beforeQuestion:
    "Diese Nachricht wurde nicht ausgeführt, da sie vor einer Frage gesendet wurde, die noch offen ist. Beantworten Sie zuerst diese Frage:",
  behindWait: "Diese Nachricht wurde nicht ausgeführt, da die Aufgabe {task} wartet.",
  sendAgain: 'Senden Sie die Nachricht nach deren Ende erneut, oder senden Sie "abbrechen", um sie abzubrechen.',
  conversationFull:
    "Diese Nachricht wurde nicht ausgeführt: Eine Unterhaltung fasst {limit} MB an Dateien und Text, und diese enthält {held} MB. Senden Sie die Datei als URL oder in einer neuen Unterhaltung. Diese kann ohne die Datei fortgesetzt werden.",
  nothingNew:
    "Diese Nachricht wurde nicht ausgeführt, da die Unterhaltung bereits eine Nachricht mit ihrer ID enthält.",
  budgetSpent:
    "Diese Nachricht wurde nicht ausgeführt, da Ihre Token für heute aufgebraucht sind. Um Mitternacht UTC werden sie zurückgesetzt.",

  canceled: "Die Aufgabe wurde abgebrochen.",
  stopped: "Die Aufgabe wurde beendet.",
  noAnswer: "Der Agent ist fertig, hat aber keine Antwort gegeben.",
  needsSignIn: "Für diese Aufgabe müssen Sie sich anmelden.",
  declined: "Der Agent hat diese Anfrage ohne Begründung abgelehnt.",
  modelDeclined: "Das Modell hat diese Anfrage abgelehnt.",
  answerCutOff: "[Diese Antwort wurde durch {cause} abgeschnitten.]",
  lengthLimit: "die Längenbegrenzung des Modells",
  contentFilter: "den Inhaltsfilter des Anbieters",
  turnLimit: "die Begrenzung des Anbieters für die Dauer einer Antwort",

  failed: "Die Anfrage ist fehlgeschlagen.",
  requestId: "Anfrage-ID: {id}",
  error: "Beim Agenten ist ein Fehler aufgetreten.",
  deadline: "Sie hat ihre Frist von {seconds} Sekunden überschritten.",
  crashed: "Sie hat den Agenten wiederholt zum Absturz gebracht und wurde aufgegeben.",
  notKept: "Ihr Ergebnis konnte nicht gespeichert werden.",
  graphChanged:
    "Der Agent wurde aktualisiert, und sein Schritt {steps} wurde entfernt oder umbenannt. Senden Sie die Anfrage erneut.",
  outOfSteps:
    "Der Agent hat alle Schritte verbraucht, bevor er eine Antwort hatte. Sein Betreiber kann das recursionLimit erhöhen.",
  toolLimit: "Der Agent hat die Höchstzahl an Tool-Aufrufen erreicht, bevor er eine Antwort hatte.",
  toolFailed: "Ein Tool des Agenten ist fehlgeschlagen, bevor er eine Antwort hatte.",
  callCutOff: "Der Aufruf des Tools {tool} wurde durch {cause} abgeschnitten und daher nicht ausgeführt.",
  callUnreadable: "Der Aufruf des Tools {tool} war nicht lesbar und wurde daher nicht ausgeführt.",
  replyCutOff: "Die Ausgabe des Modells wurde durch {cause} abgeschnitten.",
  cutOffEarly: "Die Ausgabe des Modells wurde durch {cause} abgeschnitten, bevor sie eine Antwort enthielt.",
  replyUnreadable: "Die Ausgabe des Modells war leer oder nicht lesbar.",
  modelSilent: "Das Modell hat keine Antwort gegeben.",
  modelSilentAfter: "Das Modell hat nach dem Tool {tool} keine Antwort gegeben.",
  messageTooLong: "Sie ist zu lang für das Modell. Die Unterhaltung kann mit einer kürzeren Nachricht weitergehen.",
  conversationTooLong: "Die Unterhaltung ist zu lang für das Modell.",
  fileRefused: "Der Modellanbieter hat eine Datei darin abgelehnt. Die Unterhaltung kann ohne sie weitergehen.",
  earlierFileRefused: "Der Modellanbieter hat eine Datei in der Unterhaltung abgelehnt.",
  filtered: "Der Inhaltsfilter des Modellanbieters hat sie abgelehnt.",
  setupRefused:
    "Der Modellanbieter hat Konto, Schlüssel, Modell oder Parameter des Agenten abgelehnt. Der Betreiber findet den Grund im Protokoll.",
  requestRefused:
    "Der Modellanbieter hat die Anfrage des Agenten abgelehnt. Der Betreiber findet den Grund im Protokoll.",

  agentAsks: "{agent} fragt: {question}",
  agentNeedsSignIn: "{agent} verlangt eine Anmeldung: {question}",
  mayIPay: 'Darf ich {price} an {host} zahlen? Antworten Sie mit "ja" oder "nein".',
  paymentRequired: "Eine Zahlung ist erforderlich.",
  paymentRefused: "Die Zahlung wurde nicht angenommen ({reason}).",
  taskCosts: "Diese Aufgabe kostet {price}, zahlbar über {protocol} auf {network}.",
  toolCosts: "Das Tool {tool} kostet {price}, zahlbar über {protocol} auf {network}.",
  leastPayment: "Die Mindestzahlung beträgt {amount}, und der Rest bleibt Ihr Guthaben.",
  howToPay: 'Antworten Sie mit der Zahlung, oder lehnen Sie mit "nein" ab.',
  nothingDue: "Hier ist keine Zahlung fällig, daher wurde keine angenommen.",
  notPaid: "Die Aufgabe wurde nicht bezahlt und daher nicht ausgeführt.",
};
