// Line charts of values from 0 up.

import { element } from "./dom.js";
import { rounded } from "./words.js";

const MARGIN = { left: 36, right: 10, top: 10, bottom: 24 };
/** A line over time breaks where points are this many times further apart than usual. */
const GAP = 1.9;
/** A label needs this many pixels. */
const LABEL_WIDTH = 130;

/**
 * A chart and its legend. Each of `series` has a name and points [x, y] by rising x; `label` names an x.
 * A series with `breaks` has a dot for every point, and any other breaks at gaps.
 * `marks` are lone points, `cuts` upright lines, `limit` a level one, and `band` has points [x, isShaded].
 * @param {Drawing} content
 */
export function chart({ width, height = 210, top = 100, series, marks = [], cuts, limit, band, label }) {
  const hasPoints = (/** @type {Series} */ one) => one.points.length > 0;
  const lines = series.map((one, index) => ({ ...one, style: `series-${index % 4}` })).filter(hasPoints);
  const drawn = [...lines, ...marks.filter(hasPoints)];
  const first = Math.min(...drawn.map((one) => one.points[0][0]));
  const last = Math.max(...drawn.map(({ points }) => points[points.length - 1][0]));
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  /** @param {number} value */
  const x = (value) => MARGIN.left + (last > first ? (value - first) / (last - first) : 0.5) * (right - MARGIN.left);
  /** @param {number} value */
  const y = (value) => bottom - (Math.min(Math.max(value, 0), top) / top) * (bottom - MARGIN.top);
  /** @type {(style: string, parts: string[]) => Child} */
  const path = (style, parts) => parts.length > 0 && element("path", { class: style, d: parts.join("") });

  const shades = (band?.points ?? []).flatMap(([from, isShaded], index, points) =>
    isShaded ? [`M${x(from)} ${y(0)}V${y(top)}H${x(points[index + 1]?.[0] ?? from)}V${y(0)}z`] : [],
  );
  const rules = [0, 1, 2, 3, 4].map((quarter) => (quarter * top) / 4).map((value) => [
    element("line", { class: "rule", x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
    element("text", { x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end" }, value),
  ]);
  /** @type {Record<string, number>} */
  const ticks = last > first ? { start: first, end: last } : { middle: first };
  if (width > 3 * LABEL_WIDTH) ticks.middle = (first + last) / 2;
  const labels = Object.entries(ticks).map(([anchor, value]) =>
    element("text", { x: x(value), y: height - 6, "text-anchor": anchor }, label(value)),
  );
  const guides = [
    path("limit", limit ? [`M${MARGIN.left} ${y(limit.value)}H${right}`] : []),
    path("cut", (cuts?.points ?? []).map(([at]) => `M${x(at)} ${y(0)}V${y(top)}`)),
  ];
  const curves = drawn.map((one, index) => {
    const places = one.points.map((point) => `${x(point[0]).toFixed(1)} ${y(point[1]).toFixed(1)}`);
    const dots = places.map((place) => `M${place}h0`);
    const hole = one.style === "hollow" && path("line hole", dots);
    if (index >= lines.length) return [path(`line mark ${one.style}`, dots), hole];
    const breaks = one.breaks ?? followsGap(one.points);
    const line = places.map((place, index) => (index === 0 || breaks(index) ? dots[index] : `L${place}`));
    return [path(`line ${one.style}`, line), (one.breaks || dots.length === 1) && path(`line dots ${one.style}`, dots)];
  });

  const summary = drawn.map(({ name, points }) => {
    const [start, end] = [points[0], points[points.length - 1]].map((point) => rounded(point[1]));
    return `${name}: ${points.length} points, first ${start}, last ${end}`;
  });
  const picture = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": summary.join(". ") };
  /** @type {(style: string, name: Maybe<string | false>) => Child} */
  const key = (style, name) => name && element("span", { class: style }, name);
  const keys = [
    drawn.map((one, index) => key(index < lines.length ? `${one.style}` : `mark ${one.style}`, one.name)),
    key("limit", limit?.name),
    key("cut", cuts && hasPoints(cuts) && cuts.name),
    key("band", shades.length > 0 && band?.name),
  ];
  const [under, over] = [curves.slice(0, lines.length).reverse(), curves.slice(lines.length)];
  return [
    element("svg", picture, path("band", shades), rules, labels, guides, under, over),
    element("p", { class: "legend" }, keys),
  ];
}

/** @type {(points: number[][]) => (index: number) => boolean} */
function followsGap(points) {
  const steps = points.map((point, index) => (index ? point[0] - points[index - 1][0] : Infinity));
  const usual = [...steps].sort((a, b) => a - b)[Math.floor((steps.length - 1) / 2)];
  return (index) => usual > 0 && steps[index] > GAP * usual;
}
