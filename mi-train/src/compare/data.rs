//! Where features come from.

use anyhow::{Context, Result, ensure};
use mi_dsp::{auto::MAX_CHANNELS, compared::FeatureSet};
use ndarray::Axis;

use super::table::{Setup, Table, plain};
use crate::Calibration;

/// Labelled features, and the means to get them for fewer channels.
pub struct Data<'a> {
    /// The files, for messages.
    pub name: String,
    /// Of more channels than a model takes, only the features that need one channel.
    pub table: Table,
    pub(super) origin: Origin<'a>,
}

pub(super) enum Origin<'a> {
    Recordings(&'a Calibration, FeatureSet),
    File(Option<Box<Setup>>),
}

impl<'a> Data<'a> {
    /// Computes the features of a calibration. For channels to be chosen, `set` must have no reference.
    pub fn measure(calibration: &'a Calibration, set: FeatureSet) -> Result<Self> {
        let (name, channels) = (calibration.name(), channels(calibration));
        let is_distinct = (1..channels.len()).all(|at| !channels[..at].contains(&channels[at]));
        ensure!(is_distinct, "{name}: channels must differ in their ASCII letters or digits; rename them");
        let all: Vec<usize> = (0..channels.len()).collect();
        let mut groups = all.chunks(if all.len() > MAX_CHANNELS { 1 } else { MAX_CHANNELS });
        let mut table = Table::measure(calibration, &set, groups.next().unwrap_or_default()).context(name.clone())?;
        for group in groups {
            let more = Table::measure(calibration, &set, group)?;
            table.rows.append(Axis(1), more.rows.view())?;
            table.features.extend(more.features);
        }
        Ok(Self { name, table, origin: Origin::Recordings(calibration, set) })
    }

    /// The features of the chosen channels, or of all.
    pub(super) fn table_of(&self, chosen: Option<&[String]>) -> Result<Table> {
        match (&self.origin, chosen) {
            (Origin::Recordings(calibration, set), Some(chosen)) => {
                ensure!(set.reference().is_none(), "channels are chosen against the amplifier's reference");
                let channels = channels(calibration);
                let kept: Vec<usize> = (0..channels.len()).filter(|&at| chosen.contains(&channels[at])).collect();
                Table::measure(calibration, set, &kept)
            }
            (Origin::Recordings(calibration, _), None) if channels(calibration).len() > MAX_CHANNELS => {
                anyhow::bail!(
                    "{}: the features take up to {MAX_CHANNELS} channels; name fewer with --channels",
                    self.name
                )
            }
            (_, Some(chosen)) => {
                Ok(self.table.columns(|of| of.iter().all(|name| chosen.iter().any(|one| one == name))))
            }
            (_, None) => Ok(self.table.clone()),
        }
    }

    /// What a model of the chosen channels, or of all, needs besides its classifier.
    pub(super) fn setup(&self, chosen: Option<&[String]>) -> Result<Setup> {
        match (&self.origin, chosen) {
            (Origin::Recordings(calibration, set), None) => Setup::new(calibration, set.clone()),
            (Origin::Recordings(calibration, set), Some(chosen)) => {
                Setup::new(&narrowed(calibration, chosen), set.clone())
            }
            (Origin::File(setup), _) => {
                let cure = "export the features again, and keep a CSV file's .json beside it";
                let setup =
                    setup.as_ref().with_context(|| format!("{}: a model needs its setup; {cure}", self.name))?;
                Ok(chosen.map_or_else(|| (**setup).clone(), |chosen| setup.narrowed(chosen)))
            }
        }
    }
}

/// The channels as features name them.
fn channels(calibration: &Calibration) -> Vec<String> {
    calibration.runs.iter().take(1).flat_map(|run| &run.recording.channels).map(|name| plain(name)).collect()
}

/// The calibration with only the channels that features name so.
pub(super) fn narrowed(calibration: &Calibration, chosen: &[String]) -> Calibration {
    let names = calibration.runs.iter().take(1).flat_map(|run| &run.recording.channels);
    calibration.select(&names.filter(|name| chosen.contains(&plain(name))).cloned().collect::<Vec<_>>())
}
