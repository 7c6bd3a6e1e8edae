import { isHeading, NEEDED_ROLES } from "./headings.ts";
import { type Column, cellOf, type Row, type Sheet } from "./sheet.ts";
import { namedRoles } from "./table.ts";
import { readTitle } from "./title.ts";

/** One file may hold several accounts or tables, each below a title or a header of its own. */

/** A row, with what the rows above it say of its amount. */
export interface SectionRow extends Row {
  /** The heading of the amounts' column. */
  heading: string;
  /** The currency that the nearest title names. */
  titleCurrency?: string;
  /** It stands below a header whose columns are not those of the first. */
  isInOtherTable: boolean;
}

/** The sheet's rows without its further headers. `used` are the columns that are read, with the amounts first. */
export function rowsInSections(sheet: Sheet, used: [Column, ...(Column | undefined)[]]): SectionRow[] {
  const [amounts] = used;
  const section = { heading: amounts.heading, titleCurrency: sheet.title.currency, isInOtherTable: false };
  const keepsRole = (row: Row, column: Column | undefined): boolean =>
    NEEDED_ROLES.every((role) => !column || isHeading(role, column.heading) === isHeading(role, cellOf(row, column)));
  return sheet.rows.flatMap((row) => {
    const text = cellOf(row, amounts);
    if (sheet.money(text)) return { ...row, ...section };
    const hasValues = row.cells.some((cell) => sheet.money(cell) || Object.keys(sheet.day(cell)).length > 0);
    const namesColumns = !hasValues && namedRoles(row.cells) > 1 && row.cells.length > 1;
    if (namesColumns || row.cells.join() === sheet.headings.join() || isHeading("amount", text)) {
      section.heading = text;
      section.isInOtherTable = namesColumns && !used.every((column) => keepsRole(row, column));
      return [];
    }
    const currency = !hasValues && sheet.title.currency ? readTitle([row.cells]).currency : undefined;
    if (!currency) return { ...row, ...section };
    section.titleCurrency = currency;
    return [];
  });
}
