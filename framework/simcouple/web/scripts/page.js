// Draws the page from its data, and again whenever there is more.

import { byId, element } from "./dom.js";
import { comparison } from "./comparison.js";
import { drawConvergence } from "./convergence.js";
import { drawCurves } from "./curves.js";
import { drawFailures, drawMargins, drawTimeline } from "./diagnostics.js";
import { drawFigures } from "./figures.js";
import { drawFit } from "./fit.js";
import { drawFront } from "./front.js";
import { drawHistograms } from "./histograms.js";
import { drawMdp } from "./mdp.js";
import { markScrolling } from "./scrolling.js";
import { Study } from "./study.js";
import { drawTable } from "./table.js";

const worded = (section) => [...section.querySelectorAll("[data-part]")].some((p) => p.firstChild);

/** For each section: how it is drawn, and when it has something to show if not for its words. */
const SECTIONS = {
  answer: {
    draw: (study) => Promise.all([drawFigures(byId("figures"), study.figures), drawCurves(study)]),
  },
  fit: { draw: drawFit },
  scatter: { draw: drawHistograms },
  decision: { draw: drawMdp },
  comparison,
  convergence: {
    draw: drawConvergence,
    when: (study) => study.variables.length && study.objectives.length && study.judged.length,
  },
  front: { draw: drawFront, when: (study) => study.hasSuccess },
  influence: {},
  constraints: { draw: drawMargins },
  failures: { draw: drawFailures },
  warnings: {},
  workers: { draw: drawTimeline },
  runs: { draw: drawTable, when: (study) => study.rows.length },
  signoff: {},
};

export class Page {
  /** `sections` are those that only a live page has. */
  constructor(sections = {}) {
    this.study = new Study(JSON.parse(byId("data").textContent));
    this.sections = { ...SECTIONS, ...sections };
    markScrolling();
    document.addEventListener("selected", () => this.draw("front", "runs"));
    let width = innerWidth; // A phone's address bar changes the height with every scroll.
    addEventListener("resize", () => width !== (width = innerWidth) && this.draw("front"));
  }

  async show(study = this.study) {
    this.study = study;
    for (const [id, { when }] of Object.entries(this.sections)) {
      byId(id).hidden = !(when ? when(study) : worded(byId(id)));
    }
    listSections();
    await this.draw(...Object.keys(this.sections));
    document.body.dataset.drawn = study.stamp;
  }

  async draw(...ids) {
    for (const id of ids.filter((id) => !byId(id).hidden)) {
      await new Promise((go) => setTimeout(go)); // The top of the page is seen while the rest is drawn.
      await this.sections[id].draw?.(this.study);
    }
  }
}

function listSections() {
  const sections = [...document.querySelectorAll("section:not([hidden])")];
  const links = sections.map(({ id, dataset }) => element("a", { href: `#${id}` }, dataset.label));
  const nav = document.querySelector("nav");
  if (nav.textContent !== links.map((link) => link.text).join("")) nav.replaceChildren(...links);
}
