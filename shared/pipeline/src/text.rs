//! Between TOML and the tree of values that a description is. A null in the tree is an absent key.

use std::collections::HashMap;

use serde::{Serialize, Serializer};
use serde_json::{Map, Number, Value};
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

/// Keys that are written first, in the order in which data flows. The digest of `[scores]` depends on this list.
const LEADING_KEYS: &str = "version name stage source markers signal feature features classifier classifiers \
                            adaptation control controls feedback interval_ms every_ms classes";

/// The line of each key and list item, by its JSON pointer.
pub(crate) type Lines = HashMap<String, usize>;
/// A line, and what is wrong with it.
type LineError = (usize, String);

pub(crate) fn parse(text: &str) -> Result<(Value, Lines), LineError> {
    let text = text.trim_start_matches('\u{feff}');
    let mut converter =
        Converter { line_ends: text.match_indices('\n').map(|(at, _)| at).collect(), lines: Lines::new() };
    let root = DeTable::parse(text).map_err(|error| {
        let flaw = format!("this is not TOML: {}; check the quotes, commas and brackets", error.message());
        (converter.line(error.span().unwrap_or_default().start), flaw)
    })?;
    let root = Spanned::new(0..0, DeValue::Table(root.into_inner()));
    Ok((converter.convert(&root, "")?, converter.lines))
}

struct Converter {
    line_ends: Vec<usize>,
    lines: Lines,
}

impl Converter {
    fn line(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    fn convert(&mut self, value: &Spanned<DeValue>, pointer: &str) -> Result<Value, LineError> {
        let line = self.line(value.span().start);
        let mut child = |key: &dyn std::fmt::Display, offset, value| {
            let pointer = format!("{pointer}/{key}");
            self.lines.insert(pointer.clone(), self.line(offset));
            self.convert(value, &pointer)
        };
        let converted = match value.get_ref() {
            DeValue::String(text) => Some(text.as_ref().into()),
            DeValue::Boolean(flag) => Some((*flag).into()),
            DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix()).ok().map(Value::from),
            DeValue::Float(number) => number.as_str().parse().ok().and_then(Number::from_f64).map(Value::from),
            DeValue::Datetime(_) => None,
            DeValue::Array(items) => {
                let items = items.iter().enumerate().map(|(index, item)| child(&index, item.span().start, item));
                Some(Value::Array(items.collect::<Result<_, _>>()?))
            }
            DeValue::Table(table) => {
                let entry = |(key, item): (&Spanned<_>, _)| Ok((key.to_string(), child(key, key.span().start, item)?));
                Some(Value::Object(table.iter().map(entry).collect::<Result<_, LineError>>()?))
            }
        };
        converted.ok_or_else(|| (line, "this value cannot be used; give a finite number, or text in quotes".into()))
    }
}

/// Writes numbers so that they read back bit for bit.
pub(crate) fn write(root: &Value) -> String {
    toml::to_string(&InOrder(root)).unwrap_or_default()
}

/// A table's keys and values, in the order in which they are written.
pub(crate) fn entries(table: &Map<String, Value>) -> Vec<(&String, &Value)> {
    let mut entries: Vec<_> = table.iter().filter(|(_, value)| !value.is_null()).collect();
    entries.sort_by_key(|(key, _)| (LEADING_KEYS.split(' ').position(|own| own == *key).unwrap_or(usize::MAX), *key));
    entries
}

struct InOrder<'a>(&'a Value);

impl Serialize for InOrder<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Object(table) => out.collect_map(entries(table).into_iter().map(|(key, item)| (key, Self(item)))),
            Value::Array(items) => out.collect_seq(items.iter().map(Self)),
            // Only a list's item gets here, and it was a number that is not finite.
            Value::Null => out.serialize_f64(f64::NAN),
            scalar => scalar.serialize(out),
        }
    }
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
