use std::io::{self, Write};
use unicode_width::UnicodeWidthStr;

/// A longer cell pushes the rest of its own row aside, and not the whole column.
const MAX_WIDTH: usize = 60;

/// Aligned columns under a ruled header.
pub fn write(out: &mut dyn Write, header: &[impl AsRef<str>], rows: &[Vec<String>]) -> io::Result<()> {
    let header: Vec<String> = header.iter().map(|name| name.as_ref().into()).collect();
    let width =
        |column: usize| rows.iter().chain([&header]).map(|row| row[column].width().min(MAX_WIDTH)).max().unwrap_or(0);
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    let rule: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
    for row in [&header, &rule].into_iter().chain(rows) {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            line.extend(cell.chars().map(|c| if c.is_control() { '\u{FFFD}' } else { c }));
            line.extend(std::iter::repeat_n(' ', width.saturating_sub(cell.width()) + 2));
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}
