import { lstatSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Writes all of the files or, if any of them is there already, none. */
export function writeNew(directory: string, files: Record<string, string | Uint8Array>): void {
  const entries = Object.entries(files).map(([path, content]) => ({ path: join(directory, path), content }));
  const taken = entries.map(({ path }) => path).filter((path) => lstatSync(path, { throwIfNoEntry: false }));
  if (taken.length > 0)
    throw new Error(`Nothing was written, because this would overwrite ${taken.join(", ")}. Choose another folder.`);
  for (const { path, content } of entries) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { flag: "wx" });
  }
}
