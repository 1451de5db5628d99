//! The parts that all pages have.

use std::fmt::{self, Write};

use anyhow::Result;

use super::chart::{Chart, Escaped};

pub(super) fn head(title: &str) -> Result<String> {
    let mut page = String::new();
    writeln!(page, "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>{title}</title>")?;
    writeln!(
        page,
        "<meta name=\"viewport\" content=\"width=device-width\">\n<style>\n{}</style>",
        include_str!("style.css")
    )?;
    Ok(page)
}

pub(super) fn section(page: &mut String, heading: &str, text: &str, charts: &[Chart]) -> fmt::Result {
    writeln!(page, "<h2>{heading}</h2>\n<p>{text}</p>")?;
    charts.iter().try_for_each(|chart| write!(page, "{chart}"))
}

pub(super) fn table(page: &mut String, rows: &[Vec<String>]) -> fmt::Result {
    writeln!(page, "<table>")?;
    for (index, row) in rows.iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        write!(page, "<tr>")?;
        row.iter().try_for_each(|cell| write!(page, "<{tag}>{}</{tag}>", Escaped(cell)))?;
        writeln!(page, "</tr>")?;
    }
    writeln!(page, "</table>")
}
