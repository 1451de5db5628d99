// Line charts of values from 0 to 100.

import { element } from "./dom.js";

const HEIGHT = 210;
const MARGIN = { left: 32, right: 10, top: 10, bottom: 24 };
/** A line over time breaks where points are this many times further apart than usual. */
const GAP = 1.9;

/**
 * A chart and its legend. Each of `series` has a name and points [x, y] by rising x; `label` names an x.
 * `band` has a name and points [x, isShaded]. With `isTrend`, every point is a dot and lines never break.
 * @param {{width: number, series: Series[], band?: Series, label: (x: number) => string, isTrend?: boolean}} content
 */
export function chart({ width, series, band, label, isTrend }) {
  const drawn = series.map((one, index) => ({ ...one, style: `series-${index}` })).filter((one) => one.points.length);
  const first = Math.min(...drawn.map((one) => one.points[0][0]));
  const last = Math.max(...drawn.map(({ points }) => points[points.length - 1][0]));
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  /** @param {number} value */
  const x = (value) => MARGIN.left + (last > first ? (value - first) / (last - first) : 0.5) * (right - MARGIN.left);
  /** @param {number} value */
  const y = (value) => bottom - (Math.min(Math.max(value, 0), 100) / 100) * (bottom - MARGIN.top);

  const shades = (band?.points ?? []).flatMap(([from, isShaded], index, points) =>
    isShaded ? [`M${x(from)} ${y(0)}V${y(100)}H${x(points[index + 1]?.[0] ?? from)}V${y(0)}z`] : [],
  );
  const rules = [0, 25, 50, 75, 100].flatMap((value) => [
    element("line", { class: "rule", x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
    element("text", { x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end" }, value),
  ]);
  /** @type {Record<string, number>} */
  const ticks = last > first ? { start: first, end: last } : { middle: first };
  if (last > first && !isTrend) ticks.middle = (first + last) / 2;
  const labels = Object.entries(ticks).map(([anchor, value]) =>
    element("text", { x: x(value), y: HEIGHT - 6, "text-anchor": anchor }, label(value)),
  );
  const lines = drawn.flatMap(({ points, style }) => {
    const places = points.map((point) => `${x(point[0]).toFixed(1)} ${y(point[1]).toFixed(1)}`);
    /** @param {(index: number) => boolean} breaks */
    const path = (breaks) => places.map((place, index) => (breaks(index) ? `M${place}h0` : `L${place}`)).join("");
    return [
      element("path", { class: `line ${style}`, d: path(isTrend ? (index) => index === 0 : followsGap(points)) }),
      (isTrend || points.length === 1) && element("path", { class: `line dots ${style}`, d: path(() => true) }),
    ];
  });

  const summary = drawn.map(({ name, points }) => {
    const [start, end] = [points[0], points[points.length - 1]].map((point) => Math.round(point[1]));
    return `${name}: ${points.length} points, first ${start}, last ${end}`;
  });
  const picture = { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": summary.join(". ") };
  const keys = drawn.map(({ name, style }) => element("span", { class: style }, name));
  return [
    element("svg", picture, element("path", { class: "band", d: shades.join("") }), rules, labels, lines.reverse()),
    element("p", { class: "legend" }, keys, shades.length > 0 && element("span", { class: "band" }, band?.name)),
  ];
}

/** @type {(points: number[][]) => (index: number) => boolean} */
function followsGap(points) {
  const steps = points.map((point, index) => (index ? point[0] - points[index - 1][0] : Infinity));
  const usual = [...steps].sort((a, b) => a - b)[Math.floor((steps.length - 1) / 2)];
  return (index) => index === 0 || (usual > 0 && steps[index] > GAP * usual);
}
