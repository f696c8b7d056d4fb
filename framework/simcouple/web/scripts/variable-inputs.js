// A design on sliders and fields, one line for each element of each variable.

import { byId, element, tell } from "./dom.js";
import { rounded } from "./rounding.js";
import { formatted } from "./study.js";

const NOTCHES = 200;
const FINEST = `range ${1 / NOTCHES}`;
const FEW = 16; // More can be searched by name.
const MOST_LINES = 200;

/** The notches of a slider: how many steps it has, the value at each, and a value's own. */
function scaleOf({ listed, range }) {
  if (listed) {
    const { values } = listed;
    return { steps: values.length - 1, at: (n) => values[n], of: (x) => values.indexOf(x) };
  }
  const { lower, upper, integer, log } = range;
  const steps = integer && !log ? Math.min(upper - lower, NOTCHES) : NOTCHES;
  const [warp, unwarp] = log ? [Math.log, Math.exp] : [Number, Number];
  const step = (warp(upper) - warp(lower)) / steps;
  const inner = (n) => rounded(unwarp(warp(lower) + n * step), range, FINEST);
  return {
    steps: lower === upper ? 0 : steps,
    at: (n) => (n === 0 ? lower : n === steps ? upper : inner(n)),
    of: (value) => (warp(value) - warp(lower)) / step || 0,
  };
}

/** What a person has set is written in full, and an optimizer's value to seven digits. */
function textOf(value) {
  const isLong = typeof value === "number" && Number(value.toPrecision(12)) !== value;
  return isLong ? formatted(value, 7) : String(value);
}

/** One element. `wanted` is what the user set, and `value` is that after any rounding. */
class Line {
  constructor(about, inputs) {
    Object.assign(this, about, { inputs, scale: scaleOf(about) });
  }

  /** Its elements are built only once it is listed, for a study may have thousands. */
  get node() {
    if (!this.built) this.build();
    return this.built;
  }

  build() {
    const { label, unit, listed, range, scale } = this;
    this.slider = element("input", { type: "range", "aria-label": `Slider of ${label}` });
    this.slider.max = scale.steps;
    this.slider.hidden = !scale.steps || listed?.ordered === false;
    this.slider.oninput = () => this.move(scale.at(this.slider.valueAsNumber), this.slider);
    const options = listed?.values.map((value) => element("option", {}, String(value)));
    this.field = listed
      ? element("select", {}, ...options)
      : element("input", { type: "number", step: range.integer ? 1 : "any" });
    this.field.setAttribute("aria-label", label);
    this.field.disabled = !scale.steps;
    this.field.oninput = () => {
      const value = listed ? listed.values[this.field.selectedIndex] : this.field.valueAsNumber;
      if (!Number.isNaN(value)) this.move(value, this.field);
    };
    this.field.onblur = () => this.show();
    this.note = element("small");
    const name = element("span", {}, `${label} `, element("span", { class: "unit" }, unit));
    const parts = [element("p", {}, name, this.note), this.slider, this.field];
    this.built = element("div", { class: "variable" }, ...parts);
    this.show();
  }

  /** What is typed is taken at its word. */
  move(value, source) {
    this.set(value, source === this.field ? "" : this.inputs.rounding, source);
    this.inputs.onMove();
  }

  set(wanted, rounding, source) {
    this.wanted = wanted;
    this.value = this.range ? rounded(wanted, this.range, rounding) : wanted;
    this.show(source);
  }

  /** Bring all but the input that is being used up to date. */
  show(source) {
    if (!this.built) return;
    const { value, listed, range, scale } = this;
    const isMoved = value !== this.answer;
    if (source !== this.slider) this.slider.value = scale.of(value);
    this.slider.setAttribute("aria-valuetext", textOf(value));
    if (listed) this.field.selectedIndex = scale.of(value);
    else if (source !== this.field) this.field.value = textOf(value);
    const isOutside = range && (value < range.lower || value > range.upper);
    const bounds = isOutside && `outside ${textOf(range.lower)} to ${textOf(range.upper)}`;
    const remark = isMoved ? `answer: ${textOf(this.answer)}` : scale.steps ? "" : "fixed";
    this.note.textContent = bounds || remark;
    this.built.classList.toggle("moved", isMoved);
    this.built.classList.toggle("outside", Boolean(isOutside));
  }
}

export class VariableInputs {
  constructor(onMove) {
    this.onMove = onMove;
    this.lines = [];
    byId("what-if-find").oninput = () => this.list();
    byId("what-if-rounding").onchange = () => {
      for (const line of this.lines) line.set(line.wanted, this.rounding);
      onMove();
    };
  }

  get rounding() {
    return byId("what-if-rounding").value;
  }

  get isMoved() {
    return this.lines.some((line) => line.value !== line.answer);
  }

  /** The whole design, in which what was not touched has the answer's full precision. */
  get design() {
    const design = new Map();
    for (const { variable, vector, value } of this.lines) {
      if (vector && design.has(variable)) design.get(variable).push(value);
      else design.set(variable, vector ? [value] : value);
    }
    return Object.fromEntries(design);
  }

  /** Take the study's variables and its answer. If the user has set anything, the design stays. */
  follow(elements, answer, keep) {
    const earlier = new Map(this.lines.map((line) => [line.label, line]));
    const isEdited = JSON.stringify(elements) !== this.outline;
    this.outline = JSON.stringify(elements);
    if (isEdited) this.lines = elements.map((about) => new Line(about, this));
    this.lines.forEach((line, n) => {
      const old = earlier.get(line.label);
      const fits = old && (line.listed?.values.includes(old.value) ?? !old.listed);
      const { wanted, value } = keep && fits ? old : { wanted: answer[n], value: answer[n] };
      const source = value === line.value ? document.activeElement : undefined;
      Object.assign(line, { answer: answer[n], wanted, value });
      line.show(source);
    });
    if (isEdited) this.list();
  }

  /** Set the values of a design, or else the answer's, as they are. */
  restore(design) {
    byId("what-if-rounding").value = "";
    const values = new Map(design?.map(({ label, value }) => [label, value]));
    for (const line of this.lines) line.set(values.get(line.label) ?? line.answer, "");
  }

  list() {
    const text = byId("what-if-find").value.trim().toLowerCase();
    const found = this.lines.filter((line) => line.label.toLowerCase().includes(text));
    byId("what-if-find").hidden = this.lines.length <= FEW && !text;
    byId("what-if-inputs").replaceChildren(...found.slice(0, MOST_LINES).map((line) => line.node));
    const more = found.length - MOST_LINES;
    const rest = more > 0 && `Find the other ${more.toLocaleString("en")} by name.`;
    tell(byId("what-if-unlisted"), found.length ? rest : "No variable has that name.");
  }
}
