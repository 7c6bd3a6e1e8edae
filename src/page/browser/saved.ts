import { ENDPOINT } from "./agent.ts";

/** What the browser keeps: a list of conversations for each key, and each conversation's unsent text. The agent keeps the rest. */

export type ListedChat = { id: string; title: string };

/** `sent` is the text's last attempt, whose id makes sending it again a repeat. */
export type Draft = { text: string; sent?: { text: string; messageId: string } };

const MAX_LISTED = 100;

/** Tells keys apart without storing them. A user's tokens change, and their subject does not. */
export function ownerOf(key: string | null): string {
  let name = key ?? "";
  try {
    name = JSON.parse(atob(name.split(".")[1]?.replaceAll("-", "+").replaceAll("_", "/") ?? "")).sub ?? name;
  } catch {
    // It is no JWT.
  }
  return [...name].reduce((hash, letter) => (Math.imul(hash, 31) + letter.charCodeAt(0)) >>> 0, 0).toString(36);
}

const listName = (key: string | null): string => `a2a-chats ${ENDPOINT} ${ownerOf(key)}`;

export function listedChats(key: string | null): ListedChat[] {
  // An earlier release kept one conversation, whatever the key.
  const earlier = localStorage.getItem(`a2a-context ${ENDPOINT}`);
  const fallback = earlier ? [{ id: earlier, title: "Earlier conversation" }] : [];
  return JSON.parse(localStorage.getItem(listName(key)) ?? "null") ?? fallback;
}

/** Puts a conversation first in the list, or without a title takes it out. */
export function listChat(key: string | null, id: string, title?: string): void {
  const others = listedChats(key).filter((chat) => chat.id !== id);
  const chats = title === undefined ? others : [{ id, title: title.slice(0, 80) }, ...others];
  localStorage.setItem(listName(key), JSON.stringify(chats.slice(0, MAX_LISTED)));
}

export const savedDraft = (id: string): Draft => JSON.parse(sessionStorage.getItem(`a2a-draft ${id}`) ?? '{"text":""}');

export function saveDraft(id: string, draft: Draft): void {
  try {
    sessionStorage.setItem(`a2a-draft ${id}`, JSON.stringify(draft));
  } catch {
    // A text that is too long for the storage is still in the box.
  }
}
