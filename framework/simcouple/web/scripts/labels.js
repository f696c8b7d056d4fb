// Names in charts. A name is broken into lines and never cut, since names often differ at the end.

import { titleOf } from "./study.js";

const FONT = `600 12px ${getComputedStyle(document.body).fontFamily}`; // A chart's widest.
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });
const BETWEEN_WORDS = /(?<=[\s_/])|(?<=\p{L}[.-])(?!\d)|(?=[[(])|(?<=\p{Ll})(?=\p{Lu}\p{Ll})/u;
const LETTER = /\P{M}\p{M}*|\p{M}+/gu; // With its accents.

export const widthOf = (text) => ruler.measureText(text).width;

export const wordsOf = (text) => text.split(BETWEEN_WORDS);

/** Return a text as lines of at most this many pixels, broken between words where it can be. */
export function linesOf(text, room) {
  if (widthOf(text) <= room) return [text];
  const pieces = wordsOf(text).flatMap((word) =>
    widthOf(word) > room ? word.match(LETTER) : word,
  );
  const lines = [""];
  for (const piece of pieces) {
    if (widthOf(lines.at(-1) + piece) > room) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines;
}

/** Return a [key, title] for each column. Two of one title are told apart by their roles. */
export function optionsOf({ axes }) {
  const counts = new Map();
  for (const title of axes.map(titleOf)) counts.set(title, (counts.get(title) ?? 0) + 1);
  return axes.map((column) => {
    const title = titleOf(column);
    return [column.key, counts.get(title) > 1 ? `${title}, ${column.role}` : title];
  });
}
