import { fold } from "./clean.ts";
import { once } from "./once.ts";

/** Words of time in other languages, taken from `Intl`. */

const LANGUAGES = "en de fr es it pt nl sv da nb fi pl cs hu ro tr ru uk el he ar hi id ja ko zh th vi".split(" ");
/** Such words that are also English, or names. */
const ENGLISH = new Set("bay gun julio kia luna marco mart mayo once sedan yang".split(" "));
const UNITS = ["day", "week", "month", "year"] as const;

/** The numbers of the months that a name or an abbreviation can mean. */
export const monthsByName = once(() => {
  const months = new Map<string, Set<number>>();
  for (const language of LANGUAGES) {
    for (const month of ["long", "short"] as const) {
      const format = new Intl.DateTimeFormat(language, { month, timeZone: "UTC" });
      for (let number = 1; number <= 12; number++) {
        const name = fold(format.format(Date.UTC(2000, number - 1)));
        months.set(name, (months.get(name) ?? new Set()).add(number));
      }
    }
  }
  return months.set("mrz", new Set([3]));
});

/** The words of "yesterday", "last week" and "3 months ago", and the long names of months and weekdays. */
export const foreignTimeWords = once(() => {
  const phrases = LANGUAGES.slice(1).flatMap((language) => {
    const relative = new Intl.RelativeTimeFormat(language, { numeric: "auto" });
    const dates = new Intl.DateTimeFormat(language, { weekday: "long", month: "long", timeZone: "UTC" });
    return [
      ...UNITS.flatMap((unit) => [-3, -2, -1, 1, 2].map((count) => relative.format(count, unit))),
      // The 3rd of these twelve months falls on every day of the week.
      ...Array.from({ length: 12 }, (_, month) => dates.format(Date.UTC(2000, month, 3))),
    ];
  });
  return new Set(
    fold(phrases.join(" "))
      .match(/\p{L}+/gu)
      ?.filter((word) => !ENGLISH.has(word)),
  );
});
