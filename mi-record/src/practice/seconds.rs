//! Cuts the samples into seconds, and watches the electrodes in them.

use mi_eeg::{
    adapter::Adapter,
    quality::{self, Quality},
};

/// A fault that lasts so long is the electrode's, and no passing artefact.
const LASTING_S: u32 = 3;

/// One whole second, without a gap.
pub(crate) struct Second {
    pub(crate) channels_uv: Vec<Vec<f64>>,
    pub(crate) has_electrode_off: bool,
}

pub(crate) struct Seconds {
    adapter: Adapter,
    rate_hz: f64,
    electrodes: Vec<Electrode>,
}

#[derive(Default)]
struct Electrode {
    name: String,
    pending_uv: Vec<f64>,
    /// The seconds in a row that were not good.
    faulty_s: u32,
    /// The latest fault that lasted.
    fault: Option<Quality>,
}

impl Seconds {
    /// `adapter` gives the channels with these names at `rate_hz`.
    pub(crate) fn new(adapter: Adapter, names: &[String], rate_hz: f64) -> Self {
        let electrodes = names.iter().map(|name| Electrode { name: name.clone(), ..Default::default() }).collect();
        Self { adapter, rate_hz, electrodes }
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        self.electrodes.iter().map(|electrode| &*electrode.name).collect()
    }

    /// Takes one sample of the source, and gives the second that it completes.
    pub(crate) fn push(&mut self, time_s: f64, sample_uv: &[f64]) -> Option<Second> {
        self.adapter.push(time_s, sample_uv, |_, picked_uv| {
            self.electrodes.iter_mut().zip(picked_uv).for_each(|(electrode, &uv)| electrode.pending_uv.push(uv));
        });
        let length = self.rate_hz.round() as usize;
        if self.electrodes.first()?.pending_uv.len() < length {
            return None;
        }
        let mut second = Second { channels_uv: Vec::new(), has_electrode_off: false };
        for electrode in &mut self.electrodes {
            let signal_uv: Vec<_> = electrode.pending_uv.drain(..length).collect();
            let quality = quality::assess(&signal_uv, self.rate_hz);
            electrode.faulty_s = if quality == Quality::Good { 0 } else { electrode.faulty_s + 1 };
            if electrode.faulty_s >= LASTING_S {
                electrode.fault = Some(quality);
            }
            second.has_electrode_off |= is_off(quality);
            second.channels_uv.push(signal_uv);
        }
        Some(second)
    }

    /// Drops the second that is under way.
    pub(crate) fn restart(&mut self) {
        self.adapter.note_gap();
        self.electrodes.iter_mut().for_each(|electrode| electrode.pending_uv.clear());
    }

    /// The worst thing that is wrong with the electrodes now, and its cure.
    pub(crate) fn present_fault(&self) -> Option<String> {
        self.faults(|electrode| electrode.faulty_s >= LASTING_S).into_iter().next()
    }

    /// All that was wrong with them at some time, and the cures.
    pub(crate) fn past_faults(&self) -> Vec<String> {
        self.faults(|_| true)
    }

    fn faults(&self, is_included: impl Fn(&Electrode) -> bool) -> Vec<String> {
        let describe = |fault: Quality| {
            let faulty =
                self.electrodes.iter().filter(|electrode| electrode.fault == Some(fault) && is_included(electrode));
            let names: Vec<_> = faulty.map(|electrode| &*electrode.name).collect();
            let state = if is_off(fault) { format!("off ({})", fault.label()) } else { fault.label().into() };
            (!names.is_empty()).then(|| format!("Electrode {state}: {}. {}", names.join(", "), fault.advice()))
        };
        [Quality::Railed, Quality::Flat, Quality::Noisy, Quality::Humming].into_iter().filter_map(describe).collect()
    }
}

fn is_off(quality: Quality) -> bool {
    matches!(quality, Quality::Flat | Quality::Railed)
}
