// Draws the verdict for driving and the trend, both of which the server works out.

import { chart } from "./chart.js";
import { byId, element, fill, hint } from "./dom.js";
import { moment, when } from "./words.js";

const DAY_MS = 86400000;

/** @param {Trend} trend */
export function drawTrend({ verdict, warning, charts, simulated }) {
  const modes = verdict?.modes.map(({ mode, is_fit, flaw }) => {
    const words = element("span", { class: is_fit ? "go" : "bad" }, is_fit ? "fit to drive" : "not fit to drive");
    return element("li", {}, `In ${mode} mode: `, words, flaw && ` (${flaw})`);
  });
  const check = verdict && `Latest check: ${[when(verdict.time_stamp), verdict.model].filter(Boolean).join(", ")}`;
  fill(
    "verdict",
    warning && element("p", { class: "bad" }, warning),
    hint(check ?? "No check for driving yet."),
    modes && element("ul", {}, modes),
  );
  const leftOut = simulated > 0 && hint(`Simulated practice is not progress. Sessions left out: ${simulated}.`);
  fill("trend", charts.length ? charts.map(draw) : !leftOut && hint("No scored practice yet."), leftOut);
}

/** @param {Chart} content */
function draw({ score, title, top, limit, points }) {
  /** @param {Point} point */
  const place = (point) => [moment(point.time_stamp), point.value];
  const full = points.filter((point) => !point.is_short);
  const isAlpha = score === "average_alpha_level";
  // A new baseline breaks the line. Each mode and course of driving has a line of its own.
  const scales = isAlpha ? [""] : [...new Set(full.map((point) => point.scale))];
  const series = scales.map((scale) => {
    const own = full.filter((point) => isAlpha || point.scale === scale);
    /** @param {number} index */
    const breaks = (index) => own[index].scale !== own[index - 1].scale;
    return { name: scale || "Practice", points: own.map(place), breaks };
  });
  const baselines = points.filter((point, index) => isAlpha && index > 0 && point.scale !== points[index - 1].scale);
  const isBrief = place(points[points.length - 1])[0] - place(points[0])[0] < 2 * DAY_MS;
  const drawing = chart({
    width: byId("trend").clientWidth,
    height: 150,
    top,
    series,
    marks: [{ name: "Short try", style: "hollow", points: points.filter((point) => point.is_short).map(place) }],
    cuts: { name: "New baseline: levels before and after differ in scale", points: baselines.map(place) },
    limit: limit === null ? undefined : { name: "Most for driving", value: limit },
    label: (ms) => new Date(ms).toLocaleString([], { dateStyle: "short", timeStyle: isBrief ? "short" : undefined }),
  });
  return element("figure", { id: score }, element("h4", {}, title), drawing);
}
