//! The queue is whatever the history has and the server has not acknowledged.
//!
//! A kill between the acknowledgement and its note here makes a session go twice, which the server recognises.
//! A server may lose its store, so the notes are compared with what it has at the start and after each failure.

use std::collections::BTreeMap;

use anyhow::Result;
use rusqlite::params;

use super::{
    client::{Client, Failure},
    progress::Progress,
};
use crate::{History, Rider, Session, Time};

const SAMPLES_PER_REQUEST: u32 = 500;
/// After so many, the newest session has its turn again: a backlog does not hold up the one under way.
const REQUESTS_PER_ROUND: usize = 20;

/// One rider's sessions on their way to one server.
pub(super) struct Queue {
    history: History,
    pub(super) client: Client,
    user_id: String,
    sends_channels: bool,
    /// The end of each session that was unfinished at the start. While that stays, nothing is adding to it.
    abandoned: BTreeMap<String, Time>,
    are_notes_checked: bool,
    /// Sessions that the server would not take, and why. They wait for the next run, and block nothing.
    refused: BTreeMap<String, String>,
}

impl Queue {
    pub(super) fn new(history: History, client: Client, rider: &Rider, sends_channels: bool) -> Result<Self> {
        let unfinished = history.select("user_id = ? AND json ->> 'finished' = 0", [&rider.id])?;
        let abandoned = unfinished.iter().map(|session| (session.session_id.clone(), session.end())).collect();
        let (user_id, refused) = (rider.id.clone(), BTreeMap::new());
        Ok(Self { history, client, user_id, sends_channels, abandoned, are_notes_checked: false, refused })
    }

    /// Sends the newest of what is waiting.
    pub(super) fn round(&mut self, progress: &mut Progress) -> Result<()> {
        if !self.are_notes_checked
            && let Err(failure) = self.check_notes()?
        {
            (progress.waiting, progress.has_work, progress.failure) = (self.waiting()?.len(), true, Some(failure));
            return Ok(());
        }
        let mut waiting = self.waiting()?;
        waiting.retain(|(session_id, _)| !self.refused.contains_key(session_id));
        progress.failure = None;
        for (session_id, live_sent) in waiting.into_iter().take(REQUESTS_PER_ROUND) {
            match self.send(&session_id, live_sent)? {
                Ok(()) => progress.acknowledged += 1,
                Err(Failure::Content(reason)) => drop(self.refused.insert(session_id, reason)),
                Err(failure) => {
                    (progress.failure, self.are_notes_checked) = (Some(failure), false);
                    break;
                }
            }
        }
        progress.waiting = self.waiting()?.len();
        progress.has_work = progress.waiting > self.refused.len() || !self.are_notes_checked;
        if let (None, Some((session_id, reason))) = (&progress.failure, self.refused.first_key_value()) {
            progress.failure = Some(Failure::Content(format!("session {session_id} was refused: {reason}")));
        }
        Ok(())
    }

    /// Each session that the server lacks in whole or part, with the last live sample that it has; the newest first.
    pub(super) fn waiting(&self) -> Result<Vec<(String, Time)>> {
        let query = "
            SELECT sessions.session_id, ifnull(live_ms, 0) FROM sessions
            LEFT JOIN uploads ON uploads.session_id = sessions.session_id AND server = ?
            WHERE user_id = ? AND uploads.end_ms IS NOT sessions.end_ms ORDER BY start_ms DESC";
        let values = [self.client.server(), &self.user_id];
        self.history.rows(query, values, |row| Ok((row.get(0)?, Time::from_unix_ms(row.get(1)?))))
    }

    /// Forgets each acknowledgement of what the server does not have, so that it is sent again.
    fn check_notes(&mut self) -> Result<Result<(), Failure>> {
        let query = "SELECT session_id, uploads.end_ms FROM uploads JOIN sessions USING (session_id)
                     WHERE server = ? AND user_id = ?";
        let values = [self.client.server(), &self.user_id];
        let notes: Vec<(String, i64)> = self.history.rows(query, values, |row| Ok(row.try_into()?))?;
        let stored = if notes.is_empty() { Ok(None) } else { self.client.stored_ends(&self.user_id) };
        let stored = match stored {
            Ok(stored) => stored,
            Err(failure) => return Ok(Err(failure)),
        };
        for (session_id, end_ms) in notes {
            if stored.as_ref().is_some_and(|ends| ends.get(&session_id).is_none_or(|end| end.unix_ms() < end_ms)) {
                self.forget_note(&session_id)?;
            }
        }
        self.are_notes_checked = true;
        Ok(Ok(()))
    }

    /// Says whether there was one.
    fn forget_note(&self, session_id: &str) -> Result<bool> {
        let statement = "DELETE FROM uploads WHERE session_id = ? AND server = ?";
        Ok(self.history.execute(statement, [session_id, self.client.server()])? > 0)
    }

    fn send(&mut self, session_id: &str, live_sent: Time) -> Result<Result<(), Failure>> {
        // The session is read before its samples, so every sample up to its end is among them.
        let Some(session) = self.history.select("session_id = ?", [session_id])?.pop() else { return Ok(Ok(())) };
        let mut samples = self.history.live_samples(session_id, live_sent, SAMPLES_PER_REQUEST)?;
        if !self.sends_channels {
            samples.iter_mut().for_each(|sample| sample.channels_uv = None);
        }
        let live_ms = samples.last().map_or(live_sent, |sample| sample.time_stamp).unix_ms();
        let end_ms = if samples.len() < SAMPLES_PER_REQUEST as usize { session.end().unix_ms() } else { -1 };
        let live_samples = Some(samples).filter(|samples| !samples.is_empty());

        let is_abandoned = self.abandoned.get(session_id) == Some(&session.end());
        let outcome = self.client.post(&Session { raw_file: None, live_samples, ..session }, is_abandoned);
        let had_lost_it = outcome == Ok(true) && self.forget_note(session_id)?;
        if had_lost_it {
            self.are_notes_checked = false;
        } else if outcome.is_ok() {
            let note = "INSERT OR REPLACE INTO uploads SELECT session_id, ?, ?, ? FROM sessions WHERE session_id = ?";
            self.history.execute(note, params![self.client.server(), end_ms, live_ms, session_id])?;
        }
        Ok(outcome.map(drop))
    }
}
