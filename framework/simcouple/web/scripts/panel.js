// Opens a run in the panel.

import { showRun } from "./details.js";

/** Let a click on a run open it. `page.study` is the latest, and `onRun(study, id)` follows. */
export function followRuns(page, onRun) {
  const open = (id) => {
    showRun(page.study, id);
    onRun?.(page.study, id);
  };
  document.addEventListener("run", ({ detail }) => open(detail));
  document.addEventListener("click", ({ target }) => {
    const link = target.closest("[data-run]");
    if (link) open(Number(link.dataset.run));
  });
}
