/** The catalogue of what the library itself says to callers. A `{name}` is filled in, and a translation keeps it. */
export const ENGLISH = {
  // Questions
  yes: "yes",
  no: "no",
  needsInput: "The task needs your input.",
  pausedBefore: 'The task is paused before {steps}. Reply "yes" to continue or "no" to stop.',
  approveOne: "Do you approve this action?",
  approveAll: "Do you approve all {count} of these actions?",
  action: "Action: {name}",
  howToApprove: 'Reply "yes" to approve or "no" to reject.',
  unclearAnswer: "That was no answer that I can act on, so nothing was done.",
  unfitAnswer: "That answer does not fit, so nothing was done.",
  expected: "Expected {what}.",
  aNumber: "a number such as 1250 or 12.5",
  aWholeNumber: "a whole number such as 1250",
  numberFromTo: "a number from {minimum} to {maximum}",
  wholeNumberFromTo: "a whole number from {minimum} to {maximum}",
  aText: "a text",
  aDate: "a date such as 2027-01-31",
  aList: 'a list such as ["a", "b"]',
  fieldLines: 'each field as "name: value", on its own line or after a semicolon',

  // Progress and waits
  calling: "Calling {tool}…",
  working: "Working on it…",
  sleeping: "The task is waiting, and goes on at {time}.",
  waitingFor: "The task is waiting for {names}, and goes on at {time} at the latest.",
  comeBack: "This is taking a while, and I am still working on it. Send any message to get the answer.",
  goingQuiet: "I cannot keep you posted for that long. Send me any message later to get the outcome.",
  earlierCompleted: "Your earlier request has ended (completed):",
  earlierEnded: "Your earlier request has ended without an answer:",

  // Messages that were not run
  collected:
    "Your last message was not run: this is the reply to your earlier request. Send it again if you still need it.",
  forAnotherTask:
    "This message was not run, because it was sent for another task than {task}, whose question is open. Answer that first:",
  beforeQuestion:
    "This message was not run, because it was sent before the agent asked a question that is still open. Answer that first:",
  behindWait: "This message was not run, because the task {task} is waiting.",
  sendAgain: 'Send the message again once that task is over, or send "cancel" to cancel it.',
  conversationFull:
    "This message was not run: a conversation holds {limit} MB of files and text, and this one has {held} MB. Send the file by its URL, or in a new conversation. This one can go on without it.",
  nothingNew: "This message was not run, because the conversation already holds a message with its id.",
  budgetSpent: "This message was not run, because your tokens for today are spent. They reset at midnight UTC.",

  // Outcomes
  canceled: "The task was canceled.",
  stopped: "The task was stopped.",
  noAnswer: "The agent finished without giving an answer.",
  needsSignIn: "The task needs you to sign in.",
  declined: "The agent declined this request, and gave no reason.",
  modelDeclined: "The model declined this request.",
  answerCutOff: "[This answer was cut off by {cause}.]",
  lengthLimit: "the model's length limit",
  contentFilter: "the provider's content filter",
  turnLimit: "the provider's limit on the length of a turn",

  // Failures. Google ADK takes a failed task's text for an answer, so each one begins with `failed`.
  failed: "The request failed.",
  requestId: "Request id: {id}",
  error: "The agent ran into an error.",
  deadline: "It ran past its deadline of {seconds} seconds.",
  crashed: "It crashed the agent again and again, and was given up.",
  notKept: "Its result could not be kept.",
  graphChanged: "The agent was updated, and its step {steps} was removed or renamed. Send the request again.",
  outOfSteps: "The agent ran out of steps before it had an answer. Its owner can raise the recursionLimit.",
  toolLimit: "The agent reached its limit on tool calls, and stopped before it had an answer.",
  toolFailed: "The agent had a tool fail, and stopped before it had an answer.",
  callCutOff: "The model's call of the tool {tool} was cut off by {cause}, so it was not run.",
  callUnreadable: "The model's call of the tool {tool} could not be read, so it was not run.",
  replyCutOff: "The model's reply was cut off by {cause}.",
  cutOffEarly: "The model's reply was cut off by {cause} before it held an answer.",
  replyUnreadable: "The model's reply was empty, or could not be read.",
  modelSilent: "The model gave no answer.",
  modelSilentAfter: "The model gave no answer after the tool {tool} had run.",
  messageTooLong: "It is too long for the model. The conversation can go on with a shorter message.",
  conversationTooLong: "The conversation is too long for the model.",
  fileRefused: "The model's provider refused a file in it. The conversation can go on without that file.",
  earlierFileRefused: "The model's provider refused a file in the conversation.",
  filtered: "The model's provider refused it, because of its content filter.",
  setupRefused:
    "The model's provider refused the agent's account, key, model or parameters. The agent's owner finds the reason in the log.",
  requestRefused: "The model's provider refused the agent's request. The agent's owner finds the reason in the log.",

  // Delegation and payments
  agentAsks: "{agent} asks: {question}",
  agentNeedsSignIn: "{agent} needs you to sign in: {question}",
  mayIPay: 'May I pay {price} to {host}? Reply "yes" or "no".',
  paymentRequired: "Payment is required.",
  paymentRefused: "The payment was not accepted ({reason}).",
  taskCosts: "This task costs {price}, paid over {protocol} on {network}.",
  toolCosts: "The tool {tool} costs {price}, paid over {protocol} on {network}.",
  leastPayment: "The least payment is {amount}, and the rest stays as your balance.",
  howToPay: 'Reply with the payment, or "no" to decline.',
  nothingDue: "No payment is due here, so none was taken.",
  notPaid: "The task was not paid for, so it was not run.",
};

export type SentenceName = keyof typeof ENGLISH;

/** The library's own sentences in one language. Those that it lacks stay English. */
export type Texts = Partial<Record<SentenceName, string>>;
