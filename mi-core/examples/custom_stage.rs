//! Registers a stage of one's own, and runs a description that names it, on a recording or else on the simulator.
//!
//!     cargo run -p mi-core --example custom_stage [RECORDING]

use mi_core::{
    Result,
    pipeline::{Description, Frame, Inputs, Pipeline, Place, Report, Shape, Stage, Stages, Table},
};

const DESCRIPTION: &str = r#"
source = [{ name = "eeg", channels = ["C3", "C4"] }]
signal = [{ name = "mu", chain = [{ stage = "bandpass", band_hz = [10, 14] }] }]
feature = [{ name = "length", interval_ms = [-1000, 0], chain = [{ stage = "line-length", lag = 2 }, "log"] }]
classifier = [{ name = "side", weights = [1, -1] }]
control = [{ name = "cursor", every_ms = 1000 }]
quit = { after_s = 10 }
"#;

/// Each channel's summed distance between samples that are `lag` apart.
fn line_length(table: &Table, shape: &mut Shape) -> Result<Box<dyn Stage>> {
    let (lag, channels): (usize, _) = (table.get("lag")?.unwrap_or(1), shape.channels.len());
    table.ensure((1..shape.rows).contains(&lag), "lag", format!("give 1 to {}", shape.rows - 1))?;
    shape.reduce_to(1);
    Ok(Box::new(move |frame: &mut Frame| {
        let mut lengths = vec![0.0; channels];
        for (index, (earlier, later)) in frame.values.iter().zip(&frame.values[lag * channels..]).enumerate() {
            lengths[index % channels] += (later - earlier).abs();
        }
        frame.values = lengths;
    }))
}

fn main() -> Result<()> {
    let mut stages = Stages::default();
    stages.register("line-length", &[Place::Feature], &["lag"], line_length);

    let description = Description::parse(DESCRIPTION, "custom_stage.rs")?;
    let sources = std::env::args_os().nth(1).map(Inputs::recording).unwrap_or_default().open(&description)?;
    Pipeline::new(&description, &stages, &sources)?.replay(sources, |report| {
        if let Report::Output(output) = report {
            println!("{:.1} s {:?}", output.time_s, output.values);
        }
    })
}
