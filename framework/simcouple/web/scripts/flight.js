// The runs that have yet to finish, each with its log as it grows.

import { byId, element, offer, onPick } from "./dom.js";
import { ask } from "./server.js";

const STATES = {
  running: "running",
  left: "left under way",
  waiting: "added, waiting",
  asked: "asked for",
  over: "no longer in flight",
};
const NEAR_THE_END = 8; // Pixels.

const rows = new Map();

export function showFlight(designs) {
  const latest = new Map(designs.map((design) => [design.id, design]));
  for (const [id, row] of rows) {
    if (latest.has(id)) continue;
    // A log that is being read stays until it is closed.
    if (row.node.open) row.show({ ...row.design, state: "over", stage: "", age: "", note: "" });
    else if (rows.delete(id)) row.node.remove();
  }
  for (const design of designs) {
    if (!rows.has(design.id)) rows.set(design.id, new Row(design.id));
    rows.get(design.id).show(design);
  }
}

class Row {
  constructor(id) {
    this.badge = element("span", { class: "badge" });
    [this.facts, this.values] = [element("span"), element("span", { class: "note" })];
    this.picker = element("select");
    this.whole = element("a", { target: "_blank" });
    this.unlisted = element("span", { class: "note" });
    this.text = element("pre", { tabindex: 0, "aria-label": `The log of run ${id}` });
    const controls = [element("label", {}, "File ", this.picker), this.whole, this.unlisted];
    this.log = element("div", {}, element("div", { class: "controls" }, ...controls), this.text);
    this.empty = element("p", { class: "note" }, "It has no files here.");
    this.log.hidden = this.empty.hidden = true;
    const title = [element("strong", {}, `Run ${id}`), this.badge, this.facts, this.values];
    const summary = element("summary", {}, ...title.flatMap((part) => [part, " "]));
    this.node = element("details", { "data-flight": id }, summary, this.log, this.empty);
    this.node.ontoggle = () => this.follow(true);
    onPick(this.picker, () => this.follow(true));
    byId("flight").append(this.node);
  }

  show(design) {
    const { state, stage, age, note } = (this.design = design);
    this.badge.textContent = STATES[state];
    this.badge.classList.toggle("good", state === "running");
    this.badge.classList.toggle("doubtful", state === "left");
    const since = age && (state === "running" ? `for ${age}` : `begun ${age} ago`);
    this.facts.textContent = [stage, since, note].filter(Boolean).join(", ");
    if (this.values.textContent !== design.design) this.values.textContent = design.design;
    this.follow();
  }

  /** Whether the user has scrolled up or selected something, so that the text must hold still. */
  get isRead() {
    const { scrollHeight, scrollTop, clientHeight } = this.text;
    const selection = getSelection();
    const isSelected = !selection.isCollapsed && this.text.contains(selection.anchorNode);
    return isSelected || scrollHeight - scrollTop - clientHeight > NEAR_THE_END;
  }

  async follow(anew = false) {
    if (!this.node.open || (!anew && (this.request || this.isRead))) return;
    const wanted = encodeURIComponent(this.picker.dataset.picked ?? "");
    const request = (this.request = ask(`logs/${this.design.id}?file=${wanted}`));
    const log = await request.catch(() => null); // The page's own poll tells of a lost server.
    if (request !== this.request) return;
    this.request = null;
    if (log && (anew || !this.isRead)) this.showLog(log);
  }

  showLog({ files, unlisted, file, path, text, cut }) {
    if (!file && !this.log.hidden) return; // Its folder was not kept, but its last words are.
    [this.log.hidden, this.empty.hidden] = [!file, Boolean(file)];
    if (!file) return;
    offer(
      this.picker,
      files.map((name) => [name, name]),
      file,
    );
    this.unlisted.textContent = unlisted;
    this.whole.href = `files/${path.split("/").map(encodeURIComponent).join("/")}`;
    this.whole.textContent = cut ? "Only its end is shown. Open all of it" : "Open the file";
    if (this.text.textContent !== text) this.text.textContent = text;
    this.text.scrollTop = this.text.scrollHeight;
  }
}
