// Keeps a copy of what the server knows about the chosen rider and session.
// It asks instead of being told, so it sees uploads to every server that shares the store.

import { byId, inputById } from "./dom.js";
import { draw, inOrder } from "./view.js";

const REFRESH_MS = 1000;
const PATIENCE_MS = 5000;
const SESSIONS_PER_STEP = 50;
const PAGE_LIMIT = 1000;

class Unauthorised extends Error {}

// The token lasts as long as the tab. It is no cookie, so no other site's request can carry it.
/** @type {State} */
let state = { token: sessionStorage.getItem("token") };
let sessionsWanted = SESSIONS_PER_STEP;
let [timer, newestRefresh, awaitingFocus] = [0, 0, ""];

/** @type {(path: string, search: string) => Promise<Response>} */
async function get(path, search) {
  /** @type {Record<string, string>} */
  const headers = state.token ? { Authorization: `Bearer ${state.token}` } : {};
  const response = await fetch(`api/${path}?${search}`, { headers, signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 401) throw new Unauthorised();
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

/**
 * A list from the API, followed through its pages until there are enough items.
 * @template {keyof Lists} Path
 * @param {Path} path
 * @param {Record<string, string>} query
 * @returns {Promise<Lists[Path][]>}
 */
async function list(path, query, enough = Infinity) {
  let search = new URLSearchParams({ ...query, limit: String(Math.min(enough, PAGE_LIMIT)) }).toString();
  const items = [];
  while (search && items.length < enough) {
    const response = await get(path, search);
    items.push(...(await response.json()));
    search = response.headers.get("Link")?.match(/<\?(.*)>/)?.[1] ?? "";
  }
  return items;
}

/** @type {(about: Rider, sessionId: string | null) => Promise<ChosenRider>} */
async function loadRider(about, sessionId) {
  const user_id = about.user_id;
  const [found, averages] = await Promise.all([
    list("sessions", { user_id, brief: "true" }, sessionsWanted + 1),
    list("averages", { user_id }),
  ]);
  const sessions = found.slice(0, sessionsWanted);
  // The trend costs the server more, so it is fetched only when a session has come or a score has changed.
  const version = JSON.stringify([user_id, averages, sessions.map((json) => [json.session_id, json.finished])]);
  const known = state.rider?.version === version ? state.rider.trend : undefined;
  const trend = known ?? (await (await get("trend", `${new URLSearchParams({ user_id })}`)).json());
  // Unless one is chosen, follow the session under way, or else the newest.
  sessionId ??= (sessions.find((json) => about.under_way.includes(json.session_id)) ?? sessions[0])?.session_id;
  const brief = sessions.find((json) => json.session_id === sessionId);
  const session = sessionId && (await loadSession({ user_id, session_id: sessionId }, JSON.stringify(brief)));
  const hasOlder = found.length > sessions.length;
  return { about, sessions, averages, trend, version, session: session || undefined, hasOlder };
}

/**
 * Fetches the session only if its brief form has changed, and only the live samples that are new.
 * @type {(which: {user_id: string, session_id: string}, brief?: string) => Promise<ChosenSession | undefined>}
 */
async function loadSession(which, brief) {
  const old = state.rider?.session;
  const isSame = old?.json.user_id === which.user_id && old.json.session_id === which.session_id;
  const known = isSame ? old.samples : [];
  const [[json], samples] = await Promise.all([
    isSame && brief && old.brief === brief ? [old.json] : list("sessions", which),
    list("live", known.length ? { ...which, after: known[known.length - 1].time_stamp } : which),
  ]);
  return json && { json, brief, samples: known.concat(samples) };
}

/** @returns {Promise<State>} */
async function load() {
  const chosen = new URLSearchParams(location.hash.slice(1));
  try {
    const riders = inOrder(await list("riders", {}));
    // Once shown, a rider stays: the page never turns to another unasked.
    const userId = chosen.get("rider") ?? state.userId ?? riders[0]?.user_id;
    const about = riders.find((rider) => rider.user_id === userId);
    const rider = about && (await loadRider(about, chosen.get("session")));
    return { token: state.token, riders, userId: riders.length ? userId : undefined, rider };
  } catch (error) {
    if (error instanceof Unauthorised) {
      return { token: state.token, needsToken: true, problem: state.token && "The server does not know that token." };
    }
    const reason = error instanceof Error ? error.message : error;
    return { ...state, problem: `No connection to the server (${reason}). Trying again; what is shown may be old.` };
  }
}

async function refresh() {
  clearTimeout(timer);
  const thisRefresh = ++newestRefresh;
  const loaded = await load();
  if (thisRefresh !== newestRefresh) return;
  if (loaded.needsToken) awaitingFocus = "token";
  else if (!document.hidden) timer = setTimeout(refresh, REFRESH_MS);
  state = loaded;
  draw(state);
  if (awaitingFocus) byId(awaitingFocus).focus();
  awaitingFocus = "";
}

/** @param {string | null} token */
function useToken(token) {
  if (token) sessionStorage.setItem("token", token);
  else sessionStorage.removeItem("token");
  state = { token };
  inputById("token").value = "";
  refresh();
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  useToken(inputById("token").value.trim());
});
byId("sign-out").addEventListener("click", () => {
  // Whoever signs in next begins afresh.
  history.replaceState(null, "", location.pathname);
  inputById("search").value = "";
  useToken(null);
});
byId("search").addEventListener("input", () => draw(state));
byId("older").addEventListener("click", () => {
  sessionsWanted += SESSIONS_PER_STEP;
  refresh();
});
addEventListener("hashchange", () => {
  awaitingFocus = new URLSearchParams(location.hash.slice(1)).has("session") ? "session-title" : "rider-title";
  refresh();
});
addEventListener("resize", () => draw(state));
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();
