use anyhow::{Result, ensure};
use rusqlite::params;
use serde::Serialize;
use unicode_normalization::UnicodeNormalization;
use uuid::Uuid;

use crate::History;

const LONGEST_NAME: usize = 100;

/// Whose sessions are meant.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct RiderArgs {
    /// The rider's name or UUID [default: this computer's default rider]
    #[arg(long, value_name = "RIDER", global = true)]
    pub rider: Option<String>,
}

/// Someone who has sessions.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Rider {
    /// A random UUID.
    #[serde(rename = "user_id")]
    pub id: String,
    /// What they are called, if they said.
    #[serde(rename = "rider_name")]
    pub name: Option<String>,
    /// Whether they are meant when nobody is named.
    pub is_default: bool,
}

impl Rider {
    /// Their name, or else their UUID.
    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }

    /// Whether `wanted` is their id or their name, in any letter case and Unicode form.
    pub fn answers_to(&self, wanted: &str) -> bool {
        let folded = |name: &str| name.nfkc().collect::<String>().to_lowercase().nfc().collect::<String>();
        wanted == self.id
            || Uuid::try_parse(wanted).is_ok_and(|id| id.to_string() == self.id)
            || self.name.as_ref().is_some_and(|name| folded(name) == folded(wanted))
    }
}

impl History {
    /// Every rider, the oldest first.
    pub fn riders(&self) -> Result<Vec<Rider>> {
        self.rows("SELECT id, name, is_default FROM riders ORDER BY rowid", [], |row| {
            Ok(Rider { id: row.get(0)?, name: row.get(1)?, is_default: row.get(2)? })
        })
    }

    /// The rider with this name or UUID, or with `None` the default rider.
    pub fn find_rider(&self, wanted: Option<&str>) -> Result<Option<Rider>> {
        let wanted = wanted.map(str::trim);
        let is_meant = |rider: &Rider| wanted.map_or(rider.is_default, |wanted| rider.answers_to(wanted));
        // A stored history may hold two riders whose names differ only in form. Each keeps their own spelling.
        let is_spelt_otherwise =
            |rider: &Rider| rider.name.as_deref().map(str::to_lowercase) != wanted.map(str::to_lowercase);
        Ok(self.riders()?.into_iter().filter(is_meant).min_by_key(is_spelt_otherwise))
    }

    /// Like [`Self::find_rider`], but adds a rider who is new. A UUID is kept, so a rider can use several computers.
    pub fn rider(&self, wanted: Option<&str>) -> Result<Rider> {
        let transaction = self.connection.unchecked_transaction()?;
        if let Some(rider) = self.find_rider(wanted)? {
            return Ok(rider);
        }
        let id = wanted.and_then(|wanted| Uuid::try_parse(wanted.trim()).ok());
        let name = wanted.filter(|_| id.is_none()).map(str::trim);
        let is_fit =
            |name: &str| (1..=LONGEST_NAME).contains(&name.chars().count()) && !name.contains(char::is_control);
        ensure!(name.is_none_or(is_fit), "give the rider a name of 1 to {LONGEST_NAME} characters, on one line");
        let rider = Rider {
            id: id.unwrap_or_else(Uuid::new_v4).to_string(),
            name: name.map(|name| name.nfc().collect()),
            is_default: wanted.is_none(),
        };
        self.execute("INSERT INTO riders VALUES (?, ?, ?)", params![rider.id, rider.name, rider.is_default])?;
        transaction.commit()?;
        Ok(rider)
    }
}
