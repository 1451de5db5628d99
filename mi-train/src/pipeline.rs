use std::path::{Path, PathBuf};

use crate::load::LoadArgs;

pub(crate) fn run(_: &Path, _: &[PathBuf], _: &LoadArgs, _output: Option<&Path>, _json: bool) -> anyhow::Result<()> {
    anyhow::bail!("not available")
}
