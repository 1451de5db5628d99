//! One stream of an XDF file: what its header says, and how its samples are stored.

use super::{
    chunks::{self, Chunks},
    offsets::Offsets,
};
use crate::{
    Error, Result,
    description::{self, Described, MarkerCodes},
    file::number::Number,
};

#[derive(Default)]
pub(super) struct Stream {
    pub(super) id: u32,
    pub(super) name: String,
    pub(super) host: String,
    kind: String,
    pub(super) width: usize,
    pub(super) rate_hz: f64,
    /// `None` for strings.
    number: Option<Number>,
    pub(super) described: Vec<Described>,
    codes: MarkerCodes,
    pub(super) samples: u64,
    pub(super) offsets: Offsets,
    last_stamp_s: f64,
}

impl Stream {
    pub(super) fn new(id: u32, xml: &str) -> Result<Self> {
        let (fields, description) = xml.split_once("<desc>").map_or((xml.to_owned(), ""), |(before, rest)| {
            let (description, after) = rest.rsplit_once("</desc>").unwrap_or((rest, ""));
            ([before, after].concat(), description)
        });
        let name = text(&fields, "name");
        let damaged = |tag| Error::format(format!("the header of stream {name:?} has no valid {tag}; export it again"));
        let number = match text(&fields, "channel_format").as_str() {
            "float32" => Some(Number::F32),
            "double64" => Some(Number::F64),
            "int8" => Some(Number::I8),
            "int16" => Some(Number::I16),
            "int32" => Some(Number::I32),
            "int64" => Some(Number::I64),
            "string" => None,
            _ => return Err(damaged("channel_format")),
        };
        let describe =
            |xml: &str| description::FIELDS.map(|tag| text(xml.split("</channel>").next().unwrap_or(xml), tag));
        let described: Vec<Described> = description.split("<channel>").skip(1).map(describe).collect();
        let rate_hz: f64 =
            text(&fields, "nominal_srate").replace(',', ".").parse().map_err(|_| damaged("nominal_srate"))?;
        Ok(Self {
            id,
            host: text(&fields, "hostname"),
            kind: text(&fields, "type").to_lowercase(),
            width: text(&fields, "channel_count").parse().map_err(|_| damaged("channel_count"))?,
            rate_hz,
            number,
            codes: MarkerCodes::new(&described, rate_hz > 0.0 && number.is_some()),
            described,
            name,
            ..Self::default()
        })
    }

    /// Whether it has samples at a steady rate, or EEG that states no rate.
    pub(super) fn is_signal(&self) -> bool {
        self.number.is_some() && (self.rate_hz > 0.0 || self.is_eeg()) && self.samples > 0
    }

    pub(super) fn is_eeg(&self) -> bool {
        description::is_eeg_type(&self.kind)
    }

    pub(super) fn is_markers(&self) -> bool {
        let has_marker_type = ["marker", "event", "trigger", "stim"].iter().any(|word| self.kind.contains(word));
        self.width > 0 && (self.number.is_none() || has_marker_type)
    }

    /// Reads a sample's time, on the recorder's clock. A sample with no stamp follows the last at the nominal rate.
    pub(super) fn time_s(&mut self, chunks: &mut Chunks) -> Option<f64> {
        self.last_stamp_s = self.stamp_after(self.last_stamp_s, chunks)?;
        Some(self.offsets.correct(self.last_stamp_s)).filter(|time_s| time_s.is_finite())
    }

    fn stamp_after(&self, last_s: f64, chunks: &mut Chunks) -> Option<f64> {
        match chunks.array()? {
            [0] => Some(last_s + if self.rate_hz > 0.0 { self.rate_hz.recip() } else { 0.0 }),
            [8] => chunks.float(),
            _ => None,
        }
    }

    /// The stamps of its first samples, as its sender gave them.
    pub(super) fn first_stamps(&self, chunks: &mut Chunks) -> Vec<f64> {
        const ENOUGH: usize = 2048;
        let mut stamps = Vec::new();
        let sample_bytes = self.width as u64 * self.number.map_or(0, Number::bytes) as u64;
        while let Some(chunk) = chunks.next().filter(|_| stamps.len() < ENOUGH) {
            let count = if chunk == (chunks::SAMPLES, self.id) { chunks.count().unwrap_or(0) } else { 0 };
            for _ in 0..count.min(ENOUGH as u64) {
                let stamp_s = self.stamp_after(stamps.last().copied().unwrap_or(0.0), chunks);
                let Some((stamp_s, ())) = stamp_s.zip(chunks.skip(sample_bytes)) else { break };
                stamps.push(stamp_s);
            }
        }
        stamps
    }

    /// Reads a sample's values.
    pub(super) fn values(&self, chunks: &mut Chunks, values: &mut Vec<f64>) -> Option<()> {
        values.clear();
        for _ in 0..self.width {
            values.push(chunks.number(self.number?)?);
        }
        Some(())
    }

    /// Reads a sample of a marker stream, and gives its code if it has one.
    pub(super) fn code(&mut self, chunks: &mut Chunks) -> Option<Option<String>> {
        const MOST_PARTS: usize = 16;
        let mut parts = Vec::new();
        for index in 0..self.width {
            let part = match self.number {
                Some(number) => description::code_part(chunks.number(number)?, number == Number::F32),
                None => chunks.count().and_then(|length| chunks.text(length))?,
            };
            parts.extend((index < MOST_PARTS).then_some(part));
        }
        Some(self.codes.code(self.last_stamp_s, &parts))
    }
}

/// The text in the first element with this tag. LSL writes XML with no attributes, so this is all the parsing it needs.
fn text(xml: &str, tag: &str) -> String {
    let inside = xml.split_once(&format!("<{tag}>")).and_then(|(_, rest)| rest.split('<').next()).unwrap_or("");
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&apos;", "'"), ("&amp;", "&")];
    entities.into_iter().fold(inside.trim().to_owned(), |text, (entity, character)| text.replace(entity, character))
}
