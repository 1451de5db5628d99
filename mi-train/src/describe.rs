#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Args {}

pub(crate) fn run(_: &Args) -> anyhow::Result<()> {
    anyhow::bail!("not available")
}
