// What only the server can add to a run's panel: its files, all its outputs and its figures.

import { detailsOf } from "./curves.js";
import { byId, element } from "./dom.js";
import { factTable } from "./details.js";
import { drawFigures } from "./figures.js";
import { ask, mayAct } from "./server.js";
import { counted } from "./study.js";

const LONGEST_OUTPUT = 100;

export async function showFolder(study, id) {
  const row = study.rowOf.get(id);
  if (row === undefined) return;
  const [box, figures] = [element("div", { id: "run-files" }), element("div")];
  const outputs = byId("run-body").querySelector('[data-facts="Outputs"]');
  byId("run-body").querySelector("[data-facts]").before(box);
  byId("run-actions").prepend(...choices(study, row));
  byId("run-body").append(figures);
  try {
    const run = await detailsOf(id);
    const files = run.files.map((file) => fileView(study.runs.folder[row], file));
    const lack = files.length ? run.unlisted : "This run has no files, or they were not kept.";
    const note = lack && element("p", { class: "note" }, lack);
    const link = { href: `runs/${id}/decks.zip`, "data-download": "" };
    const download = run.decks ? element("p", {}, element("a", link, "Download the decks")) : "";
    box.append(element("h3", {}, "Deck and logs"), ...files, note, download);
    outputs.replaceWith(factTable("Outputs", run.outputs.map(foldedIfLong)));
    if (figures.isConnected) await drawFigures(figures, run.figures);
  } catch ({ message }) {
    box.append(element("p", { class: "alert" }, message));
  }
}

/** The curves show a long output better than its first numbers do. */
function foldedIfLong([name, text]) {
  if (text.length <= LONGEST_OUTPUT) return [name, text];
  return [name, element("details", {}, element("summary", {}, "As text"), text)];
}

function choices(study, row) {
  if (!mayAct || !["front", "feasible"].includes(study.runs.state[row])) return [];
  const button = (action, text) =>
    element(
      "button",
      { type: "button", "data-action": action, "data-solution": study.runs.id[row] },
      text,
    );
  return [
    study.choosable ? button("choose", "Choose this run") : "",
    study.decision ? button("save", "Save to the shortlist") : "",
  ];
}

function fileView(folder, { name, size }) {
  const summary = (note) => element("summary", {}, name, element("span", { class: "unit" }, note));
  if (size === null) {
    const why =
      "Only regular files within the run folders are served, and no link that leaves them.";
    return element("details", {}, summary("not served"), element("p", { class: "note" }, why));
  }
  const path = `${folder}/${name}`.split("/").map(encodeURIComponent).join("/");
  const text = element("pre");
  const whole = element("a", { href: `files/${path}`, target: "_blank" }, "Open the whole file");
  const view = element("details", {}, summary(counted(size, "byte")), text, whole);
  view.ontoggle = async () => {
    if (!view.open) return;
    text.textContent = await ask(`excerpts/${path}`).then(
      (file) => file.text,
      (error) => error.message,
    );
  };
  return view;
}
