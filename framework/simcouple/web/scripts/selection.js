// The filters, which the scatter, the lines and the table all obey.

import { titleOf } from "./study.js";

const STEPS = 100; // A dragged range is rounded outwards, by at most its width over this.

export const selection = {
  /**
   * From a column's key to { title, low, high }, or for choices to { title, levels }. The ends are
   * the text that is shown, which is empty at an open end. Levels are names, to outlast an edit.
   */
  filters: new Map(),

  /** Give a column a filter that lets every run through, unless it has one. */
  add(column) {
    if (this.of(column)) return;
    const open = column.levels ? { levels: new Set(column.levels) } : { low: "", high: "" };
    this.filters.set(column.key, { title: titleOf(column), ...open });
  },

  /** Filter a column to what lies between the two ends of a drag. */
  drag(column, ends) {
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const limits = column.levels
      ? { levels: new Set(column.levels.filter((_, n) => low <= n && n <= high)) }
      : roundedOutwards(low, high, column.log);
    this.filters.set(column.key, { title: titleOf(column), ...limits });
  },

  /** Return a column's filter, unless an edit has turned its numbers into choices, or back. */
  of(column) {
    const filter = column && this.filters.get(column.key);
    return filter && !filter.levels === !column.levels ? filter : undefined;
  },

  /** Return a column's test of a value, or nothing if no filter limits it. */
  testOf(column) {
    const filter = this.of(column);
    if (filter?.levels) {
      const allowed = column.levels.map((level) => filter.levels.has(level));
      return allowed.includes(false) ? (value) => allowed[value] : undefined;
    }
    if (!filter?.low && !filter?.high) return undefined;
    const [low, high] = endsOf(filter);
    return (value) => value !== null && low <= value && value <= high;
  },

  narrows(study) {
    return study.axes.some((column) => this.testOf(column));
  },

  /** Return a test of whether a row passes every filter. */
  test(study) {
    const tests = study.axes.map((c) => [c.values, this.testOf(c)]).filter(([, passes]) => passes);
    return (row) => tests.every(([values, passes]) => passes(values[row]));
  },

  announce() {
    document.dispatchEvent(new Event("selected"));
  },
};

export const endsOf = ({ low, high }) => [Number(low || -Infinity), Number(high || Infinity)];

function roundedOutwards(low, high, log) {
  const text = (end, round) => {
    const width = log ? Math.min(high - low, end) : high - low;
    const step = 10 ** Math.floor(Math.log10(width / STEPS));
    return String(Number((step ? round(end / step) * step : end).toPrecision(14)));
  };
  return { low: text(low, Math.floor), high: text(high, Math.ceil) };
}
