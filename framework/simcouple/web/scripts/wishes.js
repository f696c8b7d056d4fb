// A classification on sliders. Each runs from the front's worst value to its best.

import { byId } from "./dom.js";
import { formatted } from "./study.js";

const SNAP = 0.012; // A slider that is dragged this near to the current value means "keep".

class Wish {
  constructor(node) {
    this.node = node;
    this.name = node.dataset.objective;
    this.sign = Number(node.dataset.sign);
    [this.slider, this.kind, this.level] = node.querySelectorAll("input, select");
    // A key moves by less than a drag's snap, which would undo every press.
    this.slider.addEventListener("pointerdown", () => (this.dragged = true));
    this.slider.addEventListener("keydown", () => (this.dragged = false));
    this.slider.oninput = () => this.slide(this.slider.value / this.slider.max);
    this.level.oninput = () => this.level.value && this.show(this.kindAt(this.level.valueAsNumber));
    this.kind.onchange = () => this.classify(this.kind.value);
  }

  /** Take the front's range and a solution's value, and keep the class unless it starts afresh. */
  rescale(base, { ideal, nadir }, afresh) {
    [this.now, this.best, this.worst] = [base.objectives, ideal, nadir].map((x) => x[this.name]);
    const [now, worst, best] = [this.now, this.worst, this.best].map((x) => this.written(x));
    const where = base.interpolated ? "interpolated" : base.name;
    const texts = [`${where}: ${now}`, `worst ${worst}`, `best ${best}`];
    this.node.querySelectorAll("small, .ends span").forEach((x, n) => (x.textContent = texts[n]));
    this.node.style.setProperty("--now", this.shareOf(this.now));
    if (afresh) this.classify("keep");
    else if (this.hasLevel) this.show(this.kind.value);
    else this.classify(this.kind.value);
  }

  get hasLevel() {
    return this.kind.value.endsWith(":");
  }

  /** The class, as the dialogue reads it. */
  get text() {
    return this.kind.value + (this.hasLevel ? this.level.value : "");
  }

  /** The level as a reference point has it, which is in full precision unless the user gave it. */
  get reference() {
    return this.hasLevel ? this.level.value : this.levelOf(this.kind.value);
  }

  slide(share) {
    const near = this.dragged ? SNAP : 0.5 / this.slider.max;
    if (Math.abs(share - this.shareOf(this.now)) <= near) return this.classify("keep");
    if (share === 0 || share === 1) return this.classify(share ? "improve" : "free");
    this.level.value = this.written(this.worst + share * (this.best - this.worst));
    return this.show(this.kindAt(this.level.valueAsNumber));
  }

  classify(kind) {
    this.level.value = this.written(this.levelOf(kind));
    this.show(kind);
  }

  levelOf(kind) {
    const end = kind.startsWith("improve") ? this.best : this.worst;
    return kind === "keep" ? this.now : kind.endsWith(":") ? (this.now + end) / 2 : end;
  }

  /** Round a level to a thousandth of the range or finer. That may be narrow beside its size. */
  written(level) {
    const narrow = Math.log10(Math.abs(level / (this.best - this.worst || level)));
    return formatted(level, Math.min(4 + Math.max(Math.ceil(narrow) || 0, 0), 15));
  }

  kindAt(level) {
    if ([this.now, Number(this.written(this.now))].includes(level)) return "keep";
    return this.sign * (level - this.now) < 0 ? "improve:" : "worsen:";
  }

  show(kind) {
    this.kind.value = kind;
    this.node.dataset.kind = kind;
    this.slider.value = this.slider.max * this.shareOf(Number(this.reference));
    const words = [this.kind.selectedOptions[0].text, this.level.value];
    this.slider.setAttribute("aria-valuetext", words.join(" "));
  }

  shareOf(level) {
    const span = this.best - this.worst;
    return span ? Math.min(Math.max((level - this.worst) / span, 0), 1) : 0.5;
  }
}

export class Wishes {
  constructor() {
    this.all = [...document.querySelectorAll(".wish")].map((node) => new Wish(node));
    /** The solution that the sliders start from. */
    this.base = null;
  }

  /** Note that a step was made of these classes, so that nothing is lost if they are reset. */
  settle(classes) {
    this.settled = JSON.stringify(classes);
    this.rescale(this.study);
  }

  rescale(study, afresh = false) {
    const { decision } = (this.study = study);
    const { current } = decision;
    const hasMoved = current.key !== this.base?.key;
    // A compromise that drifts while a study runs must not undo what the user is setting.
    const isSet = this.base && this.all.some((wish) => wish.text !== "keep");
    const isTouched = isSet && JSON.stringify(this.classes) !== this.settled;
    const state = study.runs.state[study.rowOf.get(Number(this.base?.key))];
    const mayStay = ["front", "feasible"].includes(state) && !current.chosen && !this.base.chosen;
    const stays = hasMoved && isTouched && mayStay && !afresh;
    if (hasMoved && !stays) this.settled = null;
    if (!stays) this.base = current;
    for (const wish of this.all) wish.rescale(this.base, decision, hasMoved && !stays);
    const [words, restart] = byId("drift").children;
    byId("drift").hidden = !stays;
    words.textContent =
      `The sliders still start from ${this.base.name}, ` +
      `which was the neutral compromise when you moved them. It is now ${current.name}.`;
    restart.onclick = () => this.rescale(study, true);
  }

  get classes() {
    return Object.fromEntries(this.all.map((wish) => [wish.name, wish.text]));
  }

  get levels() {
    return Object.fromEntries(this.all.map((wish) => [wish.name, wish.reference]));
  }
}
