//! The parts that all pages have.

use super::chart::{Chart, Escaped};

/// An HTML page under construction. Its methods take HTML, except for the cells of a table.
pub(super) struct Page(pub(super) String);

impl Page {
    pub(super) fn new(title: &str) -> Self {
        let style = include_str!("style.css");
        Self(format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>{title}</title>\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<style>\n{style}</style>\n<h1>{title}</h1>\n"
        ))
    }

    pub(super) fn paragraph(&mut self, html: &str) {
        self.0 += &format!("<p>{html}</p>\n");
    }

    pub(super) fn verdict(&mut self, is_good: bool, html: &str) {
        self.0 += &format!("<p class=\"verdict{}\">{html}</p>\n", if is_good { "" } else { " failed" });
    }

    pub(super) fn section(&mut self, heading: &str, html: &str, charts: &[Chart]) {
        self.0 += &format!("<h2>{heading}</h2>\n<p>{html}</p>\n");
        self.0.extend(charts.iter().map(Chart::to_string));
    }

    /// The first row is the heading.
    pub(super) fn table(&mut self, rows: &[Vec<String>]) {
        self.0 += "<table>\n";
        for (index, row) in rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells: String = row.iter().map(|cell| format!("<{tag}>{}</{tag}>", Escaped(cell))).collect();
            self.0 += &format!("<tr>{cells}</tr>\n");
        }
        self.0 += "</table>\n";
    }

    pub(super) fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}
