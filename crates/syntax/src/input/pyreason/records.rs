//! Facts and rules as the rows of a CSV file or the objects of a JSON list.

use crate::error::{Error, Result};
use crate::input::{Text, content_lines};
use annolog_core::model::{Step, parse_step};
use serde_json::{Map, Value, value::RawValue};

/// How far down a header may stand.
const TITLE_ROWS: usize = 10;

pub struct Record {
    /// Where it starts in the text.
    pub offset: usize,
    pub fields: Result<Map<String, Value>, String>,
}

fn field_name(cell: &str) -> String {
    cell.to_lowercase().replace([' ', '-'], "_")
}

/// Whether a header, or an object of a list, has this field.
pub fn has_field(sample: &str, name: &str) -> bool {
    if sample.trim_start().starts_with('[') {
        return sample.contains(&format!("\"{name}\""));
    }
    let is_it = |cell: &str| field_name(cell.trim_matches(['"', ' '])) == name;
    content_lines(sample).take(TITLE_ROWS).any(|line| line.split([',', ';', '\t']).any(is_it))
}

/// `columns` are those of a file without a header.
pub fn records(text: &Text, columns: &[&str]) -> Result<Vec<Record>> {
    if text.content.trim_start().starts_with(['[', '{']) {
        from_json(text)
    } else {
        Ok(from_csv(&text.content, columns))
    }
}

fn from_json(Text { name, content, .. }: &Text) -> Result<Vec<Record>> {
    let items: Vec<&RawValue> = serde_json::from_str(content).map_err(|error| {
        let message = error.to_string().split(" at line ").next().unwrap_or_default().replace("a sequence", "a list");
        Error::Syntax {
            file: name.clone(),
            line: error.line().max(1) as u64,
            column: error.column().max(1) as u64,
            message,
        }
    })?;
    let record = |item: &RawValue| Record {
        offset: item.get().as_ptr().addr() - content.as_ptr().addr(),
        fields: serde_json::from_str(item.get()).map_err(|_| "each item of the list is an object".into()),
    };
    Ok(items.into_iter().map(record).collect())
}

fn from_csv(content: &str, columns: &[&str]) -> Vec<Record> {
    let unquoted = || content_lines(content).take(TITLE_ROWS).flat_map(|line| line.split('"').step_by(2));
    let delimiter =
        [b';', b'\t'].into_iter().find(|&sign| unquoted().any(|part| part.contains(sign as char))).unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).trim(csv::Trim::All).delimiter(delimiter);
    let rows = reader.from_reader(content.as_bytes()).into_records().flatten();
    let rows: Vec<_> = rows.filter(|row| row.iter().any(|cell| !cell.is_empty()) && !row[0].starts_with('#')).collect();
    let header = rows.iter().take(TITLE_ROWS).position(|row| row.iter().any(|cell| field_name(cell) == columns[0]));
    let names: Vec<String> = match header {
        Some(at) => rows[at].iter().map(field_name).collect(),
        None => columns.iter().map(|&name| name.into()).collect(),
    };
    let record = |row: &csv::StringRecord| {
        let before = row.position().map_or(0, |position| position.byte() as usize);
        let offset = content.len() - content.get(before..).unwrap_or_default().trim_start_matches(['\r', '\n']).len();
        let cells =
            names.iter().zip(row).filter(|(_, cell)| !cell.is_empty()).map(|(name, cell)| (name.clone(), cell.into()));
        let is_cut = row[0].matches('(').count() > row[0].matches(')').count()
            || row.iter().skip(names.len()).any(|cell| !cell.is_empty());
        let fields = if is_cut {
            Err("this row has a separator too many; put a cell that holds one in quotes".into())
        } else {
            Ok(cells.collect())
        };
        Record { offset, fields }
    };
    rows[header.map_or(0, |at| at + 1)..].iter().map(record).collect()
}

impl Record {
    /// Fails unless it has no fields but these. One that is misspelt would otherwise change the meaning unseen.
    pub fn check(&self, known: &[&str]) -> Result<(), String> {
        let is_near = |name: &&String| {
            !known.contains(&name.as_str())
                && known.iter().any(|known| strsim::osa_distance(known, name) <= 2 && name.len() > 4)
        };
        let misspelt = self.fields.as_ref()?.keys().find(is_near);
        misspelt.map_or(Ok(()), |name| Err(format!("the field {name} is none of {}", known.join(", "))))
    }

    pub fn get(&self, field: &str) -> Option<&Value> {
        self.fields.as_ref().ok()?.get(field).filter(|value| !value.is_null() && *value != "")
    }

    pub fn text(&self, field: &str) -> Option<String> {
        self.get(field).map(|value| value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into()))
    }

    pub fn flag(&self, field: &str) -> Result<Option<bool>, String> {
        let read = |text: String| match text.to_lowercase().as_str() {
            "true" | "1" | "yes" | "t" | "y" => Ok(true),
            "false" | "0" | "no" | "f" | "n" => Ok(false),
            _ => Err(format!("{field} is true or false, not `{text}`")),
        };
        self.text(field).map(read).transpose()
    }

    pub fn step(&self, field: &str) -> Result<Option<Step>, String> {
        let read = |text: String| parse_step(&text).ok_or(format!("{field} is a whole number from 0 up, not `{text}`"));
        self.text(field).map(read).transpose()
    }
}
