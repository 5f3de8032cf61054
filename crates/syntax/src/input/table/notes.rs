//! What may have been lost or misread in a table, gathered row by row and told once.

use super::layout::Layout;
use crate::input::DocumentBuilder;
use annolog_core::model::{Triple, excerpt, vocab};
use oxigraph::model::{Literal, vocab::xsd};

/// In fewer rows than this, names that come only once are no sign of a header.
const TELLING_ROWS: u64 = 10;

/// How many rows are of some kind, and the line of the first.
#[derive(Default)]
pub(super) struct Count {
    rows: u64,
    first: u64,
}

impl Count {
    pub fn note(&mut self, is_of_kind: bool, line: u64) {
        self.first = if self.rows == 0 { line } else { self.first };
        self.rows += u64::from(is_of_kind);
    }

    fn rows_with(&self, verbs: [&str; 2]) -> Option<(u64, String)> {
        let text =
            if self.rows == 1 { format!("1 row {}", verbs[0]) } else { format!("{} rows {}", self.rows, verbs[1]) };
        (self.rows > 0).then_some((self.first, text))
    }
}

/// What a column of values holds.
#[derive(Clone, Default)]
struct Values {
    has_typed: bool,
    /// The first cell that is text, with its line.
    text: Option<(u64, String)>,
}

/// Such as `01/03/2024`, whose order of day and month could only be guessed.
fn is_like_date(cell: &str) -> bool {
    let lengths = cell.split(['/', '.', '-']).map(|part| part.parse::<u16>().map_or(0, |_| part.len()));
    matches!(Vec::from_iter(lengths)[..], [1 | 2, 1 | 2, 4] | [4, 1 | 2, 1 | 2])
}

#[derive(Default)]
pub(super) struct Notes {
    /// The lines of these, where the table has them.
    pub title: Option<u64>,
    pub header: Option<u64>,
    /// Those with the cells of a triple.
    pub comments: Count,
    bounds: Count,
    empty_bounds: Count,
    pub empty_objects: Count,
    rows: Count,
    /// The first row's triple, until another row shares a term with it.
    lone_first: Option<Triple>,
    prefixed: Option<(u64, String)>,
    /// By column.
    values: Vec<Values>,
}

impl Notes {
    pub fn see_doubt(&mut self, has_doubt: bool, line: u64) {
        self.bounds.note(has_doubt, line);
        self.empty_bounds.note(!has_doubt, line);
    }

    pub fn see(&mut self, triple: Triple, line: u64) {
        self.lone_first.take_if(|first| first.iter().any(|term| triple.contains(term)));
        self.rows.note(true, line);
        if self.rows.rows == 1 {
            self.lone_first = Some(triple);
        }
    }

    pub fn see_value(&mut self, column: usize, value: &Literal, line: u64) {
        self.values.resize(self.values.len().max(column + 1), Values::default());
        let own = &mut self.values[column];
        own.has_typed |= value.datatype() != xsd::STRING;
        if value.datatype() == xsd::STRING {
            own.text.get_or_insert_with(|| (line, value.value().into()));
        }
    }

    /// Notes the first cell that looks like a prefixed name and is read as a bare one.
    pub fn see_name(&mut self, cell: &str, line: u64, document: &DocumentBuilder<'_>) {
        let Some((prefix, local)) = cell.split_once(':').filter(|_| self.prefixed.is_none()) else { return };
        let is_prefix =
            prefix.starts_with(char::is_alphabetic) && prefix.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
        let is_local = !local.is_empty() && !local.starts_with('/') && !local.contains(' ');
        if is_prefix && is_local && document.spelled_out(cell).is_none() {
            let advice = match (document.options.prefixed, document.prefixes.is_bound(prefix)) {
                (false, true) => "add --prefixed".into(),
                (false, false) => format!("add --prefixed --prefix {prefix}=IRI"),
                (true, _) => format!("add --prefix {prefix}=IRI"),
            };
            let message = format!("{} is read as a bare name; if it is a prefixed one, {advice}", excerpt(cell));
            self.prefixed = Some((line, message));
        }
    }

    /// Each with its line.
    pub fn warnings(self, layout: &Layout) -> Vec<(u64, String)> {
        let mut all =
            Vec::from_iter(self.title.map(|line| (line, "this row has one cell, and is taken as a title".into())));
        for column in layout.columns.iter().filter(|column| {
            column.role.is_none() && !column.name.is_empty() && layout.position(vocab::OBJECT).is_some()
        }) {
            let message = format!("the column {} has no role, and is left out; {}", column.name, column.advice());
            all.extend(self.header.map(|line| (line, message)));
        }
        // A long table's one column has the values of all predicates, so a mix there is no sign of a mistake.
        let may_mix = layout.position(vocab::PREDICATE).is_some();
        for (column, Values { has_typed, text }) in layout.columns.iter().zip(self.values) {
            let Some((line, text)) = text else { continue };
            let why = match is_like_date(&text) {
                true => "write a date as YYYY-MM-DD",
                false if has_typed && !may_mix => "other cells there are numbers, truth values or dates",
                false => continue,
            };
            all.push((line, format!("{} in the column {} is read as text; {why}", excerpt(&text), column.name)));
        }
        let is_positional = layout.columns.iter().any(|column| column.is_mapped);
        if self.header.is_none() && !is_positional && self.lone_first.is_some() && self.rows.rows >= TELLING_ROWS {
            let message =
                "this row shares no name with any other; if it is a header, say what its columns mean with --map";
            all.push((self.rows.first, message.into()));
        }
        let comments =
            self.comments.rows_with(["starts with `# `, and is a comment", "start with `# `, and are comments"]);
        all.extend(comments.map(|(line, text)| (line, text + "; quote a cell that starts so")));
        all.extend(
            self.empty_objects.rows_with(["has no object, and says nothing", "have no object, and say nothing"]),
        );
        let empty =
            self.empty_bounds.rows_with(["has an empty bound, and is certain", "have an empty bound, and are certain"]);
        all.extend(empty.filter(|_| self.bounds.rows > 0).into_iter().chain(self.prefixed));
        all
    }
}
