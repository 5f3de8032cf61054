//! Which row is the header, and what each column means.

use super::cells::is_number;
use super::rows::Row;
use crate::input::DocumentBuilder;
use annolog_core::facts::{ReadOptions, Role, is_typo, map_flag, words};
use annolog_core::model::{Id, vocab};

/// The headers that need no `--map`, in lower case and without punctuation. An earlier one has the first claim.
const HEADERS: [(Role, &str); 11] = [
    (
        Role::Subject,
        "subject s head h source subj src node1 subjectid sourceid startid sourcenode fromid fromnode fromnodeid",
    ),
    (
        Role::Object,
        "object o tail t target obj dst dest destination node2 objectid targetid endid targetnode toid tonode tonodeid",
    ),
    (
        Role::Predicate,
        "predicate p relation r property pred rel relationship predicateid relationtype edgetype label edge interaction type",
    ),
    (Role::Value, "value"),
    (Role::Lower, "lower"),
    (Role::Upper, "upper"),
    (Role::Probability, "probability"),
    (Role::From, "from"),
    (Role::Until, "until"),
    (Role::Positive, "positive"),
    (Role::Negative, "negative"),
];
/// The roles of a table without a header.
const USUAL_ORDER: [Role; 7] =
    [Role::Subject, Role::Predicate, Role::Object, Role::Lower, Role::Upper, Role::From, Role::Until];
/// To leave out a column with one of these words would make a doubtful or passing statement certain.
const NEVER_LEFT_OUT: &str = "lower upper from until to confidence probability score weight start end time";
/// Words that hardly name anything but a column.
const ONLY_IN_HEADERS: &str = "subject predicate object relation relationship";
const OFTEN_IN_HEADERS: &str = "id name entity node item attribute property value type label link edge from to start \
                                end source target left right first second parent child col column field verb";

pub(super) struct Column {
    /// Its header, or else its position counted from 1. That is its name for `--map`.
    pub name: String,
    pub role: Option<Role>,
    pub is_mapped: bool,
}

pub(super) struct Layout {
    pub columns: Vec<Column>,
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn squeezed(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Layout {
    fn mapped(names: impl Iterator<Item = String>, options: &ReadOptions) -> Self {
        let column = |name: String| {
            let role = options.role_of(&name);
            Column { name, role, is_mapped: role.is_some() }
        };
        Self { columns: names.map(column).collect() }
    }

    /// `below` are the first rows after the header.
    pub fn of_header(header: &[String], below: &[Vec<String>], options: &ReadOptions) -> Self {
        let mut layout = Self::mapped(header.iter().cloned(), options);
        let find = |name: &str| header.iter().position(|own| squeezed(own) == name);
        // Gephi's column Type says whether an edge is directed.
        let is_direction = |&at: &usize| {
            let cell = below.first().and_then(|row| row.get(at));
            cell.is_some_and(|cell| is_among(&cell.to_lowercase(), "directed undirected"))
        };
        let has_properties =
            layout.columns.iter().any(|column| matches!(column.role, Some(Role::Property | Role::Name)));
        let is_of_triples = |role| matches!(role, Role::Object | Role::Predicate | Role::Value);
        for (role, names) in HEADERS {
            // Beside properties, a header such as `label` is one more of them.
            let is_meant = |name: &&str| !has_properties || !is_of_triples(role) || is_among(name, "predicate object");
            names
                .split(' ')
                .filter(is_meant)
                .filter_map(find)
                .filter(|at| !is_direction(at))
                .for_each(|at| layout.offer(at, role));
            if let (Role::Object, false, Some(from), Some(to)) = (role, has_properties, find("from"), find("to")) {
                layout.offer(from, Role::Subject);
                layout.offer(to, Role::Object);
            }
        }
        layout
    }

    /// `width` is the number of cells in the first row.
    pub fn without_header(width: usize, options: &ReadOptions) -> Self {
        let is_pairs = width == 2 && options.predicate.is_some();
        let usual = if is_pairs { &[Role::Subject, Role::Object][..] } else { &USUAL_ORDER };
        let mut layout = Self::mapped((1..=usual.len()).map(|position| position.to_string()), options);
        let further = (usual.len() + 1..=width).map(|position| position.to_string());
        layout.columns.extend(Self::mapped(further, options).columns.into_iter().take_while(|column| column.is_mapped));
        usual.iter().enumerate().for_each(|(at, &role)| layout.offer(at, role));
        layout
    }

    /// Gives a column the role, unless either is taken.
    fn offer(&mut self, at: usize, role: Role) {
        if !self.columns.iter().filter_map(|column| column.role).any(|taken| taken.overlaps(role)) {
            self.columns[at].role.get_or_insert(role);
        }
    }

    /// The column that gives `rdf:subject`, `an:lower` or the like.
    pub fn position(&self, property: Id) -> Option<usize> {
        self.columns.iter().position(|column| column.role.is_some_and(|role| role.properties().contains(&property)))
    }

    /// Whether each column without another role is a property of the subject.
    pub fn is_wide(&self, options: &ReadOptions) -> bool {
        let has_properties = self.columns.iter().any(|column| matches!(column.role, Some(Role::Property | Role::Name)));
        let has = [vocab::SUBJECT, vocab::PREDICATE, vocab::OBJECT].map(|part| self.position(part).is_some());
        has == [true, false, false] && (has_properties || options.predicate.is_none())
    }

    /// The flags that would give a column a role.
    pub fn advice(&self, at: usize) -> String {
        let column = &self.columns[at];
        let property =
            self.position(vocab::OBJECT).is_none().then(|| format!(", or {}", map_flag(&column.name, Role::Property)));
        column.advice() + &property.unwrap_or_default()
    }

    fn missing(&self, options: &ReadOptions) -> Option<Role> {
        let parts =
            [(vocab::SUBJECT, Role::Subject), (vocab::OBJECT, Role::Object), (vocab::PREDICATE, Role::Predicate)];
        let is_given =
            |part| self.position(part).is_some() || (part == vocab::PREDICATE && options.predicate.is_some());
        parts.into_iter().find(|part| !is_given(part.0)).map(|part| part.1)
    }

    /// Why no table can be read with these columns, if none can.
    fn fault(&self, options: &ReadOptions) -> Option<String> {
        let property = self.columns.iter().find(|column| matches!(column.role, Some(Role::Property | Role::Name)));
        if let Some(column) =
            property.filter(|_| self.position(vocab::PREDICATE).or(self.position(vocab::OBJECT)).is_some())
        {
            return Some(format!(
                "the column {} is a property, which a table with a predicate or an object has none of",
                column.name
            ));
        } else if let Some(role) = self.missing(options).filter(|_| !self.is_wide(options)) {
            let free = self.columns.iter().find(|column| column.role.is_none() && !column.name.is_empty());
            let flag = map_flag(free.map_or("COLUMN", |column| &column.name), role);
            let other = if role == Role::Predicate { ", or give all rows one with --predicate NAME" } else { "" };
            return Some(format!("no column is the {role}; name it as in {flag}{other}"));
        }
        let roles: Vec<_> = self.columns.iter().filter_map(|column| Some((&column.name, column.role?))).collect();
        roles.iter().enumerate().find_map(|(at, (name, role))| {
            let (other, _) = roles[..at].iter().find(|earlier| earlier.1.overlaps(*role))?;
            Some(format!("the columns {other} and {name} cannot both be {role}"))
        })
    }
}

/// The columns that give each part of a statement.
#[derive(Clone)]
pub(super) struct Roles {
    /// Those of the subject, the predicate and the object.
    pub parts: [Option<usize>; 3],
    /// Each property of a wide table, and each `an:` property, with its column.
    pub properties: Vec<(Id, usize)>,
    pub annotations: Vec<(Id, usize)>,
    /// The columns without a role whose names suggest a bound.
    pub suspects: Vec<usize>,
}

impl Roles {
    pub fn of(layout: &Layout, document: &mut DocumentBuilder<'_>) -> Result<Self, String> {
        layout.fault(document.options).map_or(Ok(()), Err)?;
        let (columns, is_wide) = (|| layout.columns.iter().enumerate(), layout.is_wide(document.options));
        let unmapped = || columns().filter(|(_, column)| column.role.is_none());
        if let Some((at, column)) = unmapped().find(|(_, column)| column.is_vital()) {
            return Err(format!("the column {} has no role; {}", column.name, layout.advice(at)));
        }
        let suggests_bound = |name: &str| matches!(Role::suggested_by(name), Some(Role::Lower | Role::Upper));
        let is_property = |column: &Column| {
            is_wide && !column.name.is_empty() && matches!(column.role, None | Some(Role::Property | Role::Name))
        };
        document.mapped_columns.extend(columns().filter(|own| own.1.is_mapped).map(|own| own.1.name.clone()));
        let annotations =
            (0..).take_while(|&id| vocab::is_annotation(id)).filter_map(|id| Some((id, layout.position(id)?)));
        Ok(Self {
            parts: [vocab::SUBJECT, vocab::PREDICATE, vocab::OBJECT].map(|part| layout.position(part)),
            properties: columns()
                .filter(|own| is_property(own.1))
                .map(|(at, own)| (document.word(&own.name, true), at))
                .collect(),
            annotations: annotations.collect(),
            suspects: unmapped().filter(|(_, column)| suggests_bound(&column.name)).map(|(at, _)| at).collect(),
        })
    }
}

impl Column {
    /// Whether its name alone says that it must not be left out unasked.
    pub fn is_vital(&self) -> bool {
        let is_near = |word: &str| {
            NEVER_LEFT_OUT.split(' ').any(|vital| word == vital || (vital.len() > 3 && is_typo(word, vital)))
        };
        self.name.to_lowercase().split([' ', '_']).any(is_near)
    }

    /// The flags that would give it a role.
    pub fn advice(&self) -> String {
        let ignore = map_flag(&self.name, Role::Ignore);
        match Role::suggested_by(&self.name) {
            Some(role) => format!("say what it means, as in {}, or {ignore}", map_flag(&self.name, role)),
            None => format!("give it one with --map, or {ignore}"),
        }
    }
}

/// The header among a table's first rows, and the layout that it gives. Only titles can stand above it.
pub(super) fn find_header(rows: &[Row], options: &ReadOptions) -> Option<(usize, Layout)> {
    let candidates = rows.iter().position(|row| row.filled() >= 3 && !row.is_comment()).map_or(rows.len(), |at| at + 1);
    let labels: Vec<_> = rows.iter().map(Row::labels).collect();
    (0..candidates).filter(|&at| rows[at].filled() >= 2 && !rows[at].is_comment()).find_map(|at| {
        let (header, below) = (&labels[at], &labels[at + 1..]);
        let layout = Layout::of_header(header, below, options);
        let known = || layout.columns.iter().filter(|column| column.role.is_some() && !is_number(&column.name));
        let has_ends = [vocab::SUBJECT, vocab::OBJECT].map(|end| layout.position(end).is_some()) == [true; 2];
        let is_whole = has_ends && (layout.position(vocab::PREDICATE).is_some() || rows[at].filled() == 2);
        let is_plausible = is_whole || known().filter(|column| column.is_mapped || column.name.len() > 1).count() >= 2;
        // In `node1,edge,node2` above `node2,edge,node3`, the words are names.
        let is_data = layout.columns[1].role.is_none_or(|role| role == Role::Predicate)
            && !is_among(&header[1].to_lowercase(), "predicate p relation r property")
            && below.iter().any(|row| row != header && row.get(1) == header.get(1));
        // One word is weak evidence of a header, unless the user has said what it means or it hardly names anything else.
        let is_wide = layout.is_wide(options)
            && known()
                .any(|own| own.role == Some(Role::Subject) && (own.is_mapped || squeezed(&own.name) == "subject"));
        (is_wide || (known().count() >= 2 && is_plausible && !is_data)).then_some((at, layout))
    })
}

/// Whether a first row in which we know no roles is a header all the same.
pub(super) fn looks_like_header(first: &[String], below: &[Vec<String>]) -> bool {
    let names = &first[..first.len().min(3)];
    if below.iter().flatten().any(|cell| names.contains(cell))
        || names.iter().any(|name| name.contains(':') || is_number(name))
    {
        return false;
    }
    let counted = |list: &str| names.iter().filter(|name| words(name).iter().any(|word| is_among(word, list))).count();
    let all_below = |at: usize, test: &dyn Fn(&str) -> bool| {
        !below.is_empty() && below.iter().all(|row| row.get(at).is_some_and(|cell| test(cell)))
    };
    let is_capitalised = |cell: &str| cell.starts_with(char::is_uppercase);
    let heads_codes = |at: usize| {
        first[at].starts_with(char::is_alphabetic) && all_below(at, &|cell| is_number(cell) || cell.contains(':'))
    };
    counted(ONLY_IN_HEADERS) > 0
        || counted(OFTEN_IN_HEADERS) == names.len()
        || (names.iter().all(|name| is_capitalised(name)) && all_below(1, &|cell| cell.starts_with(char::is_lowercase)))
        || (3..first.len()).any(heads_codes)
        || (0..names.len()).filter(|&at| heads_codes(at)).count() >= 2
}
