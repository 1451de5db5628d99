//! A store that several servers can share.
//!
//! A lone `mongod` has no transactions, so every step is safe to repeat, and a client repeats what was not
//! acknowledged. Users' text is only ever a string value: never a field's name, a filter or an expression.

use std::time::Duration;

use anyhow::{Result, ensure};
use mi_history::Total;
use mongodb::{
    IndexModel,
    bson::{self, Bson, Document, doc},
    error::{Error, ErrorKind, WriteFailure},
    options::{ClientOptions, IndexOptions, ReturnDocument, WriteConcern},
    sync::{Client, Collection},
};
use serde::Deserialize;

use super::{EVERYONE, RiderRow, Selection, Store, tallies};
use crate::entry::{self, Entry};

const SCHEMA_VERSION: i32 = 2;
const DEFAULT_DATABASE: &str = "brain_switch";
const DUPLICATE_KEY: i32 = 11000;

pub(super) struct Mongo {
    riders: Collection<Document>,
    sessions: Collection<Document>,
    samples: Collection<Document>,
    tallies: Collection<Tally>,
}

/// A rider's totals, or everyone's. They cannot change in one step with a session, so they are counted again when
/// asked for, if a score has changed since.
#[derive(Deserialize)]
struct Tally {
    #[serde(rename = "_id")]
    whose: String,
    changes: i64,
    /// What `changes` was when the totals were counted.
    counted: Option<i64>,
    #[serde(default)]
    totals: Vec<Total>,
}

impl Mongo {
    pub(super) fn open(url: &str) -> Result<Self> {
        let mut options = ClientOptions::parse(url).run()?;
        options.server_selection_timeout.get_or_insert(Duration::from_secs(10));
        // A client never sends again what was acknowledged, so that must survive a crash or a change of primary.
        options.write_concern.get_or_insert_with(WriteConcern::majority).journal.get_or_insert(true);
        let client = Client::with_options(options)?;
        let database = client.default_database().unwrap_or_else(|| client.database(DEFAULT_DATABASE));

        let schema = database.collection::<Document>("schema");
        let mark = schema.find_one_and_update(doc! {"_id": "schema"}, doc! {"$max": {"version": 1}});
        let found = mark.upsert(true).return_document(ReturnDocument::After).run()?.unwrap_or_default();
        let version = found.get_i32("version")?;
        ensure!(version <= SCHEMA_VERSION, "its schema is version {version}, which is too new; update the program");

        let store = Self {
            riders: database.collection("riders"),
            sessions: database.collection("sessions"),
            samples: database.collection("samples"),
            tallies: database.collection("tallies"),
        };
        let index = |keys, is_sparse| {
            IndexModel::builder().keys(keys).options(IndexOptions::builder().sparse(is_sparse).build()).build()
        };
        let lists = [doc! {"place": 1}, doc! {"user_id": 1, "place": 1}, doc! {"session_id": 1, "place": 1}];
        let indexes = lists.map(|keys| index(keys, false)).into_iter().chain([index(doc! {"heard_ms": 1}, true)]);
        store.sessions.create_indexes(indexes).run()?;
        store.samples.create_index(index(doc! {"user_id": 1}, false)).run()?;
        if version < SCHEMA_VERSION {
            store.count_again()?;
            schema.update_one(doc! {"_id": "schema"}, doc! {"$max": {"version": SCHEMA_VERSION}}).run()?;
        }
        Ok(store)
    }

    /// Replaces the plain totals of version 1 with tallies.
    fn count_again(&self) -> Result<()> {
        for session in self.sessions.find(doc! {}).projection(doc! {"brief": 1}).run()? {
            // As a filter, this matches only while no other server has replaced the session.
            let session = session?;
            let totals = bson::serialize_to_bson(&tallies(session.get_str("brief")?)?)?;
            self.sessions.update_one(session, doc! {"$set": {"totals": totals}}).run()?;
        }
        self.tallies.update_many(doc! {}, doc! {"$inc": {"changes": 1_i64}}).run()?;
        Ok(())
    }

    /// Stores some sessions of one rider, and says how many were new.
    fn put_of_rider(&self, user_id: &str, entries: &[Entry]) -> Result<usize> {
        let mut rider = doc! {"$max": {"last_start_ms": entries.iter().map(|entry| entry.start_ms).max()}};
        let name = entries.iter().rev().find_map(|entry| entry.rider_name.as_ref());
        rider.extend(optional("$set", name.map(|name| doc! {"name": name})));
        self.riders.update_one(doc! {"_id": user_id}, rider).upsert(true).run()?;

        let (mut new, mut has_scores) = (0, false);
        for entry in entries {
            self.put_samples(entry)?;
            let (is_new, replaced) = self.put_session(entry)?;
            new += usize::from(is_new);
            has_scores |= !entry.totals.is_empty() || replaced.is_some_and(|old| old != doc! {"totals": []});
        }
        if has_scores {
            self.note_change(user_id)?;
            self.note_change(EVERYONE)?;
        }
        Ok(new)
    }

    /// Says whether the session was new, and gives the totals of the copy that it replaced.
    fn put_session(&self, entry: &Entry) -> Result<(bool, Option<Document>)> {
        let Entry { key, place, user_id, session_id, end_ms, brief, json, .. } = entry;
        let totals = bson::serialize_to_bson(&entry.totals)?;
        let mut session = doc! {
            "place": place, "user_id": user_id, "session_id": session_id, "end_ms": end_ms,
            "totals": totals, "brief": brief, "json": json,
        };
        session.extend(optional("heard_ms", entry.heard_ms));
        let replace = |may_insert| {
            let action = self.sessions.find_one_and_replace(doc! {"_id": key, "end_ms": {"$lte": end_ms}}, &session);
            action.projection(doc! {"_id": 0, "totals": 1}).upsert(may_insert).run()
        };
        Ok(match replace(true) {
            // The stored copy is newer, or another server has just stored the first.
            Err(error) if is_duplicate(&error) => (false, replace(false)?),
            outcome => outcome.map(|replaced| (replaced.is_none(), replaced))?,
        })
    }

    fn put_samples(&self, Entry { key, user_id, samples, .. }: &Entry) -> Result<()> {
        let documents = samples.iter().map(|(time_ms, json)| {
            doc! {"_id": sample_id(key, *time_ms), "user_id": user_id, "time_ms": time_ms, "json": json}
        });
        match (!samples.is_empty()).then(|| self.samples.insert_many(documents).ordered(false).run()) {
            Some(Err(error)) if !is_duplicate(&error) => Err(error.into()),
            _ => Ok(()),
        }
    }

    fn note_change(&self, whose: &str) -> Result<()> {
        self.tallies.update_one(doc! {"_id": whose}, doc! {"$inc": {"changes": 1_i64}}).upsert(true).run()?;
        Ok(())
    }

    fn current_totals(&self, tally: Tally) -> Result<Vec<Total>> {
        if tally.counted == Some(tally.changes) {
            return Ok(tally.totals);
        }
        let totals = if tally.whose == EVERYONE {
            let stale = doc! {"_id": {"$ne": EVERYONE}, "$expr": {"$ne": ["$counted", "$changes"]}};
            for rider in self.tallies.find(stale).run()? {
                self.current_totals(rider?)?;
            }
            sum_totals(&self.tallies.clone_with_type(), doc! {"_id": {"$ne": EVERYONE}})?
        } else {
            sum_totals(&self.sessions, doc! {"user_id": &tally.whose})?
        };
        // A slower server with an older count must not overwrite this one.
        let older = doc! {"_id": &tally.whose, "counted": {"$not": {"$gte": tally.changes}}};
        let count = doc! {"$set": {"counted": tally.changes, "totals": bson::serialize_to_bson(&totals)?}};
        self.tallies.update_one(older, count).run()?;
        Ok(totals)
    }
}

impl Store for Mongo {
    fn put(&self, entries: &[Entry]) -> Result<usize> {
        entries.chunk_by(|a, b| a.user_id == b.user_id).map(|own| self.put_of_rider(&own[0].user_id, own)).sum()
    }

    fn sessions(&self, selection: &Selection, most: u32, take: &mut dyn FnMut(&str, &str) -> bool) -> Result<()> {
        let mut filter = match (selection.user_id, selection.session_id) {
            (Some(user_id), Some(session_id)) => doc! {"_id": entry::key(user_id, session_id)},
            (Some(user_id), None) => doc! {"user_id": user_id},
            (None, Some(session_id)) => doc! {"session_id": session_id},
            (None, None) => doc! {},
        };
        filter.extend(optional("place", selection.after.map(|after| doc! {"$lt": after})));
        let field = if selection.is_brief { "brief" } else { "json" };
        let find = self.sessions.find(filter).sort(doc! {"place": -1}).projection(doc! {"place": 1, field: 1});
        for session in find.limit(most.into()).run()? {
            let session = session?;
            if !take(session.get_str("place")?, session.get_str(field)?) {
                break;
            }
        }
        Ok(())
    }

    fn samples(&self, key: &str, after_ms: i64, limit: u32) -> Result<Vec<(i64, String)>> {
        let filter = doc! {"_id": {"$gte": sample_id(key, after_ms + 1), "$lt": format!("{key}~")}};
        let found = self.samples.find(filter).sort(doc! {"_id": 1}).limit(limit.into()).run()?;
        read_all(found, |sample| Ok((sample.get_i64("time_ms")?, sample.get_str("json")?.into())))
    }

    fn riders(&self, selection: &Selection, limit: u32) -> Result<Vec<RiderRow>> {
        let mut id = doc! {"$gt": selection.after.unwrap_or_default()};
        id.extend(optional("$eq", selection.user_id));
        read_all(self.riders.find(doc! {"_id": id}).sort(doc! {"_id": 1}).limit(limit.into()).run()?, |rider| {
            Ok(RiderRow {
                user_id: rider.get_str("_id")?.into(),
                name: rider.get_str("name").ok().map(Into::into),
                last_start_ms: rider.get_i64("last_start_ms")?,
            })
        })
    }

    fn under_way(&self, after_ms: i64) -> Result<Vec<String>> {
        let find = self.sessions.find(doc! {"heard_ms": {"$gt": after_ms}});
        read_all(find.projection(doc! {"brief": 1}).run()?, |session| Ok(session.get_str("brief")?.into()))
    }

    fn totals(&self, user_id: Option<&str>) -> Result<Vec<Total>> {
        let tally = self.tallies.find_one(doc! {"_id": user_id.unwrap_or(EVERYONE)}).run()?;
        tally.map_or(Ok(Vec::new()), |tally| self.current_totals(tally))
    }

    fn delete(&self, user_id: &str) -> Result<u64> {
        self.samples.delete_many(doc! {"user_id": user_id}).run()?;
        let sessions = self.sessions.delete_many(doc! {"user_id": user_id}).run()?;
        self.tallies.delete_one(doc! {"_id": user_id}).run()?;
        self.note_change(EVERYONE)?;
        self.riders.delete_one(doc! {"_id": user_id}).run()?;
        Ok(sessions.deleted_count)
    }
}

/// Sums the `totals` of the documents that match.
fn sum_totals(collection: &Collection<Document>, filter: Document) -> Result<Vec<Total>> {
    let group = doc! {"kind": "$totals.kind", "feedback": "$totals.feedback", "score": "$totals.score"};
    let pipeline = [
        doc! {"$match": filter},
        doc! {"$unwind": "$totals"},
        doc! {"$group": {"_id": group, "sessions": {"$sum": "$totals.sessions"}, "sum": {"$sum": "$totals.sum"}}},
        doc! {"$replaceWith": {"$mergeObjects": ["$_id", {"sessions": "$sessions", "sum": "$sum"}]}},
    ];
    read_all(collection.aggregate(pipeline).run()?, |total| Ok(bson::deserialize_from_document(total)?))
}

/// A document's field, if there is a value for it.
fn optional(name: &str, value: Option<impl Into<Bson>>) -> Option<(String, Bson)> {
    value.map(|value| (name.into(), value.into()))
}

fn read_all<T>(
    found: impl Iterator<Item = Result<Document, Error>>,
    read: impl Fn(Document) -> Result<T>,
) -> Result<Vec<T>> {
    found.map(|document| read(document?)).collect()
}

/// Sorts a session's samples by time, and is the same for a sample that comes twice.
fn sample_id(key: &str, time_ms: i64) -> String {
    format!("{key}-{time_ms:015}")
}

/// Whether all that went wrong is that something was already there.
fn is_duplicate(error: &Error) -> bool {
    match &*error.kind {
        ErrorKind::Command(error) => error.code == DUPLICATE_KEY,
        ErrorKind::Write(WriteFailure::WriteError(error)) => error.code == DUPLICATE_KEY,
        ErrorKind::InsertMany(errors) => {
            errors.write_concern_error.is_none()
                && errors.write_errors.iter().flatten().all(|error| error.code == DUPLICATE_KEY)
        }
        _ => false,
    }
}
