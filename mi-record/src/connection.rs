//! A connected source, ready for a session.

use std::path::PathBuf;

use anyhow::Result;
use mi_cli::{SourceArgs, quoted, say};
use mi_eeg::{
    Channel, Origin, Source, montage,
    player::Player,
    recording::Recording,
    simulator::{Intent, Simulator},
    spec::SourceSpec,
    writer::Header,
};
use mi_train::provenance;

use crate::acquisition::Acquisition;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct ConnectionArgs {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    /// Run the simulator or a recording as fast as it goes, without the screen
    #[arg(long)]
    pub(crate) fast: bool,
}

impl ConnectionArgs {
    /// What is wrong with the call, beyond what clap can tell.
    pub(crate) fn misuse(&self) -> Option<&'static str> {
        let can_wait = matches!(self.source.named(), None | Some(SourceSpec::Simulator | SourceSpec::File(_)));
        (self.fast && !can_wait).then_some("--fast needs a recording or the simulator")
    }

    /// The recording that is the source, if one is.
    pub(crate) fn replayed(&self) -> Option<PathBuf> {
        if let Some(SourceSpec::File(path)) = self.source.named() { Some(path) } else { None }
    }

    /// The source and montage, as they would be typed again.
    pub(crate) fn flags(&self) -> String {
        let montage = self.source.montage().map(|names| format!(" --montage={}", quoted(&names.join(","))));
        self.source.named().unwrap_or(SourceSpec::Simulator).flag() + &montage.unwrap_or_default()
    }
}

pub(crate) struct Connection {
    pub(crate) acquisition: Acquisition,
    /// The source's columns, named by the montage.
    pub(crate) channels: Vec<Channel>,
    /// A montage that was only assumed is left out of it, so that training can still be told a better one.
    pub(crate) header: Header,
    /// The simulated rider, who follows the cues.
    pub(crate) intent: Option<Intent>,
}

impl Connection {
    pub(crate) fn connect(ConnectionArgs { source: args, fast }: &ConnectionArgs) -> Result<Self> {
        let (source, intent): (Box<dyn Source>, _) = match args.spec() {
            SourceSpec::Simulator => {
                let mut simulator = Simulator::new(fastrand::u64(..));
                let intent = simulator.intent();
                (Box::new(simulator), Some(intent))
            }
            _ => (args.open()?, None),
        };
        let (channels, assumption) = montage::apply(source.info(), args.montage())?;
        assumption.inspect(|assumption| say!("{assumption}"));
        let info = source.info();
        let is_simulated = info.origin == Origin::Recording
            && first_channel(args).is_ok_and(|recording| provenance::is_simulated(&recording));
        let device = if is_simulated {
            provenance::SIMULATOR.into()
        } else if info.is_explore && !info.name.starts_with("Explore") {
            // Readers know an Explore, and so its default montage, by the device's name.
            format!("Explore ({})", info.name)
        } else {
            info.name.clone()
        };
        let stored = if args.montage().is_some() { &channels } else { &info.channels };
        let names = stored.iter().map(|channel| channel.name.clone()).collect();
        let header = Header { device, channels: names, rate_hz: info.rate_hz };
        let acquisition = match info.origin {
            Origin::Headset => Acquisition::real_time(source),
            _ if *fast => Acquisition::fast(source),
            _ => Acquisition::real_time(Box::new(Player::new(source))),
        };
        Ok(Self { acquisition, channels, header, intent })
    }

    /// Whether this is the simulator, or a recording of it.
    pub(crate) fn is_simulated(&self) -> bool {
        self.header.device == provenance::SIMULATOR
    }
}

/// One channel of a replayed recording, which is enough for its markers and its length.
pub(crate) fn first_channel(args: &SourceArgs) -> Result<Recording> {
    Ok(Recording::read(&mut *args.open()?, &[(0, String::new())], None, drop)?)
}
