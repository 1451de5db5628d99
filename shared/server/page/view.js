// Draws the page from what app.js has fetched.

import { chart } from "./chart.js";
import { byId, element, fill, hint, inputById, table } from "./dom.js";

/** @param {number} share */
const percent = (share) => `${Math.round(100 * share)}%`;
/** @param {number} value */
const rounded = (value) => String(Number(value.toPrecision(3)));
/** @param {number} seconds */
const minutes = (seconds) => new Date(1000 * Math.round(seconds)).toISOString().slice(seconds < 3600 ? 14 : 11, 19);
/** @param {Stamp} stamp */
const when = (stamp) => new Date(moment(stamp)).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
/** @param {unknown} value */
const isNumber = (value) => typeof value === "number";

/**
 * The title and the wording of the fields that we know. Any other is shown as it is.
 * @type {Record<string, [string, (value: any) => Child]>}
 */
const FIELDS = {
  length: ["Length", minutes],
  headset_type: ["Headset", String],
  feedback_ui_type: ["Feedback", String],
  average_alpha_level: ["Average level", Math.round],
  alpha_peak_fq: ["Alpha peak", (hz) => `${rounded(hz)} Hz`],
  min_alpha_level: ["Alpha at level 0", rounded],
  max_alpha_level: ["Alpha at level 100", rounded],
  hit_rate: ["Hit rate", percent],
  false_starts_per_min: ["False starts a minute", rounded],
};
const ISO_8601 = /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d):?(\d\d)?:?(\d\d)?([.,]\d+)?)?(?:([+-])(\d\d):?(\d\d)?)?/i;
const SHOWN_ELSEWHERE = /^(session_id|user_id|rider_name|type|finished|time_stamp_.*|notes)$/;

/** @param {State} state */
export function draw(state) {
  byId("content").hidden = !state.riders;
  byId("sign-in").hidden = !state.needsToken;
  byId("sign-out").hidden = state.needsToken || !state.token;
  fill("problem", state.problem);
  const [rider, session] = [state.rider?.about, state.rider?.session];
  const underWay = (!state.problem && rider?.under_way) || [];
  const { sessions = [], averages = [], hasOlder } = state.rider ?? {};
  byId("rider").hidden = !rider;
  byId("older").hidden = !hasOlder;
  drawRiders(state.riders ?? [], rider, !state.problem);
  fill("rider-title", rider && (rider.rider_name || rider.user_id));
  drawSession(session, underWay.some((id) => id === session?.json.session_id));
  drawTrend(sessions);
  drawAverages(averages);
  drawSessions(sessions, session?.json.session_id, underWay);
}

/** @type {(riders: Rider[], chosen: Maybe<Rider>, isFresh: boolean) => void} */
function drawRiders(riders, chosen, isFresh) {
  const wanted = inputById("search").value.trim().toLowerCase();
  /** @param {Rider} rider */
  const name = (rider) => rider.rider_name || rider.user_id;
  const items = riders
    .filter((rider) => `${name(rider)} ${rider.user_id}`.toLowerCase().includes(wanted))
    .sort((a, b) => name(a).localeCompare(name(b)))
    .map((rider) => {
      const note = isFresh && rider.under_way.length ? underWayMark() : when(rider.last_session);
      const isChosen = rider.user_id === chosen?.user_id;
      return element("li", {}, link({ rider: rider.user_id }, isChosen, name(rider), element("small", {}, note)));
    });
  const none = riders.length ? "No rider matches." : `None yet. Try: mi-diagnostic --upload ${location.origin}`;
  fill("riders", items.length ? items : element("li", { class: "hint" }, none));
}

/** @type {(session: Maybe<ChosenSession>, isUnderWay: boolean) => void} */
function drawSession(session, isUnderWay) {
  const { json, samples = [] } = session ?? {};
  const title = json ? `${json.type}, ${when(json.time_stamp_start)} ` : "No such session";
  fill("session-title", title, json && mark(json, isUnderWay));
  fill("now", isUnderWay && json && readout(json, samples.at(-1)));
  fill("session-chart", json && sessionChart(json, samples));
  fill("facts", json && facts(json));
}

/** @type {(json: Session, sample: Maybe<Sample>) => Child} */
function readout(json, sample) {
  const level = json.alpha_levels?.at(-1)?.normalized_alpha_level ?? trace(json).at(-1)?.level;
  if (!sample) return isNumber(level) && ["Level ", element("strong", {}, Math.round(level))];
  const channels = Object.entries(sample.channels_uv ?? {}).map(([name, uv]) => `${name} ${uv.toFixed(1)} µV`);
  const details = [sample.status, `at ${new Date(sample.time_stamp).toLocaleTimeString()}`, ...channels];
  return [
    element("strong", {}, percent(sample.probability)),
    " probability ",
    element("strong", { class: sample.command === "go" && "go" }, sample.command),
    element("br"),
    element("small", {}, details.filter(Boolean).join(" · ")),
  ];
}

/** @type {(json: Session, samples: Sample[]) => Child} */
function sessionChart(json, samples) {
  const start = moment(json.time_stamp_start);
  /** @type {<Row extends {time_stamp: Stamp}>(rows: Row[], value: (row: Row) => unknown) => number[][]} */
  const over = (rows, value) =>
    rows
      .map((row) => [(moment(row.time_stamp) - start) / 1000, Number(value(row) ?? NaN)])
      .filter((point) => point.every(Number.isFinite))
      .sort((a, b) => a[0] - b[0]);
  const [levels, steps] = [json.alpha_levels ?? [], trace(json)];
  let series, band;
  if (samples.length) {
    series = [
      { name: "Probability, %", points: over(samples, (sample) => 100 * sample.probability) },
      { name: "Smoothed, %", points: over(samples, (sample) => 100 * (sample.smoothed ?? NaN)) },
    ];
    band = { name: "Go", points: over(samples, (sample) => sample.command === "go") };
  } else if (levels.length) {
    series = [
      { name: "Level", points: over(levels, (level) => level.normalized_alpha_level) },
      { name: "Relative alpha, %", points: over(levels, (level) => 100 * level.alpha_level) },
    ];
  } else {
    series = [{ name: "Level", points: over(steps, (step) => step.level) }];
    band = { name: "Go task", points: over(steps, (step) => step.cue === "go") };
  }
  if (!series.some((one) => one.points.length)) return hint("This session has nothing to chart.");
  return chart({ width: byId("session-chart").clientWidth, series, band, label: (s) => minutes(Math.max(s, 0)) });
}

/** @param {Session} json */
function facts(json) {
  /** @type {(title: string, text: Child, style?: string) => Element} */
  const fact = (title, text, style) =>
    element("div", { class: style }, element("dt", {}, title), element("dd", {}, text));
  const names = [...new Set([...Object.keys(FIELDS), ...Object.keys(json)])];
  const plain = names.filter((name) => !SHOWN_ELSEWHERE.test(name) && typeof (json[name] ?? null) !== "object");
  const shown = plain.map((name) => {
    const title = name.replaceAll("_", " ").replace(/^./, (letter) => letter.toUpperCase());
    /** @param {unknown} value */
    const asItIs = (value) => (typeof value === "number" ? String(Number(value.toFixed(3))) : String(value));
    const [known, word] = Object.hasOwn(FIELDS, name) ? FIELDS[name] : [title, asItIs];
    return fact(known, word(json[name]));
  });
  return [...shown, json.notes && fact("Notes", json.notes, "wide")];
}

/** @param {Session[]} sessions */
function drawTrend(sessions) {
  const practised = sessions.filter((json) => json.type !== "baseline" && score(json)).reverse();
  /** @type {(field: string, scale: number) => number[][]} */
  const scores = (field, scale) =>
    practised.flatMap((json, index) => (isNumber(json[field]) ? [[index, scale * Number(json[field])]] : []));
  const series = [
    { name: "Average alpha level", points: scores("average_alpha_level", 1) },
    { name: "Switch hit rate, %", points: scores("hit_rate", 100) },
  ];
  if (!series.some((one) => one.points.length)) return fill("trend", hint("No scored practice yet."));
  /** @param {number} index */
  const label = (index) => new Date(moment(practised[index].time_stamp_start)).toLocaleDateString();
  fill("trend", chart({ width: byId("trend").clientWidth, series, label, isTrend: true }));
}

/** @param {Average[]} averages */
function drawAverages(averages) {
  const rows = averages.map((average) => [kind(average), average.sessions, score(average)]);
  fill("averages", rows.length ? table(["Type", "Sessions", "Average"], rows) : hint("No scored practice yet."));
}

/** @type {(sessions: Session[], chosen: Maybe<string>, underWay: string[]) => void} */
function drawSessions(sessions, chosen, underWay) {
  const rows = sessions.map((json) => [
    link({ rider: json.user_id, session: json.session_id }, json.session_id === chosen, when(json.time_stamp_start)),
    kind(json),
    element("span", {}, score(json), " ", mark(json, underWay.includes(json.session_id))),
  ]);
  fill("sessions", table(["Start", "Type", "Score"], rows));
}

/** @param {Scores} scores */
function score({ average_alpha_level: level, hit_rate: hits, false_starts_per_min: falseStarts }) {
  const parts = [
    isNumber(level) && `level ${Math.round(level)}`,
    isNumber(hits) && `${percent(hits)} hits`,
    isNumber(falseStarts) && `${falseStarts.toFixed(1)} false starts/min`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** @type {(place: Record<string, string>, isCurrent: boolean, ...children: Child[]) => Element} */
function link(place, isCurrent, ...children) {
  return element("a", { href: `#${new URLSearchParams(place)}`, "aria-current": isCurrent && "true" }, ...children);
}

/** @param {Scores} json */
const kind = (json) => [json.type, json.feedback_ui_type].filter(Boolean).join(", ");
/** @type {(json: Session) => Step[]} */
const trace = (json) => (Array.isArray(json.trace) ? json.trace.filter(Boolean) : []);
const underWayMark = () => element("span", { class: "under-way" }, "● under way");
/** @type {(json: Session, isUnderWay: boolean) => Child} */
const mark = (json, isUnderWay) =>
  isUnderWay ? underWayMark() : json.finished === false && element("small", {}, "unfinished");

/**
 * Unix milliseconds from any form of time stamp that the server takes.
 * @param {Stamp} stamp
 */
function moment(stamp) {
  const number = Number(stamp);
  if (!Number.isNaN(number)) return number < 1e11 ? 1000 * number : number;
  const parts = ISO_8601.exec(String(stamp));
  if (!parts) return NaN;
  const [year, month, day, hour, minute, second, fraction, , zoneHours, zoneMinutes] = parts
    .slice(1)
    .map((part) => Number(part?.replace(",", ".") ?? 0));
  const zone = (parts[8] === "-" ? -1 : 1) * (60 * zoneHours + zoneMinutes);
  return Date.UTC(year, month - 1, day, hour, minute - zone, second) + 1000 * fraction;
}
