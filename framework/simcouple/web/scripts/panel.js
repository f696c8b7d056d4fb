// Opens a run in the panel, and closes it.

import { enterRun, followAddress, leaveRun, linkTo } from "./address.js";
import { showRun } from "./details.js";
import { byId, tell } from "./dom.js";

/** Let a click on a run open it. `page.study` is the latest, and `onRun(study, id)` follows. */
export function followRuns(page, onRun) {
  const panel = byId("run");
  const show = (id) => {
    tell(byId("run-address"), "");
    byId("run-link").onclick = () => copyLink(id);
    if (!panel.open) panel.showModal();
    showRun(page.study, id);
    onRun?.(page.study, id);
  };
  const open = async (id) => {
    await enterRun(id);
    show(id);
  };
  document.addEventListener("run", ({ detail }) => open(detail));
  document.addEventListener("click", ({ target }) => {
    const link = target.closest("[data-run]");
    if (link) open(Number(link.dataset.run));
  });
  byId("run-close").onclick = () => panel.close();
  // A drag that selects text or zooms a chart may end on the backdrop too.
  let pressed = null;
  panel.onpointerdown = ({ target }) => (pressed = target);
  panel.onclick = ({ target }) => {
    if (target === panel && pressed === panel) panel.close();
  };
  panel.addEventListener("close", () => panel.open || leaveRun());
  followAddress(show, () => panel.close());
}

async function copyLink(id) {
  try {
    await navigator.clipboard.writeText(linkTo(id));
    tell(byId("run-address"), `Copied: ${linkTo(id)}`);
  } catch {
    tell(byId("run-address"), linkTo(id)); // The browser keeps its clipboard to itself.
  }
}
