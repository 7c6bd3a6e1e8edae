/** Saves content as a file. Its type is not passed on, so the browser never opens it as a page of ours. */
export function saveFile(name: string, ...content: BlobPart[]): void {
  const href = URL.createObjectURL(new Blob(content, { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
