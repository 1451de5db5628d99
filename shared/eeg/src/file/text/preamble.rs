//! What the lines above a table's header say about it.

use super::lines::decode;
use crate::montage;

/// What stands before a stated rate, with a space, an underscore or nothing in place of the space.
const RATE_PHRASES: [&str; 8] =
    ["sample rate", "sampling rate", "srate", "sfreq", "sampling freq", "sample freq", "sampling:", "abtastrate"];

/// The lines, in lower case.
pub(super) struct Preamble(Vec<String>);

impl Preamble {
    pub(super) fn new(lines: &[&[u8]]) -> Self {
        Self(lines.iter().map(|line| decode(line).to_lowercase().replace('\u{a0}', " ")).collect())
    }

    pub(super) fn has(&self, phrase: &str) -> bool {
        self.0.iter().any(|line| line.contains(phrase))
    }

    /// The number that follows this phrase, as in `%Sample Rate = 250 Hz`, unless it is another sensor's.
    pub(super) fn stated(&self, phrase: &str) -> Option<f64> {
        let is_of_eeg =
            |(before, _): &(&str, &str)| before.rsplit([',', ';']).take(1).all(|own| !montage::is_auxiliary(own));
        let after = self.0.iter().filter_map(|line| line.split_once(phrase)).find(is_of_eeg)?.1;
        let after = after.replace(" 1,000", " 1000").replace(" 2,000", " 2000");
        // EmotivPRO states a rate for each sensor: `eeg_128;mot_32`.
        let after =
            after.split(',').next().and_then(|rates| rates.split_once("eeg_")).map_or(&*after, |(_, rest)| rest);
        let number =
            after.split(|c: char| !c.is_ascii_digit() && c != '.').find(|number| number.parse::<f64>().is_ok())?;
        let is_in_thousands = after.split_once(number)?.1.trim_start().starts_with("khz");
        number.parse().ok().map(|number: f64| if is_in_thousands { 1e3 * number } else { number })
    }

    pub(super) fn stated_rate_hz(&self) -> Option<f64> {
        let mut spellings =
            RATE_PHRASES.iter().flat_map(|phrase| [" ", "_", ""].map(|space| phrase.replace(' ', space)));
        spellings.find_map(|phrase| self.stated(&phrase))
    }

    /// What may be the rate, here or in the `names` of time columns: `EEG at 250 Hz`, `fs=250`, `Time:256Hz`.
    pub(super) fn mentioned_rates_hz(&self, names: impl Iterator<Item = String>) -> Vec<f64> {
        let lines: Vec<String> = self.0.iter().cloned().chain(names).map(|line| line.replace("hz", " hz")).collect();
        let is_on_filters =
            |part: &&str| ["filter", "pass", "notch", "band", "cut"].iter().any(|word| part.contains(word));
        let mut rates_hz = Vec::new();
        for part in lines.iter().flat_map(|line| line.split(", ")).filter(|part| !is_on_filters(part)) {
            let part = part.replace("samples/s", "sps ").replace("samples per s", "sps ");
            let words: Vec<&str> =
                part.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|word| !word.is_empty()).collect();
            for pair in words.windows(2) {
                if let [number, "hz" | "sps"] | ["fs" | "sr" | "rate" | "sampling" | "frequency", number] = pair {
                    rates_hz.extend(number.parse().ok().filter(|rate_hz: &f64| (100.0..=32_768.0).contains(rate_hz)));
                }
            }
        }
        rates_hz
    }
}
