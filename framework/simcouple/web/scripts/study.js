// The runs as columns. A row is an index into them; an id is a run's number in the study.

export const STATES = {
  front: "on the front",
  feasible: "feasible",
  infeasible: "infeasible",
  outside: "outside the bounds",
  unjudged: "not yet estimated",
  draw: "draw",
  failed: "failed",
};

/** The states of the runs that succeeded, in the order in which a chart lays them on each other. */
export const LAYERS = ["draw", "unjudged", "outside", "infeasible", "feasible", "front"];

export class Study {
  constructor(data) {
    Object.assign(this, data);
    const keyed = (column) => ({ ...column, key: `${column.role} ${column.name}` });
    this.columns = data.columns.map(keyed);
    this.number = keyed({ role: "run", name: "run", values: data.runs.id });
    this.time = keyed({ role: "run", name: "time", unit: "s", values: data.runs.seconds });
    this.axes = [...this.columns, this.number, this.time];
    this.objectives = this.having("objective");
    this.variables = this.having("variable");
    this.inputs = [...this.variables, ...this.having("uncertain")];
    this.rows = data.runs.id.map((_, row) => row);
    this.rowOf = new Map(data.runs.id.map((id, row) => [id, row]));
    this.hasSuccess = data.runs.failure.includes(null);
    this.judged = this.rowsIn("front", "feasible", "infeasible", "outside");
    this.warningsOf = this.rows.map(() => []);
    for (const [message, ids] of data.warnings) {
      for (const id of ids) this.warningsOf[this.rowOf.get(id)].push(message);
    }
  }

  having(role) {
    return this.columns.filter((column) => column.role === role);
  }

  axis(key) {
    return this.axes.find((column) => column.key === key);
  }

  rowsIn(...states) {
    return this.rows.filter((row) => states.includes(this.runs.state[row]));
  }

  /** Name a state. With one objective, the front is the best run. */
  nameOf(state) {
    return state === "front" && this.objectives.length === 1 ? "best" : STATES[state];
  }
}

const MOST_DIGITS = 14; // Beyond that lies the noise of arithmetic.
const ALL_DIGITS = 17;

/** Write a number as findings/digits.py does: its whole part in full, and no needless exponent. */
export function formatted(value, digits = 7) {
  const size = Math.abs(value);
  if (size >= 10 ** digits && size < 1e10) return value.toFixed(0);
  const rounded = digits < ALL_DIGITS ? Number(value.toPrecision(digits)) : value;
  const plain = !size || (size >= 1e-4 && size < Math.max(1e10, 10 ** digits));
  return plain ? String(rounded) : rounded.toExponential();
}

/** Return the fewest digits at which values read differently, unless they differ by noise. */
export function digitsApart(values, least = 4) {
  const known = [...values].filter((value) => value !== null);
  const readings = (digits) => new Set(known.map((value) => formatted(value, digits))).size;
  let digits = least;
  while (digits < MOST_DIGITS && readings(digits) < readings(MOST_DIGITS)) digits += 1;
  return digits;
}

/** Write a column's value, with more digits if it would seem to be on one of its limits. */
export function valueText(column, value, digits = column.digits ?? 4) {
  if (value === null) return "";
  if (column.levels) return column.levels[value];
  const limits = column.limits ?? [];
  const needed = limits.map((limit) => digitsApart([value, limit], digits));
  return formatted(value, limits.includes(value) ? ALL_DIGITS : Math.max(digits, ...needed));
}

export const titleOf = (column) => (column.unit ? `${column.name} (${column.unit})` : column.name);

export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Return at most this many of the items, evenly spread. */
export function thinned(items, most) {
  const stride = items.length / most;
  return stride <= 1
    ? items
    : Array.from({ length: most }, (_, n) => items[Math.floor(n * stride)]);
}

export function extentOf(values) {
  const known = values.filter((value) => value !== null);
  return [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0] ?? 0));
}
