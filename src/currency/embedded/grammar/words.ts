import { oneOf, type TokenTest } from "./tokens.ts";

/** The grammar's closed classes of words. */

export const isTo = oneOf("to in into as vs versus against = -> --> => > /");
export const isFrom = oneOf("from");
export const isArticle = oneOf("a an the one");
export const isDeterminer = oneOf("a an the my our your his her their this that");
export const isAnd = oneOf(", ; & + and or also plus");

/** Words after which a number names something instead of counting money. */
export const isLabel = oneOf(
  "# no nr number invoice order room flight ticket ref reference id item account po inv page booking seat",
);

/** Words that make a message lean on the one before. */
export const isFollowUpWord = oneOf("and about also now then same instead actually make again too sorry meant oops");

/** Words that change an amount in a way that the grammar does not work out. */
export const isArithmetic =
  oneOf(`% * × ^ ÷ ⁄ percent times half quarter third double twice triple divided split multiplied
  less minus deduct subtract add sum point halves quarters thirds couple few several median difference`);

export const introducesTime = oneOf("in on of for during since from between to and last early late mid");

/** Words that often follow a sum and leave it as it is. */
export const describesSum = oneOf("come comes work works fetch net gross salary budget fee tip monthly yearly");

/** Words that take something back. */
export const isNegation = oneOf("not don't dont except excluding isn't rather");

/** Words that move a date or point at one without naming it. */
export const isTimeWord = oneOf(
  `ago yday yest earlier later previous prior christmas easter eve weekend fortnight quarter fy ytd qtd mtd historical historic q future fiscal ye eoy eom tues thurs forward opening ending ended`,
);

const isFunctionWord =
  oneOf(`a an the of for on at by with is are was were be been would will do does did can could may should i i'd i'm
  me my we us you it it's its that that's this these those there what what's whats which how how's much many please pls plz thanks thank
  hi hello hey ok okay yes yeah well so but just only exactly around approximately approx roughly like want need get give show tell say try
  let's lets let know see use have has convert converted converting conversion exchange exchanged change swap turn rate rates fx price cost
  costs value worth equal equals equivalent amount currency currencies current currently latest right between per buy sell buys mean if
  other way round reverse reversed inverse opposite direction vice versa flip switch one ones no some good old each ecb total altogether together combined both over has cash u
  kindly money them`);

/** Whether a token adds nothing that the grammar would miss by passing over it. */
export const isFiller: TokenTest = (token) =>
  token?.kind !== "word" || [isFunctionWord, isTo, isFrom, isAnd, isFollowUpWord].some((test) => test(token));

export const isUnknown: TokenTest = (token) => !isFiller(token);

const isPhraseEnd = oneOf(". ? ! , ; ) and or on at as for please today now yesterday rate exchange currency money");

export const endsPhrase: TokenTest = (token) => !token || token.kind === "date" || isPhraseEnd(token);
