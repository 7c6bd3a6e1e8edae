import type { VNode } from "preact";
import { Link } from "./markdown.tsx";
import { saveFile } from "./shared/save.ts";
import type { Part } from "./wire.ts";

export async function filePart(file: File): Promise<Part> {
  const reader = new FileReader();
  await new Promise((onload, onerror) => Object.assign(reader, { onload, onerror }).readAsDataURL(file));
  const bytes = String(reader.result).split(",").at(-1);
  return { kind: "file", file: { name: file.name, mimeType: file.type || "application/octet-stream", bytes } };
}

/** A file by its link, or as the base64 of each chunk that it came in. */
type WholeFile = { name?: string; mimeType?: string; uri?: string; chunks: string[] };

/** In an artifact, a file's part that follows one of the same name, or that has no name and no other type, is its next chunk. */
export function filesIn(parts: Part[], mayBeChunks: boolean): WholeFile[] {
  const files: WholeFile[] = [];
  for (const { bytes, ...file } of parts.flatMap((part) => (part.kind === "file" ? part.file : []))) {
    const last = files.at(-1);
    const isSame = (file.name ?? last?.name) === last?.name && (file.mimeType ?? last?.mimeType) === last?.mimeType;
    if (mayBeChunks && isSame && last?.chunks.length && bytes !== undefined && !isWholeImage(bytes))
      last.chunks.push(bytes);
    else files.push({ ...file, chunks: bytes === undefined ? [] : [bytes] });
  }
  return files;
}

/** The first bytes of a PNG, a JPEG, a GIF and an SVG, in base64. */
const isWholeImage = (bytes: string): boolean => /^(iVBORw0K|\/9j\/|R0lGOD|PHN2Zy)/.test(bytes);

export function DownloadButton({ name, content }: { name: string; content(): BlobPart[] }): VNode {
  return (
    <button type="button" class="file" aria-label={`Download ${name}`} onClick={() => saveFile(name, ...content())}>
      ↓ {name}
    </button>
  );
}

/** As an `img`, even an SVG runs no script and loads nothing. */
const IMAGE = /^image\/(png|jpeg|gif|webp|svg\+xml)$/;

export function FileView({ name = "file", mimeType = "", uri, chunks }: WholeFile): VNode {
  if (uri !== undefined)
    return (
      <span class="file">
        <Link href={uri}>↗ {name}</Link>
      </span>
    );
  const content = (): BlobPart[] => chunks.map((chunk) => Uint8Array.from(atob(chunk), (byte) => byte.charCodeAt(0)));
  const button = <DownloadButton name={name} content={content} />;
  if (!IMAGE.test(mimeType)) return button;
  const base64 = chunks.length === 1 ? chunks[0] : btoa(chunks.map((chunk) => atob(chunk)).join(""));
  return (
    <figure>
      <img src={`data:${mimeType};base64,${base64}`} alt={name} />
      {button}
    </figure>
  );
}
