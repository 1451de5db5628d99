//! Pagination.

use hyper::{StatusCode, header};

use crate::reply::{JSON, Refusal, Reply, reply};

const DEFAULT_ITEMS: u32 = 100;
const MOST_ITEMS: u32 = 1000;
/// A page ends early once it is this large.
const FULL_BYTES: usize = 8 << 20;

/// One page of a list: a JSON array, with a `Link` to the next page if there is one.
pub(crate) struct Listing {
    limit: u32,
    count: u32,
    items: String,
    last_cursor: String,
    has_more: bool,
}

impl Listing {
    pub(crate) fn new(limit: Option<u32>) -> Result<Self, Refusal> {
        let limit = match limit {
            Some(0) => return Err(Refusal::invalid("limit: give a number above 0")),
            limit => limit.unwrap_or(DEFAULT_ITEMS).min(MOST_ITEMS),
        };
        Ok(Self { limit, count: 0, items: String::new(), last_cursor: String::new(), has_more: false })
    }

    /// How many items a store should offer: one more than fit, which tells that there is a next page.
    pub(crate) fn wanted(&self) -> u32 {
        self.limit + 1
    }

    /// Adds an item, or returns false if the page is full.
    pub(crate) fn offer(&mut self, cursor: &str, json: &str) -> bool {
        self.has_more = self.count == self.limit || self.items.len() >= FULL_BYTES;
        if !self.has_more {
            self.items.extend([if self.count == 0 { "" } else { "," }, json]);
            self.count += 1;
            cursor.clone_into(&mut self.last_cursor);
        }
        !self.has_more
    }

    /// The answer to the request that had this query.
    pub(crate) fn reply(self, query: &str) -> Reply {
        let mut reply = reply(StatusCode::OK, JSON, format!("[{}]", self.items));
        let mut pairs: Vec<(String, String)> = serde_urlencoded::from_str(query).unwrap_or_default();
        pairs.retain(|(name, _)| name != "after");
        pairs.push(("after".into(), self.last_cursor));
        let next = serde_urlencoded::to_string(pairs).ok().filter(|_| self.has_more);
        let link = next.and_then(|next| format!("<?{next}>; rel=\"next\"").parse().ok());
        reply.headers_mut().extend(link.map(|link| (header::LINK, link)));
        reply
    }
}
