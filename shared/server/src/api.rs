//! The routes.

use std::collections::BTreeSet;

use hyper::{StatusCode, header, http::request::Parts};
use mi_history::{Session, Time, Trend, UNDER_WAY_HEADER, summaries};
use serde::Deserialize;
use serde_json::json;

use crate::{
    Access,
    entry::{self, check_id},
    guard::{Guard, header},
    listing::Listing,
    reply::{JSON, Refusal, Reply, reply},
    store::{Selection, Store},
};

/// An unfinished session is under way for this long after its last upload.
const UNDER_WAY_S: f64 = 15.0;

const SCRIPT: &str = "text/javascript; charset=utf-8";
const PAGE: [(&str, &str, &str); 10] = [
    ("/", "text/html; charset=utf-8", include_str!("../page/index.html")),
    ("/style.css", "text/css; charset=utf-8", include_str!("../page/style.css")),
    ("/icon.svg", "image/svg+xml", include_str!("../page/icon.svg")),
    ("/app.js", SCRIPT, include_str!("../page/app.js")),
    ("/view.js", SCRIPT, include_str!("../page/view.js")),
    ("/session.js", SCRIPT, include_str!("../page/session.js")),
    ("/trend.js", SCRIPT, include_str!("../page/trend.js")),
    ("/words.js", SCRIPT, include_str!("../page/words.js")),
    ("/chart.js", SCRIPT, include_str!("../page/chart.js")),
    ("/dom.js", SCRIPT, include_str!("../page/dom.js")),
];

/// The file of the web page that a request asks for, if any. These hold no data, so they need no token.
pub(crate) fn page_file(head: &Parts) -> Option<Reply> {
    let (_, content_type, text) = PAGE.into_iter().find(|(path, ..)| *path == head.uri.path())?;
    Some(match head.method.as_str() {
        "GET" | "HEAD" => reply(StatusCode::OK, content_type, text.into()),
        _ => wrong_method("GET"),
    })
}

/// An unknown name is refused: a mistyped filter would otherwise select everyone.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Query {
    user_id: Option<String>,
    session_id: Option<String>,
    limit: Option<u32>,
    after: Option<String>,
    #[serde(default)]
    brief: bool,
}

pub(crate) struct Api {
    pub(crate) guard: Guard,
    pub(crate) store: Box<dyn Store>,
}

impl Api {
    /// Answers a request that the guard has admitted. It waits for the store.
    pub(crate) fn answer(&self, head: &Parts, access: &Access, body: &[u8]) -> Result<Reply, Refusal> {
        let query_text = head.uri.query().unwrap_or_default();
        let query: Query = serde_urlencoded::from_str(query_text)
            .map_err(|error| Refusal::invalid(format!("in the query: {error}")))?;
        for (field, id) in [("user_id", &query.user_id), ("session_id", &query.session_id)] {
            id.iter().try_for_each(|id| check_id(field, id)).map_err(Refusal::invalid)?;
        }
        let selection = Selection {
            user_id: access.confine(query.user_id.as_deref())?,
            session_id: query.session_id.as_deref(),
            after: query.after.as_deref(),
            is_brief: query.brief,
        };
        let mut listing = Listing::new(query.limit)?;
        match (head.uri.path().trim_end_matches('/'), head.method.as_str()) {
            ("/api/sessions", "POST") => return self.post(head, access, body),
            ("/api/sessions", "DELETE") => return self.delete(&query),
            ("/api/averages", "GET") => return self.averages(&selection),
            ("/api/trend", "GET") => return self.trend(&selection),
            ("/api/sessions", "GET") => self.sessions(&selection, &mut listing)?,
            ("/api/riders", "GET") => self.riders(&selection, &mut listing)?,
            ("/api/live", "GET") => self.live(&selection, &mut listing)?,
            ("/api/sessions", _) => return Ok(wrong_method("GET, POST, DELETE")),
            ("/api/averages" | "/api/trend" | "/api/riders" | "/api/live", _) => return Ok(wrong_method("GET")),
            _ => {
                let known = "there are /api/sessions, /api/riders, /api/averages, /api/trend and /api/live";
                return Err(Refusal(StatusCode::NOT_FOUND, format!("no such path; {known}")));
            }
        }
        Ok(listing.reply(query_text))
    }

    fn post(&self, head: &Parts, access: &Access, body: &[u8]) -> Result<Reply, Refusal> {
        // Against CSRF: no form can send this type, and another site's script would need a CORS preflight.
        let content_type = header(head, "content-type").and_then(|text| text.split(';').next());
        if !content_type.is_some_and(|text| text.trim().eq_ignore_ascii_case(JSON)) {
            return Err(Refusal(StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("send Content-Type: {JSON}")));
        }
        let mut entries = entry::entries(body).map_err(Refusal::invalid)?;
        if header(head, UNDER_WAY_HEADER) == Some("false") {
            entries.iter_mut().for_each(|entry| entry.heard_ms = None);
        }
        for user_id in entries.iter().map(|entry| entry.user_id.as_str()).collect::<BTreeSet<_>>() {
            access.confine(Some(user_id))?;
            self.guard.admit_upload(user_id)?;
        }
        let new = self.store.put(&entries)?;
        let status = if new > 0 { StatusCode::CREATED } else { StatusCode::OK };
        Ok(reply(status, JSON, json!({ "sessions": entries.len(), "new": new }).to_string()))
    }

    fn delete(&self, query: &Query) -> Result<Reply, Refusal> {
        let (Some(user_id), None) = (&query.user_id, &query.session_id) else {
            return Err(Refusal::invalid("this deletes all of one rider's data; give user_id alone"));
        };
        Ok(reply(StatusCode::OK, JSON, json!({ "deleted": self.store.delete(user_id)? }).to_string()))
    }

    fn averages(&self, selection: &Selection) -> Result<Reply, Refusal> {
        if selection.session_id.is_some() || selection.after.is_some() {
            return Err(Refusal::invalid("averages are of one rider or of all; leave out session_id and after"));
        }
        let summaries = summaries(self.store.totals(selection.user_id)?, selection.user_id.is_some());
        Ok(reply(StatusCode::OK, JSON, json!(summaries).to_string()))
    }

    fn trend(&self, selection: &Selection) -> Result<Reply, Refusal> {
        let (Some(_), None, None) = (selection.user_id, selection.session_id, selection.after) else {
            return Err(Refusal::invalid("a trend is of one rider; give user_id alone"));
        };
        let mut briefs = Vec::new();
        self.store.sessions(&Selection { is_brief: true, ..*selection }, u32::MAX, &mut |_, brief| {
            briefs.push(brief.to_owned());
            true
        })?;
        let sessions: Result<Vec<Session>, _> = briefs.iter().map(|brief| serde_json::from_str(brief)).collect();
        Ok(reply(StatusCode::OK, JSON, json!(Trend::of(&sessions.map_err(anyhow::Error::from)?)).to_string()))
    }

    fn sessions(&self, selection: &Selection, listing: &mut Listing) -> Result<(), Refusal> {
        if selection.after.is_some_and(|cursor| !entry::is_place(cursor)) {
            return Err(Refusal::invalid("after: give the cursor from the Link header of the page before"));
        }
        Ok(self.store.sessions(selection, listing.wanted(), &mut |place, json| listing.offer(place, json))?)
    }

    fn riders(&self, selection: &Selection, listing: &mut Listing) -> Result<(), Refusal> {
        let under_way = self.store.under_way(Time::now().plus_s(-UNDER_WAY_S).unix_ms())?;
        let under_way: Vec<Session> = under_way.iter().filter_map(|brief| serde_json::from_str(brief).ok()).collect();
        for rider in self.store.riders(selection, listing.wanted())? {
            let sessions = under_way.iter().filter(|session| session.user_id == rider.user_id);
            let paused = sessions.clone().filter(|session| session.extra.get("paused") == Some(&json!(true)));
            let json = json!({
                "user_id": rider.user_id,
                "rider_name": rider.name,
                "last_session": Time::from_unix_ms(rider.last_start_ms),
                "under_way": sessions.map(|session| &session.session_id).collect::<BTreeSet<_>>(),
                "paused": paused.map(|session| &session.session_id).collect::<BTreeSet<_>>(),
            });
            listing.offer(&rider.user_id, &json.to_string());
        }
        Ok(())
    }

    fn live(&self, selection: &Selection, listing: &mut Listing) -> Result<(), Refusal> {
        let (Some(user_id), Some(session_id)) = (selection.user_id, selection.session_id) else {
            return Err(Refusal::invalid("give user_id and session_id"));
        };
        let after = selection.after.map(str::parse::<Time>).transpose();
        let after_ms = after.map_err(|why| Refusal::invalid(format!("after: {why}")))?.map_or(-1, Time::unix_ms);
        for (time_ms, json) in self.store.samples(&entry::key(user_id, session_id), after_ms, listing.wanted())? {
            listing.offer(&Time::from_unix_ms(time_ms).to_string(), &json);
        }
        Ok(())
    }
}

fn wrong_method(allowed: &'static str) -> Reply {
    let mut reply = Reply::from(Refusal(StatusCode::METHOD_NOT_ALLOWED, format!("use {allowed}")));
    reply.headers_mut().insert(header::ALLOW, header::HeaderValue::from_static(allowed));
    reply
}
