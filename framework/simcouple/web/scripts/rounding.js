// Rounds a variable's value to one that an engineer would build, within its bounds.

const MOST_DIGITS = 15;

const decadeOf = (size) => 10 ** Math.floor(Math.log10(size));

/** Return the step of the last of so many significant digits. */
const digitStep = (value, digits) => decadeOf(Math.abs(value) || 1) / 10 ** (digits - 1);

/** Return the largest step like 1, 2 or 5 within a share of the range, on the range's own scale. */
function rangeStep({ lower, upper, log }, value, share) {
  const most = share * (log ? value * Math.log(upper / lower) : upper - lower) * (1 + 1e-9);
  return [5, 2, 1].map((n) => n * decadeOf(most)).find((step) => step <= most);
}

/** Round by a rule like "digits 3" or "range 0.01", and more finely if the bounds demand it. */
export function rounded(value, range, rule) {
  const [kind, size] = rule.split(" ");
  const { lower, upper, integer } = range;
  if (!kind || lower === upper || value < lower || value > upper) return value;
  const first = kind === "digits" ? digitStep(value, +size) : rangeStep(range, value, +size);
  for (let finer = 0; finer < MOST_DIGITS; finer++) {
    const step = Math.max(first / 10 ** finer, integer ? 1 : 0);
    // Only so does 3 × 0.1 become 0.3, and 0.15 a half of the way from 0.1 to 0.2.
    const tidy = (number) => Number(number.toPrecision(MOST_DIGITS));
    const nearest = tidy(Math.round(tidy(value / step)) * step);
    if (lower <= nearest && nearest <= upper) return nearest;
  }
  return value;
}
