// The record's title and note. What is being typed is never replaced by what is stored.

import { byId, tell } from "./dom.js";
import { followDownloads } from "./download.js";
import { act, mayAct } from "./server.js";

const fields = { title: byId("signing-title"), note: byId("signing-note") };
const typed = new Set();
/** The answer that the note is about. While one is being typed, a new answer does not take it. */
let about = {};

function draw() {
  const stored = byId("signed")?.dataset;
  if (!stored) return;
  if (!typed.has("note")) about = { ...stored };
  for (const [name, field] of Object.entries(fields)) {
    if (!typed.has(name) && field.value !== stored[name]) field.value = stored[name];
  }
  byId("signing").hidden = !mayAct;
  byId("signing-about").textContent = about.subject ? `Why ${about.named}?` : "Note";
  const mayKeep = "outdated" in stored && stored.subject && !typed.has("note");
  tell(byId("signing-keep"), mayKeep ? `The note holds for ${stored.named} too` : "");
  const hasDecks = "hasDecks" in stored && /^\d+$/.test(stored.subject);
  tell(byId("answer-decks"), hasDecks ? `Download the decks of ${stored.named}` : "");
  byId("answer-decks").href = `runs/${stored.subject}/decks.zip`;
  document.title = `${document.querySelector("h1").textContent} · simcouple`;
}

async function save(names) {
  const words = Object.fromEntries(names.map((name) => [name, fields[name].value]));
  tell(byId("signing-refusal"), "");
  try {
    await act("record", { ...words, subject: about.subject });
  } catch ({ message }) {
    return tell(byId("signing-refusal"), message);
  }
  for (const name of names) if (fields[name].value === words[name]) typed.delete(name);
  if (!typed.size) byId("signing-state").textContent = "Saved.";
  return draw();
}

for (const [name, field] of Object.entries(fields)) {
  field.oninput = () => {
    typed.add(name);
    byId("signing-state").textContent = "Not saved yet.";
  };
}
fields.title.onkeydown = ({ key, isComposing }) => {
  if (key === "Enter" && !isComposing) save([...typed]);
};
byId("signing-save").onclick = () => save([...typed]);
byId("signing-keep").onclick = () => save([...typed, "note"]);
addEventListener("beforeunload", (event) => {
  if (typed.size) event.preventDefault();
});
followDownloads();

export const signing = { draw };
