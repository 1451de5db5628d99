//! Any online BCI, described in one TOML file and run by one loop. `docs/pipelines.md` is the reference.
//!
//! ```text
//! source → signal → feature → classifier → control → feedback
//!             └─── a trained model's decisions ──┘
//! ```
//!
//! - A [`Description`] is the file. Each error about it names the file, the line and the cure.
//! - [`Inputs`] opens its [`Sources`], or recordings in their place.
//! - [`Stages`] holds what its chains can name. [Register](Stages::register) a [`Stage`] of your own there.
//! - A [`Pipeline`] is built from those three, and gives a [`Report`] for each marker and each [`Output`].
//!
//! To drive a chair with a pipeline, hand it to `mi_core::pipeline::Session`.
//!
//! ```
//! use mi_pipeline::{Description, Inputs, Pipeline, Report, Stages};
//!
//! let text = r#"
//!     source = [{ name = "eeg", channels = ["C3", "C4"] }]
//!     signal = [{ name = "mu", chain = [{ stage = "bandpass", band_hz = [10, 14] }] }]
//!     feature = [{ name = "power", interval_ms = [-500, 0], chain = ["variance", "log"] }]
//!     classifier = [{ name = "side", weights = [1, -1] }]
//!     control = [{ name = "cursor", every_ms = 1000 }]
//!     quit = { after_s = 5 }
//! "#;
//! let description = Description::parse(text, "cursor.toml")?;
//! // A source that names no headset or file is the simulator.
//! let sources = Inputs::default().open(&description)?;
//! let mut cursor = Vec::new();
//! Pipeline::new(&description, &Stages::default(), &sources)?.replay(sources, |report| {
//!     if let Report::Output(output) = report {
//!         cursor.extend(output.values);
//!     }
//! })?;
//! assert_eq!(cursor.len(), 5);
//! # Ok::<(), mi_eeg::Error>(())
//! ```

mod adaptation;
mod codes;
mod control;
mod description;
mod engine;
mod graph;
mod inputs;
mod merge;
mod model;
mod nodes;
mod outline;
mod ring;
mod run;
mod scores;
#[doc(hidden)]
pub mod sections;
mod source_node;
mod stage;
mod stages;
mod switch;
mod text;
mod wiring;

pub use codes::Codes;
pub use control::Output;
pub use description::{Description, Table};
pub use engine::{Feedback, Pipeline, Report};
pub use inputs::{Inputs, Sources};
pub use stage::{Frame, Place, Shape, Stage};
pub use stages::Stages;
#[doc(hidden)]
pub use switch::SwitchState;
