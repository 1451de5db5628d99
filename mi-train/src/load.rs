#[derive(clap::Args)]
pub(crate) struct LoadArgs {}

pub(crate) fn load(_: &[std::path::PathBuf], _: &LoadArgs) -> anyhow::Result<mi_train::Calibration> {
    anyhow::bail!("not available")
}
