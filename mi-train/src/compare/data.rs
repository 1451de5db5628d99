//! Where features come from.

use anyhow::{Context, Result, ensure};
use mi_dsp::{
    auto::{FilterBank, MAX_CHANNELS},
    compared::FeatureSet,
};
use ndarray::Axis;

use super::{
    table::{FeatureTable, Setup, channels_of, plain},
    windows::{self, Window},
};
use crate::Calibration;

/// Labelled features, and the means to get them for fewer channels.
pub struct Data<'a> {
    /// The files, for messages.
    pub name: String,
    /// Of more channels than a model takes, only the features that need one channel.
    pub table: FeatureTable,
    pub(super) basis: Basis<'a>,
}

/// What the features were made from.
pub(super) enum Basis<'a> {
    Recordings(&'a Calibration, FeatureSet, Vec<Window<'a>>),
    File(Option<Box<Setup>>),
}

impl<'a> Data<'a> {
    /// Computes the features of a calibration. For channels to be chosen, `set` must have no reference.
    /// Fails if the rate is too low for the features, or no period holds a whole window.
    pub fn measure(calibration: &'a Calibration, set: FeatureSet) -> Result<Self> {
        let (name, channels) = (calibration.name(), channels(calibration));
        let is_distinct = (1..channels.len()).all(|at| !channels[..at].contains(&channels[at]));
        ensure!(is_distinct, "{name}: channels must differ in their ASCII letters or digits; rename them");
        let (all, windows) = (Vec::from_iter(0..channels.len()), windows::cut(calibration));
        let mut groups = all.chunks(if all.len() > MAX_CHANNELS { 1 } else { MAX_CHANNELS });
        let measure = |group| FeatureTable::measure(calibration, &windows, &set, group);
        let mut table = measure(groups.next().unwrap_or_default()).context(name.clone())?;
        for group in groups {
            let more = measure(group)?;
            table.rows.append(Axis(1), more.rows.view())?;
            table.features.extend(more.features);
        }
        Ok(Self { name, table, basis: Basis::Recordings(calibration, set, windows) })
    }

    /// Whether these are the auto features, from which each window's covariance follows.
    pub fn has_covariances(&self) -> bool {
        if let Basis::Recordings(_, set, _) = &self.basis {
            return matches!(set, FeatureSet::Auto(_));
        }
        let sites = self.table.features.iter().map(|feature| channels_of(feature));
        let mut channels: Vec<String> = sites.filter(|site| site.len() == 1).map(|site| site[0].into()).collect();
        channels.dedup();
        FeatureSet::Auto(FilterBank::default()).names(&channels, 0.0) == self.table.features
    }

    /// The features of the chosen channels, or of all.
    pub(super) fn table_of(&self, chosen: Option<&[String]>) -> Result<FeatureTable> {
        match (&self.basis, chosen) {
            (Basis::Recordings(calibration, set, windows), Some(chosen)) => {
                ensure!(set.reference().is_none(), "channels are chosen against the amplifier's reference");
                let channels = channels(calibration);
                let kept: Vec<usize> = (0..channels.len()).filter(|&at| chosen.contains(&channels[at])).collect();
                FeatureTable::measure(calibration, windows, set, &kept)
            }
            (Basis::Recordings(calibration, ..), None) if calibration.channels().len() > MAX_CHANNELS => Err(error!(
                Mismatch[Channels],
                "{}: the features take up to {MAX_CHANNELS} channels; name fewer", self.name
            ))?,
            (_, Some(chosen)) => {
                Ok(self.table.columns(|of| of.iter().all(|name| chosen.iter().any(|one| one == name))))
            }
            (_, None) => Ok(self.table.clone()),
        }
    }

    /// What a model of the chosen channels, or of all, needs besides its classifier.
    pub(super) fn setup(&self, chosen: Option<&[String]>) -> Result<Setup> {
        match (&self.basis, chosen) {
            (Basis::Recordings(calibration, set, _), None) => Setup::new(calibration, set.clone()),
            (Basis::Recordings(calibration, set, _), Some(chosen)) => {
                Setup::new(&narrowed(calibration, chosen), set.clone())
            }
            (Basis::File(setup), _) => {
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
    calibration.channels().iter().map(|name| plain(name)).collect()
}

/// The calibration with only the channels that features name so.
pub(super) fn narrowed(calibration: &Calibration, chosen: &[String]) -> Calibration {
    let names = calibration.channels().iter();
    calibration.select(&names.filter(|name| chosen.contains(&plain(name))).cloned().collect::<Vec<_>>())
}
