//! Between TOML and the tree of values that a description is.

use std::collections::HashMap;

use serde_json::{Map, Number, Value};
use toml_span::value::ValueInner;

const LINE_WIDTH: usize = 120;
/// Keys that are written first, in the order in which data flows.
const LEADING_KEYS: [&str; 17] = [
    "version",
    "name",
    "stage",
    "source",
    "markers",
    "signal",
    "feature",
    "features",
    "classifier",
    "classifiers",
    "adaptation",
    "control",
    "controls",
    "feedback",
    "interval_ms",
    "every_ms",
    "classes",
];

/// The line of each key and list item, by its JSON pointer.
pub(super) type Lines = HashMap<String, usize>;
/// A line, and what is wrong with it.
type Flaw = (usize, String);

pub(super) fn parse(text: &str) -> Result<(Value, Lines), Flaw> {
    let text = text.trim_start_matches('\u{feff}');
    let mut reader = Reader { line_ends: text.match_indices('\n').map(|(at, _)| at).collect(), lines: Lines::new() };
    let root = toml_span::parse(text).map_err(|error| {
        (reader.line(error.span.start), format!("this is not TOML: {error}; check the quotes, commas and brackets"))
    })?;
    Ok((reader.convert(&root, "")?, reader.lines))
}

struct Reader {
    line_ends: Vec<usize>,
    lines: Lines,
}

impl Reader {
    fn line(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    fn convert(&mut self, value: &toml_span::Value, pointer: &str) -> Result<Value, Flaw> {
        let line = self.line(value.span.start);
        let mut child = |key: &dyn std::fmt::Display, offset, value| {
            let pointer = format!("{pointer}/{key}");
            self.lines.insert(pointer.clone(), self.line(offset));
            self.convert(value, &pointer)
        };
        Ok(match value.as_ref() {
            ValueInner::String(text) => text.as_ref().into(),
            ValueInner::Integer(number) => (*number).into(),
            ValueInner::Boolean(flag) => (*flag).into(),
            ValueInner::Float(number) => Number::from_f64(*number)
                .ok_or((line, format!("{number} cannot be used; give a finite number")))?
                .into(),
            ValueInner::Array(items) => {
                let items = items.iter().enumerate().map(|(index, item)| child(&index, item.span.start, item));
                Value::Array(items.collect::<Result<_, _>>()?)
            }
            ValueInner::Table(table) => {
                let entries = table.iter().map(|(key, item)| Ok((key.to_string(), child(key, key.span.start, item)?)));
                Value::Object(entries.collect::<Result<_, Flaw>>()?)
            }
        })
    }
}

/// Writes numbers so that they read back bit for bit.
pub(super) fn write(root: &Value) -> String {
    let mut out = String::new();
    root.as_object().into_iter().for_each(|table| write_table(table, "", &mut out));
    out
}

fn write_table(table: &Map<String, Value>, path: &str, out: &mut String) {
    let fits = |item: &Value| !path.is_empty() && inline(item).len() < LINE_WIDTH - 8;
    let needs_header = |value: &Value| match value {
        Value::Array(items) => !items.is_empty() && items.iter().all(Value::is_object) && !items.iter().all(fits),
        other => other.is_object() && !fits(other),
    };
    let (headed, plain): (Vec<_>, Vec<_>) = entries(table).into_iter().partition(|(_, value)| needs_header(value));
    for (key, value) in plain {
        *out += &format!("{key} = {}\n", wrapped(value, key.len() + 3, 0));
    }
    for (key, value) in headed {
        let header = if value.is_array() { format!("[[{path}{key}]]") } else { format!("[{path}{key}]") };
        for table in
            value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().flat_map(Value::as_object)
        {
            *out += &format!("\n{header}\n");
            write_table(table, &format!("{path}{key}."), out);
        }
    }
}

fn entries(table: &Map<String, Value>) -> Vec<(String, &Value)> {
    let is_bare = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let spelled = |key: &str| if is_bare(key) { key.to_owned() } else { inline(&key.into()) };
    let present = table.iter().filter(|(_, value)| !value.is_null());
    let mut entries: Vec<_> = present.map(|(key, value)| (spelled(key), value)).collect();
    let mut leading = Vec::new();
    for first in LEADING_KEYS {
        leading.extend(entries.extract_if(.., |(key, _)| key == first));
    }
    [leading, entries].concat()
}

fn inline(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(table) => {
            let pairs: Vec<_> = entries(table).iter().map(|(key, item)| format!("{key} = {}", inline(item))).collect();
            format!("{{ {} }}", pairs.join(", "))
        }
        // JSON's escapes are TOML's too, but it leaves this control character bare.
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn what_is_written_reads_back_exactly() {
        let numbers: Vec<f64> = (-40..40).map(|power| -(1.1f64.powi(90 * power / 7)) / 3.0).collect();
        let long = json!({"stage": "spatial", "weights": [numbers, numbers], "inner": {"a b": numbers}});
        let tree = json!({
            "version": 1,
            "signal": [{"name": "q\"\\\n\u{7f}µ", "chain": [long, {"stage": "log"}]}, {"chain": ["log", {"x": 1e300}]}],
            "quit": {"after_s": 250.0, "markers": []},
        });
        assert_eq!(parse(&write(&tree)).unwrap().0, tree);
    }
}
