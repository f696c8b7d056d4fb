// The table's runs as a CSV file.

import { ask } from "./server.js";

const FORMULA_START = /^'*[=+\-@\t\r]/; // As in exchange/columns.py.
const UTF8_MARK = "\ufeff"; // Without it, Excel garbles all but Latin names.

/** Return the lines that `simcouple export` writes for these runs, in this order. */
export async function exportedLines(ids) {
  // The server is told which runs, at a bit for each, and not their order: that would be too long.
  const bits = Array(ids.reduce((a, b) => Math.max(a, b)) + 1).fill(0);
  for (const id of ids) bits[id] = 1;
  const mask = BigInt(`0b${bits.reverse().join("")}`).toString(16);
  const { header, lines } = await ask(`export?runs=${mask}`);
  return [header, ...ids.map((id) => lines[id])];
}

/** Return rows of numbers, texts and nulls as lines. No spreadsheet takes a text for a formula. */
export function writtenLines(rows) {
  return [UTF8_MARK, ...rows.map((row) => `${row.map(cell).join(",")}\n`)];
}

function cell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${FORMULA_START.test(value) ? "'" : ""}${value.replaceAll('"', '""')}"`;
}
