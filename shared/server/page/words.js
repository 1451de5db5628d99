// Scores, states and times in a coach's words.

import { element } from "./dom.js";

const ISO_8601 = /^(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d):?(\d\d)?:?(\d\d)?([.,]\d+)?)?(?:([+-])(\d\d):?(\d\d)?)?/i;
export const MODES = ["hold", "toggle", "ask"];

/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)}%`;
/** @param {number} value */
export const rounded = (value) => String(Number(Number(value).toPrecision(3)));
/** @param {number} seconds */
export const minutes = (seconds) =>
  new Date(1000 * Math.round(seconds)).toISOString().slice(seconds < 3600 ? 14 : 11, 19);
/** @param {Stamp} stamp */
export const when = (stamp) => new Date(moment(stamp)).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
/** @param {unknown} value */
export const isNumber = (value) => typeof value === "number";
/** @param {Scores} json */
export const isSimulated = (json) => json.simulated === true || json.headset_type === "simulator";
/** @param {Scores} json */
export const kind = (json) => [json.type, json.feedback_ui_type, json.scale ?? json.mode].filter(Boolean).join(", ");

/**
 * The scores of a session or an average, in one line.
 * @param {Scores} json
 */
export function score(json) {
  const { average_alpha_level: level, hit_rate: hits, false_starts_per_min: falseStarts, reached_goal: goal } = json;
  const judged = MODES.filter((mode) => typeof json[`fit_to_drive_${mode}`] === "boolean");
  const fit = judged.filter((mode) => json[`fit_to_drive_${mode}`]);
  const parts = [
    judged.length > 0 && (fit.length ? `fit to drive (${fit.join(", ")})` : "not fit to drive"),
    isNumber(level) && `level ${Math.round(level)}`,
    isNumber(hits) && `${percent(hits)} hits${isNumber(json.go_tasks) ? ` of ${json.go_tasks}` : ""}`,
    isNumber(falseStarts) && `${falseStarts.toFixed(1)} false starts/min`,
    isNumber(goal) ? `${percent(goal)} reached the goal` : goal === false && "goal not reached",
    isNumber(json.time_to_goal_s) && `${Math.round(json.time_to_goal_s)} s to the goal`,
    isNumber(json.bumps) && `bumps: ${rounded(json.bumps)}`,
    isNumber(json.wrong_moves) && `wrong moves: ${rounded(json.wrong_moves)}`,
    isSimulated(json) && "simulated",
  ];
  return parts.filter(Boolean).join(", ");
}

/**
 * How a session stands, unless it ended well. Without news from the server, nobody knows if it is still under way.
 * @type {(json: Session, rider: Rider, isFresh: boolean) => Child}
 */
export function mark(json, rider, isFresh) {
  if (json.failure) return element("span", { class: "bad" }, "failed");
  if (!rider.under_way.includes(json.session_id)) return json.finished === false && element("small", {}, "unfinished");
  return isFresh ? activity(rider.paused.includes(json.session_id)) : element("small", {}, "no connection");
}

/** @param {boolean} isPaused */
export const activity = (isPaused) =>
  element("span", { class: !isPaused && "go" }, isPaused ? "paused" : "● under way");

/**
 * Unix milliseconds from any form of time stamp that the server takes.
 * @param {Stamp} stamp
 */
export function moment(stamp) {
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
