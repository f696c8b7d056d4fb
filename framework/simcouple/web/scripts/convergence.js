// How the search went, run by run.

import { byId } from "./dom.js";
import { COLOURS, dotsByState, panels, planeOf, plot } from "./charts.js";
import { LAYERS, extentOf } from "./study.js";

const LOG_FROM = 100; // Over such a factor, as a misfit's, a plain axis hides all late progress.

export function drawConvergence(study) {
  const charts = study.objectives.map((objective) => bestSoFar(study, objective));
  if (study.hypervolume.length) charts.unshift(hypervolume(study));
  const nodes = panels(
    byId("progress"),
    charts.map(({ title }) => title),
  );
  return Promise.all(charts.map(({ traces, layout }, n) => plot(nodes[n], traces, layout)));
}

function bestSoFar(study, objective) {
  const records = [];
  for (const row of study.rowsIn("front", "feasible")) {
    const [value, best] = [objective.values[row], records.at(-1)?.[1]];
    if (best === undefined || (objective.maximize ? value > best : value < best)) {
      records.push([study.runs.id[row], value]);
    }
  }
  const [low, high] = extentOf(objective.values);
  const columns = [study.number, { ...objective, log: low > 0 && high > LOG_FROM * low }];
  const runs = dotsByState(study, columns, LAYERS);
  return {
    title: `${objective.maximize ? "Highest" : "Lowest"} ${objective.name} so far`,
    traces: [...runs, { ...staircase(study, records), hoverinfo: "skip" }],
    layout: planeOf(columns),
  };
}

function hypervolume(study) {
  const line = { ...staircase(study, study.hypervolume), fill: "tozeroy", fillcolor: "#2563eb14" };
  return {
    title: "Hypervolume of the front",
    traces: [{ ...line, hovertemplate: "%{y:.1f}% after run %{x}<extra></extra>" }],
    layout: { ...planeOf([study.number, { name: "% of the latest" }]), showlegend: false },
  };
}

/** Return a line through [id, value] records, which holds its level up to the last run. */
function staircase(study, records) {
  const held = records.length ? [...records, [study.runs.id.at(-1), records.at(-1)[1]]] : [];
  return {
    type: "scatter",
    mode: "lines",
    showlegend: false,
    x: held.map(([id]) => id),
    y: held.map(([, value]) => value),
    line: { shape: "hv", color: COLOURS.front, width: 2 },
  };
}
