//! A rider, and the flag that names one.

use serde::Serialize;
use uuid::Uuid;

const LONGEST_NAME: usize = 100;

/// Whose sessions are meant.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct RiderArgs {
    /// The rider's name or UUID [default: this computer's default rider]
    #[arg(long, value_name = "RIDER", global = true, value_parser = checked_name)]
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
        wanted == self.id
            || Uuid::try_parse(wanted.trim()).is_ok_and(|id| id.to_string() == self.id)
            || self.name.as_ref().is_some_and(|name| mi_cli::is_same_name(name, wanted))
    }
}

/// The name without the spaces around it, if it can be a rider's.
pub(crate) fn checked_name(name: &str) -> Result<String, String> {
    let name = name.trim();
    let is_fit = (1..=LONGEST_NAME).contains(&name.chars().count()) && !name.contains(char::is_control);
    is_fit.then(|| name.into()).ok_or(format!("give the rider a name of 1 to {LONGEST_NAME} characters, on one line"))
}
