//! One stream of an XDF file: what its header says, and how its samples are stored.

use super::{
    chunks::Chunks,
    offsets::{Measurement, Offsets},
};
use crate::{Channel, Error, Result, file::units, montage};

type ReadNumber = fn(&mut Chunks) -> Option<f64>;

pub(super) struct Stream {
    pub(super) id: u32,
    pub(super) name: String,
    kind: String,
    pub(super) width: usize,
    pub(super) rate_hz: f64,
    /// `None` for strings.
    number: Option<ReadNumber>,
    /// The label of each channel that the header describes, and its microvolts per unit.
    described: Vec<(String, f64)>,
    pub(super) samples: u64,
    pub(super) measurements: Vec<Measurement>,
    pub(super) offsets: Offsets,
    last_stamp_s: f64,
}

impl Stream {
    pub(super) fn new(id: u32, xml: &str) -> Result<Self> {
        let (facts, description) = xml.split_once("<desc>").map_or((xml.to_owned(), ""), |(before, rest)| {
            let (description, after) = rest.rsplit_once("</desc>").unwrap_or((rest, ""));
            ([before, after].concat(), description)
        });
        let name = text(&facts, "name");
        let damaged = |tag| Error::format(format!("the header of stream {name:?} has no valid {tag}; export it again"));
        let number: Option<ReadNumber> = match text(&facts, "channel_format").as_str() {
            "float32" => Some(|chunks| chunks.array().map(|bytes| f32::from_le_bytes(bytes).into())),
            "double64" => Some(|chunks| chunks.array().map(f64::from_le_bytes)),
            "int8" => Some(|chunks| chunks.array().map(|bytes| i8::from_le_bytes(bytes).into())),
            "int16" => Some(|chunks| chunks.array().map(|bytes| i16::from_le_bytes(bytes).into())),
            "int32" => Some(|chunks| chunks.array().map(|bytes| i32::from_le_bytes(bytes).into())),
            "int64" => Some(|chunks| chunks.array().map(|bytes| i64::from_le_bytes(bytes) as f64)),
            "string" => None,
            _ => return Err(damaged("channel_format")),
        };
        let describe = |xml| (text(xml, "label"), units::microvolts_per(&text(xml, "unit")).unwrap_or(1.0));
        Ok(Self {
            id,
            kind: text(&facts, "type").to_lowercase(),
            width: text(&facts, "channel_count").parse().map_err(|_| damaged("channel_count"))?,
            rate_hz: text(&facts, "nominal_srate").replace(',', ".").parse().map_err(|_| damaged("nominal_srate"))?,
            number,
            described: description.split("<channel>").skip(1).map(describe).collect(),
            samples: 0,
            measurements: Vec::new(),
            offsets: Offsets::default(),
            last_stamp_s: 0.0,
            name,
        })
    }

    pub(super) fn is_signal(&self) -> bool {
        self.number.is_some() && self.rate_hz > 0.0 && self.samples > 0
    }

    pub(super) fn is_eeg(&self) -> bool {
        ["eeg", "exg"].contains(&self.kind.as_str())
    }

    pub(super) fn is_markers(&self) -> bool {
        let is_called_so = ["marker", "event", "trigger", "stim"].iter().any(|word| self.kind.contains(word));
        self.width > 0 && (self.number.is_none() || (self.rate_hz == 0.0 && is_called_so))
    }

    pub(super) fn channels(&self) -> Vec<Channel> {
        let label = |index: usize| self.described.get(index).map_or("", |(label, _)| label);
        (0..self.width).map(|index| montage::channel(label(index), index)).collect()
    }

    /// Reads a sample's time, on the recorder's clock. A sample with no stamp follows the last at the nominal rate.
    pub(super) fn time_s(&mut self, chunks: &mut Chunks) -> Option<f64> {
        self.last_stamp_s = match chunks.array()? {
            [0] => self.last_stamp_s + if self.rate_hz > 0.0 { self.rate_hz.recip() } else { 0.0 },
            [8] => chunks.float()?,
            _ => return None,
        };
        Some(self.offsets.correct(self.last_stamp_s)).filter(|time_s| time_s.is_finite())
    }

    /// Reads a sample's values.
    pub(super) fn sample(&self, chunks: &mut Chunks, sample_uv: &mut Vec<f64>) -> Option<()> {
        sample_uv.clear();
        for index in 0..self.width {
            let value = self.number?(chunks)? * self.described.get(index).map_or(1.0, |&(_, scale)| scale);
            sample_uv.push(if value.is_finite() { value } else { f64::NAN });
        }
        Some(())
    }

    /// Reads a sample's values as a marker's code, with commas between them.
    pub(super) fn code(&self, chunks: &mut Chunks) -> Option<String> {
        const MOST_PARTS: usize = 16;
        let mut parts = Vec::new();
        for index in 0..self.width {
            let part = match self.number {
                Some(number) => number(chunks)?.to_string(),
                None => chunks.count().and_then(|length| chunks.text(length))?,
            };
            parts.extend((index < MOST_PARTS).then_some(part));
        }
        Some(parts.join(",").trim_end_matches([',', '\0']).trim().into())
    }
}

/// The text in the first element with this tag. LSL writes XML with no attributes, so this is all the parsing it needs.
fn text(xml: &str, tag: &str) -> String {
    let inside = xml.split_once(&format!("<{tag}>")).and_then(|(_, rest)| rest.split('<').next()).unwrap_or("");
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&apos;", "'"), ("&amp;", "&")];
    entities.into_iter().fold(inside.trim().to_owned(), |text, (entity, character)| text.replace(entity, character))
}
