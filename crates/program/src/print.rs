//! Programs, rules and their parts as SPARQL, in general or with the values of one row filled in.
//!
//! The text is for people. It shows the clauses that the engine runs, which are not always those that were written.

use super::rule::title;
use super::{
    Aggregate, Arg, Atom, Body, Clause, Comparison, Expr, Function, Head, HeadTerm, Hold, Path, Program, Reach, Rule,
    Scope, Slot, Stratum, TNorm, Table, TableKind, Window,
};
use annolog_core::facts::Names;
use annolog_core::model::{Bound, Operator, Value, decimal_text, vocab};
use spargebra::algebra;

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    /// The variable that each slot stands for.
    pub variables: &'a [String],
    /// Empty for the general form.
    pub row: &'a [Value],
    pub names: Names<'a>,
    /// Variables that hold numbers keep their names.
    pub names_numbers: bool,
    /// These are shown as they were written.
    pub windows: &'a [Window],
}

fn joined<T>(items: impl IntoIterator<Item = T>, separator: &str, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).filter(|text| !text.is_empty()).collect::<Vec<_>>().join(separator)
}

fn spaced([subject, predicate, object]: [String; 3]) -> String {
    format!("{subject} {} {object}", if predicate == "rdf:type" { "a" } else { &predicate })
}

fn annotated(triple: String, notes: impl IntoIterator<Item = String>) -> String {
    let notes = joined(notes, " ; ", String::from);
    if notes.is_empty() { triple } else { format!("{triple} {{| {notes} |}}") }
}

/// The operands with the variable one first, and the sign between them.
pub fn turned(comparison: Comparison, [a, b]: &[Expr; 2]) -> (&Expr, &'static str, &Expr) {
    match (comparison, matches!(a, Expr::Constant(..))) {
        (Comparison::Less, false) => (a, "<", b),
        (Comparison::Less, true) => (b, ">", a),
        (Comparison::LessOrEqual, false) => (a, "<=", b),
        (Comparison::LessOrEqual, true) => (b, ">=", a),
        (Comparison::Equal | Comparison::SameTerm, _) => (a, "=", b),
    }
}

impl Program {
    /// Its hidden relations, and its strata with their rules. `remarks` gives what is to stand below the `n`th rule.
    pub fn listing(&self, names: Names<'_>, mut remarks: impl FnMut(usize) -> String) -> String {
        let hidden = joined(&self.hidden, ", ", |&relation| names.term(relation));
        let mut text = if hidden.is_empty() { hidden } else { format!("hidden relations: {hidden}\n") };
        for (Stratum { mode, rules, .. }, number) in self.strata.iter().zip(1..) {
            text += &format!("stratum {number}: {}\n", mode.name());
            for (index, rule) in rules.iter().map(|&index| (index, &self.rules[index])) {
                let printed = Printer { windows: &rule.windows, ..Printer::new(&rule.names, names) }.rule(rule);
                text += &format!("  rule {}\n    {printed}\n{}", title(&rule.name, &rule.place), remarks(index));
            }
        }
        text
    }
}

impl<'a> Printer<'a> {
    /// For the general form.
    pub fn new(variables: &'a [String], names: Names<'a>) -> Self {
        Self { variables, row: &[], names, names_numbers: false, windows: &[] }
    }

    fn at(&self, slot: Slot) -> &Value {
        self.row.get(slot).unwrap_or(&Value::Unbound)
    }

    pub fn rule(&self, rule: &Rule) -> String {
        format!(
            "CONSTRUCT {{ {} }} WHERE {{ {} }}",
            joined(&rule.heads, " . ", |head| self.head(head)),
            self.body(&rule.body)
        )
    }

    fn head(&self, head: &Head) -> String {
        let end = |slot: Option<Slot>, constant| slot.map_or_else(|| decimal_text(constant), |slot| self.slot(slot));
        let has_bound = head.constant_bound() != Some(Bound::TRUE);
        let notes = [
            has_bound.then(|| format!("an:lower {}", end(head.lower, head.bound.lower))),
            (head.upper.is_some() || head.bound.upper < Bound::TRUE.upper)
                .then(|| format!("an:upper {}", end(head.upper, head.bound.upper))),
            (head.delay > 0).then(|| format!("an:after {}", head.delay)),
            match head.hold {
                Hold::Once => None,
                Hold::For(steps) => Some(format!("an:for {steps}")),
                Hold::Window { width, is_always, .. } => {
                    Some(format!("an:{} {width}", if is_always { "always" } else { "sometime" }))
                }
            },
            head.is_static.then(|| "an:static true".into()),
        ];
        annotated(self.head_terms(&head.terms), notes.into_iter().flatten())
    }

    fn head_terms(&self, terms: &[HeadTerm; 3]) -> String {
        spaced(terms.each_ref().map(|term| match term {
            HeadTerm::Arg(arg) => self.arg(*arg),
            HeadTerm::Blank(number) => format!("_:b{number}"),
            HeadTerm::Triple(parts) => format!("<<( {} )>>", self.head_terms(parts)),
        }))
    }

    fn table(&self, table: &Table) -> String {
        let columns = joined(&table.columns, " ", |column| self.slot(column.0));
        match &table.kind {
            TableKind::Values(_) => format!("VALUES ({columns}) {{ ... }}"),
            TableKind::Group { body, keys, aggregates } if self.row.is_empty() => {
                let keys = joined(keys, " ", |&key| self.name(key));
                let values = joined(aggregates, " ", |aggregate| self.aggregate(aggregate));
                let by = if keys.is_empty() { String::new() } else { format!(" GROUP BY {keys}") };
                format!("{{ SELECT {} {{ {} }}{by} }}", joined([keys, values], " ", String::from), self.body(body))
            }
            TableKind::Group { body, .. } | TableKind::Select { body, .. } => {
                format!("{{ SELECT {} {{ {} }} }}", if self.row.is_empty() { &columns } else { "..." }, self.body(body))
            }
        }
    }

    pub fn value(&self, value: &Value) -> String {
        value.to_term(self.names.terms).map_or("unbound".into(), |term| self.names.prefixes.term(term.as_ref()))
    }

    pub fn name(&self, slot: Slot) -> String {
        match self.variables[slot].as_str() {
            // The parser's own names are random.
            name if name.starts_with("_:") || name == vocab::AN => format!("?_{slot}"),
            aggregate if aggregate.contains('(') => aggregate.into(),
            name => format!("?{name}"),
        }
    }

    fn slot(&self, slot: Slot) -> String {
        let value = self.at(slot);
        let is_named = !value.is_bound() || (self.names_numbers && value.number(self.names.terms).is_some());
        if is_named { self.name(slot) } else { self.value(value) }
    }

    pub fn arg(&self, arg: Arg) -> String {
        match arg {
            Arg::Constant(id) => self.names.term(id),
            Arg::Slot(slot) if let Value::Term(id) = *self.at(slot) => self.names.term(id),
            Arg::Slot(slot) => Self { names_numbers: false, ..*self }.slot(slot),
        }
    }

    pub fn pattern(&self, terms: [Arg; 3]) -> String {
        spaced(terms.map(|arg| self.arg(arg)))
    }

    /// What the pattern asks of the bound.
    fn tests(&self, atom: &Atom) -> Vec<String> {
        let Bound { lower, upper } = atom.within;
        let mut notes = Vec::new();
        if let (Bound::UNKNOWN, Some(slot)) = (atom.within, atom.lower.or(atom.upper)) {
            notes.push(format!("an:{} {}", if atom.lower.is_some() { "lower" } else { "upper" }, self.slot(slot)));
        } else if atom.within != Bound::TRUE {
            notes
                .extend((lower > 0 || upper == Bound::TRUE.upper).then(|| format!("an:lower {}", decimal_text(lower))));
            notes.extend((upper < Bound::TRUE.upper).then(|| format!("an:upper {}", decimal_text(upper))));
        }
        notes
    }

    fn atom(&self, atom: &Atom) -> String {
        let pattern = annotated(self.pattern(atom.terms), self.tests(atom));
        if let Scope::Named(graph) = atom.scope {
            format!("GRAPH {} {{ {pattern} }}", self.arg(graph))
        } else {
            pattern
        }
    }

    fn path(&self, path: &Path) -> String {
        let name = |&predicate: &_| self.arg(Arg::Constant(predicate));
        match path {
            Path::Edge(predicate) => name(predicate),
            Path::AnyEdgeBut(excluded) => format!("!({})", joined(excluded, "|", name)),
            Path::Reverse(path) => format!("(^{})", self.path(path)),
            Path::Sequence(paths) => format!("({})", joined(&paths[..], "/", |path| self.path(path))),
            Path::Alternative(paths) => format!("({})", joined(&paths[..], "|", |path| self.path(path))),
            Path::Repeat { path, allows_none: false, .. } => self.path(path) + "+",
            Path::Repeat { path, allows_many, .. } => self.path(path) + if *allows_many { "*" } else { "?" },
        }
    }

    pub fn body(&self, body: &Body) -> String {
        joined(body.iter(), " . ", |clause| self.clause(clause))
    }

    pub fn window(&self, Window { pattern, reach, text, .. }: &Window) -> String {
        let trigger =
            if let Reach::Since(own) = reach { format!(" <<( {} )>>", self.pattern(own.terms)) } else { String::new() };
        annotated(self.pattern(pattern.terms), [vec![format!("{text}{trigger}")], self.tests(pattern)].concat())
    }

    pub fn clause(&self, clause: &Clause) -> String {
        if let Some(window) = self.windows.iter().find(|window| window.is_spelled_by(clause)) {
            return self.window(window);
        }
        match clause {
            Clause::Atom(atom) => self.atom(atom),
            Clause::Path(path) => {
                format!("{} {} {}", self.arg(path.ends[0]), self.path(&path.path), self.arg(path.ends[1]))
            }
            Clause::Graph(name) => format!("GRAPH {} {{ }}", self.arg(*name)),
            Clause::TripleTerm { whole, parts } => {
                format!("FILTER({} = <<( {} )>>)", self.slot(*whole), self.pattern(*parts))
            }
            Clause::Evidence { terms, .. } => format!("{} {{| an:positive ?_ |}}", self.pattern(*terms)),
            Clause::Union(branches) => joined(branches, " UNION ", |branch| format!("{{ {} }}", self.body(branch))),
            Clause::Optional(nested) => format!("OPTIONAL {{ {} }}", self.body(&nested.body)),
            // MINUS has a test of which variables are bound, and that says nothing to a reader.
            Clause::Filter(Expr::Or(tests))
                if tests.iter().all(|test| matches!(test, Expr::And(_)))
                    && tests.iter().flat_map(Expr::operands).all(|test| matches!(test, Expr::IsBound(_))) =>
            {
                String::new()
            }
            Clause::Filter(expr) => format!("FILTER({})", self.expr(expr)),
            Clause::Bind(slot, expr) if self.at(*slot).is_bound() => {
                format!("FILTER({} = {})", self.operand(expr), self.slot(*slot))
            }
            Clause::Bind(slot, expr) => format!("BIND({} AS {})", self.expr(expr), self.name(*slot)),
            Clause::Unify { from, to } if self.at(*from).is_bound() && self.at(*to).is_bound() => {
                format!("FILTER(sameTerm({}, {}))", self.slot(*from), self.slot(*to))
            }
            Clause::Unify { from, to } if self.row.is_empty() && self.name(*from) != self.name(*to) => {
                format!("BIND({} AS {})", self.name(*from), self.name(*to))
            }
            Clause::Unify { .. } => String::new(),
            Clause::Table(table) => self.table(table),
        }
    }

    fn operand(&self, expr: &Expr) -> String {
        let is_infix =
            matches!(expr, Expr::And(_) | Expr::Or(_) | Expr::Compare(..) | Expr::Arithmetic(..) | Expr::In(..));
        if is_infix { format!("({})", self.expr(expr)) } else { self.expr(expr) }
    }

    pub fn expr(&self, expr: &Expr) -> String {
        let call = |name: &str| format!("{name}({})", joined(expr.operands(), ", ", |operand| self.expr(operand)));
        let infix = |sign: &str| joined(expr.operands(), sign, |operand| self.operand(operand));
        match expr {
            Expr::Constant(id, _) => self.arg(Arg::Constant(*id)),
            Expr::Slot(slot) => self.slot(*slot),
            Expr::IsBound(slot) => format!("BOUND({})", self.name(*slot)),
            Expr::Not(inner) => match &**inner {
                Expr::Exists(_) => format!("NOT {}", self.expr(inner)),
                Expr::Compare(Comparison::Equal, operands) => {
                    joined(&operands[..], " != ", |operand| self.operand(operand))
                }
                _ => format!("!{}", self.operand(inner)),
            },
            Expr::And(_) => infix(" && "),
            Expr::Or(_) => infix(" || "),
            Expr::If(_) => call("IF"),
            Expr::Coalesce(_) => call("COALESCE"),
            Expr::Compare(Comparison::SameTerm, _) => call("sameTerm"),
            Expr::Compare(comparison, operands) => {
                let (a, sign, b) = turned(*comparison, operands);
                format!("{} {sign} {}", self.operand(a), self.operand(b))
            }
            Expr::Arithmetic(Operator::Add, _) => infix(" + "),
            Expr::Arithmetic(Operator::Subtract, _) => infix(" - "),
            Expr::Arithmetic(Operator::Multiply, _) => infix(" * "),
            Expr::Arithmetic(Operator::Divide, _) => infix(" / "),
            Expr::In(needle, _) => call(&format!("{} IN ", self.operand(needle))),
            Expr::Exists(nested) => format!("EXISTS {{ {} }}", self.body(&nested.body)),
            Expr::Call(function, _) => call(&match function {
                Function::Standard(algebra::Function::Custom(iri)) => self.names.prefixes.iri(iri.as_str()),
                Function::Standard(standard) => standard.to_string(),
                Function::Custom(iri, _) | Function::Defined(iri, _) => self.names.prefixes.iri(iri),
                Function::Iri(_) => "IRI".into(),
                Function::LabelledBlank => "BNODE".into(),
                Function::Min => "an:min".into(),
                Function::Max => "an:max".into(),
                Function::Lukasiewicz => "an:lukasiewicz".into(),
                Function::Nth => "an:nth".into(),
            }),
            Expr::Strength(t_norm, slots) => {
                let name = match t_norm {
                    TNorm::Min => "min",
                    TNorm::Product => "product",
                    TNorm::Lukasiewicz => "lukasiewicz",
                };
                let lowers = slots.iter().filter(|&&slot| self.row.is_empty() || self.at(slot).is_bound());
                format!("{name}({})", joined(lowers, ", ", |&slot| Self { names_numbers: false, ..*self }.slot(slot)))
            }
        }
    }

    pub fn aggregate(&self, aggregate: &Aggregate) -> String {
        let arguments = joined(&aggregate.arguments, ", ", |argument| self.expr(argument));
        let distinct = if aggregate.is_distinct { "DISTINCT " } else { "" };
        format!("{}({distinct}{})", aggregate.fold.name(), if arguments.is_empty() { "*" } else { &arguments })
    }

    /// `?risk = 0.5 * 0.8 = 0.4`, unless nothing was computed.
    pub fn computation(&self, slot: Slot, expr: &Expr) -> Option<String> {
        let value = Some(self.at(slot)).filter(|value| value.is_bound())?;
        match expr {
            Expr::Slot(_) | Expr::Constant(..) => None,
            Expr::Strength(..) => {
                let is_doubtful = value.number(self.names.terms)?.to_f64() < 1.0;
                is_doubtful.then(|| format!("--propagate gives {} = {}", self.expr(expr), self.value(value)))
            }
            _ => Some(format!("{} = {} = {}", self.name(slot), self.expr(expr), self.value(value))),
        }
    }
}
