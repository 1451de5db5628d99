//! A trained model inside a pipeline. Whatever its recipe, it is one stage: a [`Decoder`].

use base64::{Engine, prelude::BASE64_STANDARD};
use mi_dsp::{
    Command, Decision, Decoder, Model,
    model::{ModelFile, Montage},
};
use mi_eeg::{Result, intake::Sample, model_file::load_model_file};
use serde_json::json;

use crate::{
    description::{Description, Table},
    sections,
};

const BASE64_LINE_BYTES: usize = 75;

pub(crate) struct ModelStage {
    pub(crate) file: ModelFile,
    pub(crate) model: Model,
    pub(crate) decoder: Box<Decoder>,
    pub(crate) latest: Decision,
}

impl ModelStage {
    /// What a signal with a model gives at each step.
    pub(crate) const CHANNELS: [&str; 3] = ["probability", "smoothed", "go"];

    pub(crate) fn load(table: &Table, location: &sections::Model) -> Result<Self> {
        let file = match location {
            sections::Model::File(path) => load_model_file(path).map_err(|error| error.to_string()),
            sections::Model::Base64(text) => {
                // What is not Base64 is no model either, and is refused as such.
                let bytes = BASE64_STANDARD.decode(text.split_whitespace().collect::<String>()).unwrap_or_default();
                ModelFile::from_bytes(&bytes).map_err(|error| error.to_string())
            }
        };
        let file = file.map_err(|error| table.error("model", error))?;
        let model = file.model();
        let decoder = Decoder::new(&model).map_err(|error| table.error("model", error))?.into();
        Ok(Self { file, model, decoder, latest: Decision::WARMING_UP })
    }

    /// Takes one sample, and gives [`Self::CHANNELS`] if it ends a step.
    pub(crate) fn push(&mut self, sample: Sample) -> Option<[f64; 3]> {
        if sample.follows_gap {
            self.decoder.note_gap();
        }
        self.latest = self.decoder.push(sample.time_s, sample.values_uv)?;
        Some([self.latest.probability, self.latest.smoothed, f64::from(self.latest.command() == Command::Go)])
    }
}

impl sections::Source {
    /// Takes a model's channels and rate, unless it states its own.
    pub(crate) fn default_to(&mut self, montage: &Montage) {
        self.rate_hz.get_or_insert(montage.rate_hz);
        if self.channels.is_none() {
            let name_of =
                |column| montage.channels.iter().find(|own| own.column == column).map_or("-", |own| &own.name);
            self.montage.get_or_insert((0..montage.recorded_columns).map(|column| name_of(column).into()).collect());
            self.channels = Some(montage.channels.iter().map(|own| own.name.to_string()).collect());
        }
    }
}

impl Description {
    /// A description that holds a copy of a model file. It decides, and may drive, as that model does.
    pub fn of_model(file: &ModelFile) -> Self {
        let mut source = sections::Source { name: "eeg".into(), ..Default::default() };
        source.default_to(&file.model().montage);
        let bytes = file.to_bytes();
        let lines: String = bytes.chunks(BASE64_LINE_BYTES).map(|line| BASE64_STANDARD.encode(line) + "\n").collect();
        Self::new(json!({
            "version": Self::VERSION,
            "source": [source],
            "signal": [{ "name": "rider", "model": { "base64": lines } }],
            "control": [{ "name": "switch", "signal": "rider" }],
        }))
    }
}
