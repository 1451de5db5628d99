// Draws the chosen session: how it stands, its chart and its facts.

import { chart } from "./chart.js";
import { byId, element, fill, hint } from "./dom.js";
import { MODES, isNumber, isSimulated, mark, minutes, moment, percent, rounded, when } from "./words.js";

/** Switch practice puts every model's threshold at this level. */
const THRESHOLD_LEVEL = 50;
/** @param {number} value */
const seconds = (value) => `${rounded(value)} s`;
/** @type {(mode: string) => (isFit: boolean, json: Session) => string} */
const verdict = (mode) => (isFit, json) => (isFit ? "Fit" : `Not fit: ${json[`flaw_${mode}`] ?? "no reason given"}`);

/**
 * The title and the wording of the fields that we know. Any other is shown as it is.
 * @type {Record<string, [string, (value: any, json: Session) => Child]>}
 */
const FIELDS = {
  failure: ["Failed because", String],
  ...Object.fromEntries(MODES.map((mode) => [`fit_to_drive_${mode}`, [`Driving in ${mode} mode`, verdict(mode)]])),
  length: ["Length", (length, json) => `${minutes(length)}${json.stopped_early ? ", stopped early" : ""}`],
  average_alpha_level: ["Average level", (level) => `${Math.round(level)} of 100`],
  hits: ["Hits", (hits, json) => (isNumber(json.go_tasks) ? `${hits} of ${json.go_tasks} go tasks` : hits)],
  hit_rate: ["Hit rate", percent],
  false_starts: ["False starts", (n, { stop_tasks: tasks }) => (isNumber(tasks) ? `${n} in ${tasks} stop tasks` : n)],
  false_starts_per_min: ["False starts a minute", rounded],
  median_onset_s: ["Usual time to start", seconds],
  median_stop_s: ["Usual time to stop", seconds],
  reached_goal: ["Goal", (isReached) => (isReached ? "Reached" : "Not reached")],
  time_to_goal_s: ["Time to the goal", seconds],
  ok_share: ["Usable signal", (share) => `${percent(share)} of the time`],
  artefact_seconds: ["Lost to blinks and movement", seconds],
  threshold: ["Starts above", (share) => `${percent(share)} evidence`],
  alpha_peak_fq: ["Alpha peak", (hz) => `${rounded(hz)} Hz`],
  min_alpha_level: ["Alpha at level 0", percent],
  max_alpha_level: ["Alpha at level 100", percent],
  deviations: ["Range of levels", (count) => `±${count} standard deviations`],
  headset_type: ["Headset", String],
  feedback_ui_type: ["Feedback", String],
};
const SHOWN_ELSEWHERE =
  /^(.*_id|rider_name|type|finished|paused|simulated|stopped_early|(go|stop)_tasks|flaw_.*|time_stamp_.*|notes)$/;

/** @type {(session: Maybe<ChosenSession>, rider: Rider, isFresh: boolean) => void} */
export function drawSession(session, rider, isFresh) {
  const { json, samples = [] } = session ?? {};
  const title = json && `${isSimulated(json) ? "simulated " : ""}${json.type}, ${when(json.time_stamp_start)} `;
  fill("session-title", title ?? "No such session", json && mark(json, rider, isFresh));
  const isRunning = json && isFresh && rider.under_way.includes(json.session_id) && !json.paused;
  fill("now", isRunning && readout(json, samples.at(-1)));
  fill("session-chart", json && sessionChart(json, samples));
  fill("facts", json && facts(json));
}

/** @type {(json: Session, sample: Maybe<Sample>) => Child} */
function readout(json, sample) {
  const level = json.alpha_levels?.at(-1)?.normalized_alpha_level ?? rows(json.trace).at(-1)?.level;
  if (!sample) return isNumber(level) && ["Level ", element("strong", {}, Math.round(level))];
  const channels = Object.entries(sample.channels_uv ?? {}).map(([name, uv]) => `${name} ${uv.toFixed(1)} µV`);
  const signal = sample.status && `Signal: ${sample.status}`;
  const details = [signal, `at ${new Date(sample.time_stamp).toLocaleTimeString()}`, ...channels];
  return [
    element("strong", { class: sample.command === "go" && "go" }, sample.command?.toUpperCase()),
    ` Evidence for go: ${percent(sample.smoothed ?? sample.probability)}`,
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
  const [levels, steps] = [json.alpha_levels ?? [], rows(json.trace)];
  let series, band, limit;
  if (samples.length) {
    series = [
      { name: "Evidence for go, %", points: over(samples, (sample) => 100 * (sample.smoothed ?? sample.probability)) },
      { name: "Before smoothing", points: over(samples, (s) => (isNumber(s.smoothed) ? 100 * s.probability : NaN)) },
    ];
    band = { name: "Go", points: over(samples, (sample) => sample.command === "go") };
    limit = isNumber(json.threshold) ? { name: "Threshold", value: 100 * json.threshold } : undefined;
  } else if (levels.length) {
    series = [
      { name: "Level", points: over(levels, (level) => level.normalized_alpha_level) },
      { name: "Relative alpha, %", points: over(levels, (level) => 100 * level.alpha_level) },
    ];
  } else {
    series = [{ name: "Level", points: over(steps, (step) => step.level) }];
    band = { name: "Go task", points: over(steps, (step) => step.cue === "go") };
    limit = { name: "Threshold", value: THRESHOLD_LEVEL };
  }
  const events = json.events ? rows(json.events) : crossings(steps);
  const marks = [...new Set(events.map((event) => String(event.name)))].map((name) => ({
    name: json.events ? name : `${name}, judged from the line`,
    style: name === "hit" ? "go" : "bad",
    points: over(events, (event) => (event.name === name ? THRESHOLD_LEVEL : NaN)),
  }));
  if (![...series, ...marks].some((one) => one.points.length)) return hint("This session has nothing to chart.");
  const width = byId("session-chart").clientWidth;
  return chart({ width, series, marks, band, limit, label: (s) => minutes(Math.max(s, 0)) });
}

/**
 * For a session without `events`: where its level rose over the threshold. A go task has one hit at most.
 * @type {(steps: Step[]) => Step[]}
 */
function crossings(steps) {
  let [wasAbove, wasHit] = [false, false];
  return steps.flatMap(({ time_stamp, level, cue }) => {
    const isAbove = Number(level) > THRESHOLD_LEVEL;
    const counts = isAbove && !wasAbove && !(cue === "go" && wasHit);
    [wasAbove, wasHit] = [isAbove, cue === "go" && (wasHit || counts)];
    return counts ? [{ time_stamp, name: cue === "go" ? "hit" : "false start" }] : [];
  });
}

/** @param {Session} json */
function facts(json) {
  /** @type {(title: string, text: Child, style?: string) => Element} */
  const fact = (title, text, style) =>
    element("div", { class: style }, element("dt", {}, title), element("dd", {}, text));
  /** @param {unknown} value */
  const asItIs = (value) =>
    isNumber(value) ? Number(value.toFixed(3)) : typeof value === "boolean" ? (value ? "Yes" : "No") : String(value);
  const names = [...new Set([...Object.keys(FIELDS), ...Object.keys(json)])];
  const plain = names.filter((name) => !SHOWN_ELSEWHERE.test(name) && typeof (json[name] ?? null) !== "object");
  const shown = plain.map((name) => {
    const title = name.replaceAll("_", " ").replace(/^./, (letter) => letter.toUpperCase());
    const [known, word] = Object.hasOwn(FIELDS, name) ? FIELDS[name] : [title, asItIs];
    return fact(known, word(json[name], json));
  });
  return [...shown, json.notes && fact("Notes", json.notes, "wide")];
}

/** @type {(field: unknown) => Step[]} */
const rows = (field) => (Array.isArray(field) ? field.filter(Boolean) : []);
