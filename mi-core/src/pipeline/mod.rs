//! Any online BCI, described in one TOML file and run by one loop. `docs/pipelines.md` is the reference.
//!
//! ```no_run
//! use mi_core::pipeline::{Description, Inputs, Pipeline, Report, Stages};
//!
//! let description = Description::load("examples/pipelines/rhythm.toml")?;
//! let sources = Inputs::recording("data/monday_ExG.csv").open(&description)?;
//! let mut pipeline = Pipeline::new(&description, &Stages::default(), &sources)?;
//! pipeline.replay(sources, |report| {
//!     if let Report::Output(output) = report {
//!         println!("{} {:?}", output.time_s, output.values);
//!     }
//! })?;
//! # Ok::<(), mi_core::Error>(())
//! ```

mod adaptation;
mod codes;
mod description;
mod engine;
mod inlet;
mod inputs;
mod merge;
mod nodes;
mod ring;
mod run;
mod scores;
mod stage;
mod stages;
mod text;
mod wiring;

pub use codes::Codes;
pub use description::{Description, Table};
pub use engine::{Output, Pipeline, Report};
pub use inputs::{Inputs, Sources};
pub use nodes::Feedback;
pub use run::Session;
pub use stage::{Frame, Place, Shape, Stage, Stages};
