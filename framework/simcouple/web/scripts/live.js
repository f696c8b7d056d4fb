// The live page: the report, kept up to date, with run folders and the dialogue.

import { followActivity } from "./activity.js";
import { press, showDecision, showRefinement } from "./dialogue.js";
import { byId, tell } from "./dom.js";
import { showFolder } from "./folder.js";
import { Page } from "./page.js";
import { followRuns } from "./panel.js";
import { swapParts } from "./parts.js";
import { stateSince } from "./server.js";
import { signing } from "./signing.js";
import { Study } from "./study.js";
import { whatIf } from "./what-if.js";

const POLL_MS = 1500;
const REST = 3; // After a slow update it waits this many times as long, to leave the cores alone.

const page = new Page({ "what-if": whatIf, signoff: signing });
let updates = page.show();
let pressed = false;

const aimsOf = (study) => JSON.stringify(study.objectives.map((o) => [o.name, o.unit, o.maximize]));

/** Bring the page up to date, after the updates that are under way. */
const refresh = () =>
  (updates = updates.then(update).catch(({ message }) => showPulse(true, message)));

async function update() {
  const { content, error, ...refinement } = await stateSince(page.study.stamp);
  if (content && !pressed) {
    const study = new Study(content.data);
    // The sliders belong to the objectives that the document was made for.
    if (aimsOf(study) !== aimsOf(page.study)) location.reload();
    swapParts(content.parts);
    showDecision(study);
    await page.show(study);
  }
  showRefinement(refinement);
  showPulse(Boolean(error));
}

function showPulse(isStale, trouble) {
  tell(byId("trouble"), trouble);
  byId("pulse").textContent = isStale ? "not up to date" : "live";
  byId("pulse").className = isStale ? "stale" : "";
}

async function follow() {
  const began = performance.now();
  if (!document.hidden) await refresh();
  setTimeout(follow, Math.max(POLL_MS, REST * (performance.now() - began)));
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-action]");
  if (button) press(button);
});
// What is being clicked or dragged must not be replaced under the pointer.
for (const type of ["pointerdown", "pointerup", "pointercancel", "pointermove"]) {
  addEventListener(type, ({ buttons }) => (pressed = buttons > 0), true);
}
document.addEventListener("acted", ({ detail }) => detail.push(refresh()));
followRuns(page, showFolder);
showDecision(page.study);
followActivity();
follow();
