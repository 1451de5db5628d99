//! Reads a table's rows into samples and markers: plain ones by the batch, and any other one by one.

use super::{
    clock::Clock,
    explore::MarkerFile,
    layout::Layout,
    lines::Lines,
    parser::{Parsed, Parser},
    scan::Batch,
    table::Csv,
};
use crate::{
    Error, Result,
    file::{
        labels::Labels,
        queue::{self, Queue},
        reader::Reader,
    },
};

/// More bad lines than this are no footer.
const LONGEST_FOOTER: usize = 5;

pub(super) struct Rows {
    lines: Lines,
    parser: Parser,
    clock: Clock,
    /// One for each label column.
    labels: Vec<Labels>,
    lists_events: bool,
    markers: Option<MarkerFile>,
    batch: Batch,
    /// A bad line is an error once a good one follows. At the end of the file it is a footer, or was cut off.
    bad_line: Option<Error>,
    bad_lines: usize,
}

impl Reader for Rows {
    fn advance(&mut self, queue: &mut Queue) -> Result<bool> {
        let has_markers = self.markers.as_mut().map_or(Ok(false), |markers| markers.read_ahead(queue))?;
        let has_rows = self.read_batch(queue)?;
        if !has_rows {
            self.labels.iter_mut().for_each(|labels| labels.finish(queue));
            queue.end_samples();
        }
        Ok(has_rows || has_markers)
    }
}

impl Rows {
    pub(super) fn new(lines: Lines, table: Csv, layout: &Layout, clock: Clock, markers: Option<MarkerFile>) -> Self {
        let parser = Parser::new(table, layout);
        let batch = Batch::new(&parser.form, queue::batch(layout.channels.len()));
        let lists_events = layout.lists_events;
        let labels = (0..layout.labels).filter(|_| !lists_events).map(|_| Labels::default()).collect();
        Self { lines, parser, clock, labels, lists_events, markers, batch, bad_line: None, bad_lines: 0 }
    }

    /// Returns false at the end of the file.
    fn read_batch(&mut self, queue: &mut Queue) -> Result<bool> {
        let mut room = self.batch.stamps.len();
        while room > 0 {
            if self.bad_line.is_none() && queue.sample_count > 0 {
                let rows = self.lines.scan(&self.parser.form, &mut self.batch, room);
                self.queue_rows(rows, true, queue);
                room -= rows;
            }
            if room > 0 && !self.read_line(queue)? {
                return Ok(false);
            }
            room = room.saturating_sub(1);
        }
        Ok(true)
    }

    /// Returns false at the end of the file.
    fn read_line(&mut self, queue: &mut Queue) -> Result<bool> {
        let Some(line) = self.lines.next()? else {
            match self.bad_line.take() {
                Some(error) if queue.sample_count == 0 => return Err(error),
                Some(error) => queue.notice(format!("its end is left out: {error}")),
                None => {}
            }
            return Ok(false);
        };
        match self.parser.parse(&line, &mut self.batch, queue) {
            Ok(Parsed::Nothing) => {}
            Ok(Parsed::NoEeg) => {
                let time_s = self.clock.event_time_s(self.batch.stamps[0]);
                self.queue_listed_events(queue);
                let cells = self.labels.iter_mut().zip(&self.parser.codes).filter(|(_, code)| !code.is_empty());
                cells.for_each(|(labels, code)| labels.push(time_s, code, queue));
            }
            Ok(Parsed::Sample) => {
                if let Some(error) = self.bad_line.take() {
                    return Err(error);
                }
                self.queue_listed_events(queue);
                let sample_uv = &self.batch.values_uv[..self.batch.channels];
                // The OpenBCI GUI writes a row of zeros before the first packet comes.
                let may_be_blank = self.parser.is_stamped_on_arrival && queue.sample_count == 0;
                if !(may_be_blank && sample_uv.iter().all(|&value| value == 0.0)) {
                    self.queue_rows(1, sample_uv.iter().any(|value| !value.is_nan()), queue);
                }
            }
            Err(error) => {
                let first = self.bad_line.get_or_insert(error);
                self.bad_lines += 1;
                if self.bad_lines > LONGEST_FOOTER {
                    return Err(first.clone());
                }
            }
        }
        Ok(true)
    }

    /// Queues the events that the last parsed row lists, as OpenViBE does: `768:786` at `1.0:1.0`.
    fn queue_listed_events(&self, queue: &mut Queue) {
        let ([codes, times], true) = (&self.parser.codes[..], self.lists_events) else { return };
        let mut times_s =
            times.split(':').map(|time| time.trim().replace(',', ".").parse().ok().filter(|s: &f64| s.is_finite()));
        for code in codes.split(':').map(str::trim).filter(|code| !code.is_empty()) {
            let time_s = times_s.next().flatten().unwrap_or(self.clock.event_time_s(self.batch.stamps[0]));
            queue.marker(time_s, code.into());
        }
    }

    /// Queues the first so many rows of the batch, which all have the parser's present labels.
    fn queue_rows(&mut self, rows: usize, have_values: bool, queue: &mut Queue) {
        let Batch { stamps, counts, values_uv, channels, .. } = &mut self.batch;
        let (times_s, counts) = (&mut stamps[..rows], &counts[..rows]);
        let mut from = 0;
        // Several rows come only from a scan, so each has a stamp.
        if rows > 1 && self.clock.is_plain() {
            let unit_s = self.clock.unit_s;
            times_s.iter_mut().filter(|_| unit_s != 1.0).for_each(|stamp| *stamp *= unit_s);
        } else {
            for row in 0..rows {
                let has_lost_rows;
                (times_s[row], has_lost_rows) = self.clock.next_row(times_s[row], counts[row]);
                let is_known = have_values && times_s[row].is_finite();
                if has_lost_rows || !is_known {
                    queue.extend(&times_s[from..row], &values_uv[from * *channels..row * *channels]);
                    queue.gap();
                    from = row + usize::from(!is_known);
                }
            }
        }
        let last_s = times_s.last().copied().filter(|time_s| time_s.is_finite());
        for (labels, code) in self.labels.iter_mut().zip(&self.parser.codes) {
            last_s.into_iter().for_each(|last_s| labels.push(last_s, code, queue));
        }
        queue.extend(&times_s[from..], &values_uv[from * *channels..rows * *channels]);
    }
}
