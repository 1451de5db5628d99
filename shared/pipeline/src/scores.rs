//! The held-out scores of a described switch, and the digest that ties them to the settings that earned them.

use crc::{CRC_32_ISO_HDLC, Crc};
use mi_dsp::model::{DriveMode, Fitness, Model, Objection, Scores};
use serde_json::{Map, Value, json};

use crate::{description::Description, text::entries};

impl Description {
    /// Records how a control did on held-out blocks. Changing anything that it decides by makes the record void.
    pub fn set_scores(&mut self, control: &str, classes: &[&str], scores: &Scores) {
        self.content["scores"] = json!(scores);
        (self.content["scores"]["control"], self.content["scores"]["classes"]) = (json!(control), json!(classes));
        self.content["scores"]["digest"] = self.digest().into();
    }

    /// The verdict on its `[scores]`, whether or not they are void.
    #[doc(hidden)]
    pub fn fitness(&self, mode: DriveMode) -> Fitness {
        let stored = &self.content["scores"];
        let scores = serde_json::from_value(stored.clone()).unwrap_or_default();
        let mut fitness = Fitness::of_scores(&scores, stored["classes"] == json!(Model::SWITCH_CLASSES), mode);
        // Prompts are judged by a model's calibrated evidence, which a chain of stages does not give.
        if mode == DriveMode::Ask {
            fitness.objections.extend([Objection::SlowRecipe]);
        }
        fitness
    }

    /// A checksum of all that decisions depend on, so not of devices, files or feedbacks. It detects mistakes only.
    pub(crate) fn digest(&self) -> String {
        let mut settings = Map::new();
        for section in ["signal", "feature", "classifier", "adaptation", "control", "scores"] {
            settings.insert(section.into(), self.content[section].clone());
        }
        settings["scores"]["digest"].take();
        for source in self.all("source") {
            for key in ["channels", "rate_hz", "usual_swing_uv"] {
                settings.entry("source").or_insert(Value::Null)[source.name()][key] = source.value()[key].clone();
            }
        }
        format!("{:08x}", Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(canonical(&settings, "").as_bytes()))
    }
}

const LINE_WIDTH: usize = 120;

/// The text that is digested. Stored descriptions hold digests of it, so not one byte of this layout may change.
fn canonical(table: &Map<String, Value>, path: &str) -> String {
    let fits = |item: &Value| !path.is_empty() && inline(item).len() < LINE_WIDTH - 8;
    let (mut plain, mut headed) = (String::new(), String::new());
    for (key, value) in entries(table) {
        let (key, inner) = (quoted(key), format!("{path}{}.", quoted(key)));
        match value {
            Value::Object(own) if !fits(value) => headed += &format!("\n[{path}{key}]\n{}", canonical(own, &inner)),
            Value::Array(items) if items.iter().all(Value::is_object) && !items.iter().all(fits) => {
                for own in items.iter().flat_map(Value::as_object) {
                    headed += &format!("\n[[{path}{key}]]\n{}", canonical(own, &inner));
                }
            }
            _ => plain += &format!("{key} = {}\n", wrapped(value, key.len() + 3, 0)),
        }
    }
    plain + &headed
}

fn quoted(key: &str) -> String {
    let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_bare { key.into() } else { inline(&key.into()) }
}

fn inline(value: &Value) -> String {
    let pair = |(key, item): (&String, _)| format!("{} = {}", quoted(key), inline(item));
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(own) => format!("{{ {} }}", entries(own).into_iter().map(pair).collect::<Vec<_>>().join(", ")),
        scalar => scalar.to_string().replace('\u{7f}', "\\u007f"),
    }
}

fn wrapped(value: &Value, column: usize, indent: usize) -> String {
    let line = inline(value);
    let Some(items) = value.as_array().filter(|_| column + line.len() >= LINE_WIDTH) else { return line };
    let (mut out, mut width, inner) = (String::from("["), LINE_WIDTH, indent + 4);
    for item in items {
        let text = wrapped(item, inner, inner);
        if !item.is_number() || width + text.len() + 2 > LINE_WIDTH {
            out += &format!("\n{:1$}", "", inner - 1);
            width = inner;
        }
        out += &format!(" {text},");
        width += text.len() + 2;
    }
    out + &format!("\n{:indent$}]", "")
}
