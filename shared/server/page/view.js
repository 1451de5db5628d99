// Draws the page from what app.js has fetched.

import { byId, element, fill, hint, inputById, table } from "./dom.js";
import { drawSession } from "./session.js";
import { drawTrend } from "./trend.js";
import { activity, kind, mark, moment, score, when } from "./words.js";

/** Letters whose stroke is no accent to Unicode. */
const STROKED = new Map([..."øłđı"].map((letter, index) => [letter, "oldi"[index]]));
const MISSING = "This rider is not here: they were deleted, or this token is another's. Choose one from the list.";
const LOOSELY = new Intl.Collator([], { sensitivity: "base" });

/** @param {State} state */
export function draw(state) {
  const { riders, rider, problem, needsToken, token } = state;
  byId("content").hidden = !riders;
  byId("sign-in").hidden = !needsToken;
  byId("sign-out").hidden = needsToken || !token;
  byId("rider").hidden = !rider;
  fill("problem", problem);
  fill("nobody", riders && !rider && (riders.length ? MISSING : firstSteps(Boolean(token))));
  drawRiders(riders ?? [], rider?.about, !problem);
  if (!rider) return;

  const { about, sessions, session, averages } = rider;
  fill("rider-title", name(about, riders ?? []));
  drawSession(session, about, !problem);
  drawTrend(rider.trend);
  const baseline = rider.trend.charts.find((chart) => chart.score === "average_alpha_level")?.points.at(-1)?.scale;
  const means = averages.map((average) => {
    const isLatest = baseline && average.scale === baseline;
    return [[kind(average), isLatest && " (the latest)"], average.sessions, score(average)];
  });
  fill("averages", means.length ? table(["Type", "Sessions", "Average"], means) : hint("No scored practice yet."));
  const short = rider.trend.charts.flatMap((chart) => chart.points).filter((point) => point.is_short);
  const rows = sessions.map((json) => {
    const isChosen = json.session_id === session?.json.session_id;
    const isShort = short.some((point) => moment(point.time_stamp) === moment(json.time_stamp_start));
    return [
      link({ rider: json.user_id, session: json.session_id }, isChosen, when(json.time_stamp_start)),
      kind(json),
      element("span", {}, score(json), isShort && ", short try", " ", mark(json, about, !problem)),
    ];
  });
  fill("sessions", table(["Start", "Type", "Score"], rows));
  byId("older").hidden = !rider.hasOlder;
}

/**
 * Those who are under way first, and then by name.
 * @param {Rider[]} riders
 */
export const inOrder = (riders) =>
  [...riders].sort(
    (a, b) =>
      Math.sign(b.under_way.length) - Math.sign(a.under_way.length) ||
      (a.rider_name || a.user_id).localeCompare(b.rider_name || b.user_id),
  );

/** @type {(riders: Rider[], chosen: Maybe<Rider>, isFresh: boolean) => void} */
function drawRiders(riders, chosen, isFresh) {
  const wanted = plain(inputById("search").value.trim());
  const items = riders
    .filter((rider) => plain(`${rider.rider_name ?? ""} ${rider.user_id}`).includes(wanted))
    .map((rider) => {
      const isActive = isFresh && rider.under_way.length > 0;
      const note = isActive ? activity(rider.paused.length === rider.under_way.length) : when(rider.last_session);
      const words = [name(rider, riders), element("small", {}, note)];
      return element("li", {}, link({ rider: rider.user_id }, rider.user_id === chosen?.user_id, words));
    });
  const none = riders.length ? "No rider matches." : "None yet.";
  fill("riders", items.length ? items : element("li", { class: "hint" }, none));
}

/**
 * A rider's name, with enough of their id to tell them from a namesake.
 * @type {(rider: Rider, riders: Rider[]) => string}
 */
function name(rider, riders) {
  const { rider_name: own, user_id: id } = rider;
  if (!own) return id;
  const namesakes = riders.filter((other) => other !== rider && LOOSELY.compare(other.rider_name ?? "", own) === 0);
  const start = id.slice(0, 8);
  if (!namesakes.length) return own;
  return `${own} (${namesakes.some((other) => other.user_id.startsWith(start)) ? id : start})`;
}

/** @param {boolean} hasTokens */
function firstSteps(hasTokens) {
  const upload = `--rider NAME --upload ${location.origin}${hasTokens ? " --upload-token rider.token" : ""}`;
  const tokenSteps = [
    ["On the rider's computer, print their UUID:", "mi-diagnostic history add --rider NAME"],
    [
      "On the server's computer, make their token, and copy rider.token to theirs:",
      "mi-diagnostic serve token --rider UUID --tokens FILE > rider.token",
    ],
  ];
  const where = hasTokens ? "On the rider's computer" : "In another terminal on the server's computer";
  const steps = [
    ...(hasTokens ? tokenSteps : []),
    [`${where}, in the folder that holds data/, send a rider's sessions:`, `mi-diagnostic history ${upload}`],
    ["Or follow a practice as it goes:", `mi-record practice switch ${upload}`],
    ["Or, with no headset, follow the simulator:", `mi-diagnostic ${upload}`],
  ];
  const items = steps.map(([text, command]) => element("li", {}, text, element("code", {}, command)));
  return [element("h2", {}, "No sessions yet"), element("ol", {}, items)];
}

/**
 * A text without its letter case and accents.
 * @param {string} text
 */
const plain = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/./gu, (letter) => STROKED.get(letter) ?? letter);

/** @type {(place: Record<string, string>, isCurrent: boolean, ...children: Child[]) => Element} */
function link(place, isCurrent, ...children) {
  return element("a", { href: `#${new URLSearchParams(place)}`, "aria-current": isCurrent && "true" }, ...children);
}
