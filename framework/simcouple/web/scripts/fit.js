// Simulated against measured: a set as a scatter with its series over time, or one series alone.

import { byId, offer, onPick, tell } from "./dom.js";
import { panels, plot } from "./charts.js";
import { isThinned, scatterChart, timeChart } from "./fit-charts.js";

const SERIES_AT_ONCE = innerWidth > 640 ? 11 : 3; // With the scatter they fill four rows.
const ALL_SERIES = "";

let firstSeries = 0;

export async function drawFit(study) {
  byId("fit-view").hidden = !study.fit.length;
  if (!study.fit.length) return;
  const { set, one } = pickedSeries(study);
  const series = one ? [one] : pageOfSeries(study, set);
  const charts = [
    scatterChart(one ?? set.scatter, one ? seriesTitle(set, one) : setTitle(set), set),
    ...series.map((each) => timeChart(each, seriesTitle(set, each), set)),
  ];
  byId("fit-pages").hidden = byId("fit-count").hidden = one || set.series.length <= SERIES_AT_ONCE;
  byId("fit-band").hidden = ![set.scatter, ...series].some(({ low }) => low);
  byId("fit-measured").hidden = byId("fit-simulated").hidden = !series.length;
  tell(byId("fit-thinned"), thinningOf(set, series, !one));

  const grid = byId("fit-charts");
  const view = JSON.stringify([set.name, one?.name, firstSeries]);
  if (grid.dataset.view !== view) panels(grid, []); // The zoom and the size were another chart's.
  grid.dataset.view = view;
  grid.classList.toggle("few", charts.length < 3);
  const nodes = panels(
    grid,
    charts.map(({ title }) => title),
  );
  await Promise.all(charts.map(({ traces, layout }, n) => plot(nodes[n], traces, layout)));
}

/** Return the set that the selects name, and its one series unless they ask for all. */
function pickedSeries(study) {
  const [sets, series] = [byId("fit-set"), byId("fit-series")];
  const show = (set, index) => {
    [sets.dataset.picked, series.dataset.picked, firstSeries] = [set, index, 0];
    return drawFit(study);
  };
  const fitted = study.fit.find((set) => set.fitted) ?? study.fit[0];
  offer(
    sets,
    study.fit.map((set) => [set.name, setTitle(set)]),
    fitted.name,
  );
  const set = study.fit.find(({ name }) => name === sets.value);
  const names = set.series.map(({ name }) => [seriesKey(name), name]);
  offer(series, [[ALL_SERIES, "all"], ...names], ALL_SERIES);
  sets.parentNode.hidden = study.fit.length < 2;
  series.parentNode.hidden = set.series.length < 2;
  sets.onchange = () => show(sets.value, ALL_SERIES);
  onPick(series, () => drawFit(study));
  byId("fit").onclick = ({ target }) => {
    const { set, series } = target.dataset;
    if (set === undefined) return;
    show(set, series === undefined ? ALL_SERIES : seriesKey(series));
    byId("fit-view").scrollIntoView();
  };
  return { set, one: set.series.find(({ name }) => seriesKey(name) === series.value) };
}

const seriesKey = (name) => `series ${name}`;
const setTitle = (set) => (set.fitted ? set.name : `${set.name} (validation)`);
const seriesTitle = (set, { name }) =>
  set.seriesCount > 1 ? name + (set.fitted ? "" : " (validation)") : setTitle(set);

function pageOfSeries(study, set) {
  if (firstSeries >= set.series.length) firstSeries = 0;
  const end = Math.min(firstSeries + SERIES_AT_ONCE, set.series.length);
  const total = set.series.length.toLocaleString("en");
  const order = set.worstFirst ? ", the largest misfit first" : "";
  byId("fit-count").textContent = `Series ${firstSeries + 1}–${end} of ${total}${order}`;
  for (const [id, step, atEnd] of [
    ["fit-back", -SERIES_AT_ONCE, firstSeries === 0],
    ["fit-on", SERIES_AT_ONCE, end === set.series.length],
  ]) {
    byId(id).disabled = atEnd;
    byId(id).onclick = () => {
      firstSeries += step;
      drawFit(study);
    };
  }
  return set.series.slice(firstSeries, end);
}

function thinningOf(set, series, withAll) {
  const remarks = [
    set.ordered &&
      set.series.length < set.seriesCount &&
      `Of ${set.seriesCount.toLocaleString("en")} series, only those with the largest misfit have charts of their own.`,
    [...series, ...(withAll ? [set.scatter] : [])].some(isThinned) &&
      "A chart with too many values shows an even pick of them, with the highest and the lowest measurement and the largest residual of each stretch.",
  ].filter(Boolean);
  const whole = 'The measures count every value, and "simcouple export --series" writes them all.';
  return remarks.length ? [...remarks, whole].join(" ") : "";
}
