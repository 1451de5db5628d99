//! The token file: one line a token, which holds its hash and its access.

use std::{
    collections::HashMap,
    fs,
    io::Write,
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use ring::rand::{self, SystemRandom};

use crate::{digest, entry::check_id, hex, log};

const SCHEME: &str = "sha256:";

/// Whose sessions a caller may read, write and delete.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Access {
    /// Everyone's.
    Coach,
    /// Those with this `user_id`.
    Rider(String),
}

/// Makes a token and adds its hash to a token file. The token itself is kept nowhere.
///
/// # Errors
///
/// If the rider's id is not one line of text, or the file cannot be written or has a line that is no token.
pub fn add_token(path: &Path, access: &Access) -> Result<String> {
    let role = match access {
        Access::Coach => "coach".into(),
        Access::Rider(id) => check_id("user_id", id).map(|()| format!("rider {id}")).map_err(anyhow::Error::msg)?,
    };
    let secret: [u8; 32] = rand::generate(&SystemRandom::new()).map_err(|_| anyhow!("no random numbers"))?.expose();
    let token = hex(&secret);
    let append = || {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let mut file = mi_system::files::append_private(path)?;
        let before = fs::read_to_string(path)?;
        parse(&before)?;
        let line_end = if before.is_empty() || before.ends_with('\n') { "" } else { "\n" };
        anyhow::Ok(file.write_all(format!("{line_end}{SCHEME}{} {role}\n", digest(&token)).as_bytes())?)
    };
    append().with_context(|| path.display().to_string())?;
    Ok(token)
}

/// A token file, read again whenever it changes.
pub(crate) struct Tokens {
    path: PathBuf,
    version: Option<(SystemTime, u64)>,
    by_hash: HashMap<String, Access>,
}

impl Tokens {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let cure = "make one with `mi-diagnostic serve token`";
        ensure!(path.exists(), "{}: there is no such token file; {cure}", path.display());
        let tokens = Self { path: path.into(), version: version(path), by_hash: read(path)? };
        ensure!(!tokens.by_hash.is_empty(), "{}: it holds no token; {cure}", path.display());
        Ok(tokens)
    }

    /// The access of the token with this hash. While the file is missing or broken, no token is valid.
    pub(crate) fn access(&mut self, hash: &str) -> Option<Access> {
        let version = version(&self.path);
        if version != self.version {
            self.version = version;
            self.by_hash = read(&self.path).inspect_err(log).unwrap_or_default();
        }
        self.by_hash.get(hash).cloned()
    }
}

fn version(path: &Path) -> Option<(SystemTime, u64)> {
    fs::metadata(path).and_then(|file| Ok((file.modified()?, file.len()))).ok()
}

fn read(path: &Path) -> Result<HashMap<String, Access>> {
    let text = fs::read_to_string(path).map_err(anyhow::Error::from);
    text.and_then(|text| parse(&text)).with_context(|| path.display().to_string())
}

fn parse(text: &str) -> Result<HashMap<String, Access>> {
    let lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let tokens = lines.map(|(number, line)| {
        match line.strip_prefix(SCHEME).unwrap_or_default().splitn(3, ' ').collect::<Vec<_>>()[..] {
            [hash, "coach"] => Ok((hash.into(), Access::Coach)),
            [hash, "rider", id] => Ok((hash.into(), Access::Rider(id.into()))),
            _ => bail!("line {number} must be `{SCHEME}HASH coach` or `{SCHEME}HASH rider ID`; mend or remove it"),
        }
    });
    tokens.collect()
}
