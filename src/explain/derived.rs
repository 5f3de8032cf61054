//! Running a rule backwards: the match that gave a triple, and what that match rests on.

use super::node::{Kind, Node, NodeId};
use super::prove::{Fits, Prover};
use super::record::Moment;
use crate::check::Timeless;
use crate::error::Result;
use annolog_core::facts::{Fact, Names};
use annolog_core::graph::{GO_ON, Graph, STOP};
use annolog_core::model::{Key, Kind as TermKind, Row, Triple, Value, vocab};
use annolog_engine::eval::{Planner, World};
use annolog_engine::{Batch, Job};
use annolog_program::passes::Profile;
use annolog_program::{
    Aggregate, Arg, Body, Clause, Expr, Fold, Head, HeadTerm, Printer, Rule, Slot, Table, TableKind, Window,
};

/// Up to this many changes before a round are searched first, since one of them usually set the rule off.
const FEW_CHANGES: usize = 256;

/// The row from which the body of a table gives the rows behind `row`.
pub(super) fn inner_row(table: &Table, row: &[Value]) -> Row {
    let (TableKind::Group { keys: slots, .. } | TableKind::Select { slots, .. }) = &table.kind else {
        return row.to_vec();
    };
    let mut inner = row.to_vec();
    for (&slot, &(column, _)) in slots.iter().zip(&table.columns).filter(|(_, column)| column.1) {
        inner[slot] = row[column].clone();
    }
    inner
}

/// The rows of a table's body that `row` was made from.
pub(super) fn rows_behind(table: &Table, row: &[Value], world: &World<'_>, limit: usize) -> Vec<Row> {
    let (TableKind::Group { body, keys: slots, .. } | TableKind::Select { body, slots, .. }) = &table.kind else {
        return Vec::new();
    };
    let mut rows = Vec::new();
    world.solve(&body.clauses, &inner_row(table, row), &mut |inner| {
        let agrees = |(&slot, column): (&Slot, &(Slot, bool))| {
            inner[slot].canonical(world.terms) == row[column.0].canonical(world.terms)
        };
        rows.extend(slots.iter().zip(&table.columns).all(agrees).then(|| inner.to_vec()));
        if rows.len() < limit { GO_ON } else { STOP }
    });
    rows
}

/// Whether a row of a group adds to a share or a count.
pub(super) fn counts(aggregate: &Aggregate, row: &[Value], world: &World<'_>) -> bool {
    let value = || world.evaluate(&aggregate.arguments[0], row);
    match aggregate.fold {
        Fold::Share => value().and_then(|value| value.truth(world.terms)) == Some(true),
        Fold::Count => value().is_some(),
        _ => true,
    }
}

/// One match that is being taken apart.
#[derive(Clone, Copy)]
pub(super) struct Match<'m, 'a> {
    pub rule: &'a Rule,
    pub world: &'m World<'m>,
    pub at: Moment<'a>,
    pub row: &'m [Value],
}

impl<'a> Prover<'a> {
    /// A match by which the rule gave a fitting bound in the round that follows `at`.
    pub fn derived(
        &mut self,
        triple: Triple,
        index: usize,
        at: Moment<'a>,
        round: u32,
        fits: Fits<'_>,
    ) -> Result<Option<Node>> {
        let (rule, equalities, terms) = (&self.result.job.program.rules[index], &at.record.equalities, self.terms);
        let stored = equalities.stored(triple);
        let is_recorded =
            |head: &Head| head.delay == 0 || head.delay + at.record.first_step().max(rule.from) <= at.step;
        let heads = rule.heads.iter().filter(|head| (head.delay > 0) == (round == 0) && is_recorded(head));
        for (head, step) in
            heads.flat_map(|head| at.steps_behind(head, stored, rule.from).map(move |step| (head, step)))
        {
            let at = if round == 0 { at.record.settled(step) } else { at };
            let gives = |row: &[Value]| {
                let own = head.triple(rule, row, terms).filter(|&own| equalities.stored(own) == stored)?;
                Some((own, head.bounds(row, terms)?.find(|&bound| fits(bound))?))
            };
            // A profile's rule sees stored triples, but its head may have a constant that was merged.
            let others = equalities.spellings(stored, [None; 2]).filter(|&other| other != triple);
            let mut spellings = [if rule.is_built_in() { stored } else { triple }].into_iter().chain(others);
            let recent = recent_changes(at.earlier_batches(), round > 0);
            let found = self.seen_by(rule, at, |prover, world| {
                let is_it = |row: &[Value]| Some((gives(row)?, row.to_vec()));
                let (given, row) = spellings.find_map(|own| first_match(rule, head, own, &recent, world, is_it))?;
                Some((given, prover.premises(&rule.body, Match { rule, world, at, row: &row })))
            });
            let Some(((own, bound), mut children)) = found else { continue };
            if rule.is_built_in() && self.result.job.options.profile == Some(Profile::OwlDl) {
                children = self.axioms_behind(own);
            }
            let (rule, matched_at) = (Some(self.rule_name(index)), (round == 0).then_some(at.step));
            let mut node = Node { rule, matched_at, children: children?, ..Node::about(Kind::Rule, own, bound) };
            self.result.job.program.rules[index].written.iter().for_each(|text| node.remark(text));
            if head.terms.iter().any(|term| matches!(term, HeadTerm::Blank(_))) {
                node.remark("the rule made its blank node");
            }
            return Ok(Some(node));
        }
        Ok(None)
    }

    /// A match by which a head with a span gave the fact.
    pub fn dated(&mut self, fact: Fact, at: Moment<'a>) -> Result<Option<Node>> {
        let (Job { program, statements, input, .. }, terms) = (self.result.job, self.terms);
        let Some(index) = fact.rule().and_then(|own| program.users_positions().nth(own)) else { return Ok(None) };
        let (rule, clock) = (&program.rules[index], statements.clock);
        // Its body does not depend on time, so any settled step has its premises.
        let at = at.record.settled(at.record.first_step());
        let children = self.seen_by(rule, at, |prover, world| {
            let row = rule.dated_heads.iter().find_map(|dated| {
                first_match(rule, &dated.head, fact.triple, &Graph::default(), world, |row| {
                    let span = clock.place(dated.span(row, terms, &clock, input.options.years).ok()?)?;
                    let is_it = dated.head.triple(rule, row, terms)? == fact.triple
                        && dated.head.bounds(row, terms)?.any(|own| own == fact.bound);
                    (is_it && span == fact.span).then(|| row.to_vec())
                })
            })?;
            Some(prover.premises(&rule.body, Match { rule, world, at, row: &row }))
        });
        let (rule, note) = (Some(self.rule_name(index)), format!("it holds {}", clock.during(fact.span)));
        Ok(children.transpose()?.map(|children| Node {
            rule,
            note,
            children,
            ..Node::about(Kind::Rule, fact.triple, fact.bound)
        }))
    }

    fn axioms_behind(&mut self, triple: Triple) -> Result<Vec<NodeId>> {
        let Job { input, statements, .. } = self.result.job;
        let axioms = match self.timeless.take() {
            Some(axioms) => axioms,
            None => Timeless::read(&input.stopped_by(self.budget.interrupt()), statements)?,
        };
        let nodes =
            axioms.justify(triple)?.into_iter().map(|axiom| self.add(Node::axiom(&axioms.ontology, axiom))).collect();
        self.timeless = Some(axioms);
        Ok(nodes)
    }

    fn premises(&mut self, body: &Body, found: Match<'_, 'a>) -> Result<Vec<NodeId>> {
        self.premises_of(body.iter(), found)
    }

    pub fn premises_of<'c>(
        &mut self,
        clauses: impl Iterator<Item = &'c Clause>,
        found: Match<'_, 'a>,
    ) -> Result<Vec<NodeId>> {
        let mut nodes = Vec::new();
        for clause in clauses {
            nodes.extend(self.support(clause, found)?);
        }
        let mut seen = rustc_hash::FxHashSet::default();
        nodes.retain(|&node| seen.insert(node));
        Ok(nodes)
    }

    fn support(&mut self, clause: &Clause, found: Match<'_, 'a>) -> Result<Vec<NodeId>> {
        let (Match { rule, world, at, row }, terms) = (found, self.terms);
        let printer = self.printer(rule, row);
        Ok(match clause {
            Clause::Atom(_) if let Some(window) = rule.windows.iter().find(|window| window.is_spelled_by(clause)) => {
                self.filling(window, found)
            }
            Clause::Filter(Expr::Not(inner)) if inner.patterns().iter().any(|own| is_repeat_test(&own.body, rule)) => {
                Vec::new()
            }
            Clause::Bind(_, Expr::Call(_, ends)) if matches!(ends[..], [Expr::Slot(past), _] if rule.names[past].ends_with("_earlier")) => {
                Vec::new()
            }
            Clause::Atom(atom) => match Arg::triple(atom.terms, row, terms) {
                Some(triple) if at.bound(world.stored(triple)).is_known() => self.matched([triple], found),
                _ if atom.absent.is_some() => Vec::new(),
                triple => {
                    let (clause, note) = (Some(printer.pattern(atom.terms)), "the closed world reads it as false");
                    vec![self.add(Node { triple, clause, step: Some(at.step), ..Node::new(Kind::Absent, note) })]
                }
            },
            Clause::Path(path) => self.matched(world.route(path, row), found),
            Clause::Evidence { terms: args, .. } => {
                let node = Arg::triple(*args, row, terms).map(|triple| self.evidence(triple)).transpose()?;
                node.into_iter().map(|node| self.add(node)).collect()
            }
            Clause::Union(branches) => {
                // The branch that was taken has nothing to add to the row.
                let was_taken =
                    |branch: &&Body| world.solutions(&branch.clauses, row, 1).first().is_some_and(|own| own == row);
                branches.iter().find(was_taken).map_or(Ok(Vec::new()), |branch| self.premises(branch, found))?
            }
            Clause::Optional(nested) => self.presence(&nested.body, found)?,
            Clause::Filter(expr) => self.conditions(expr, found)?,
            Clause::Bind(slot, expr) => {
                let mut nodes = self.conditions(expr, found)?;
                nodes.extend(printer.computation(*slot, expr).map(|note| self.add(Node::new(Kind::Note, note))));
                nodes
            }
            Clause::Table(table) => match &table.kind {
                TableKind::Values(_) => Vec::new(),
                TableKind::Group { body, aggregates, .. } => vec![self.group(table, body, aggregates, found)?],
                TableKind::Select { body, .. } => match rows_behind(table, row, world, 1).first() {
                    Some(row) => self.premises(body, Match { row, ..found })?,
                    None => Vec::new(),
                },
            },
            Clause::Graph(_) | Clause::TripleTerm { .. } | Clause::Unify { .. } => Vec::new(),
        })
    }

    /// A class expression is shown in full where it is used, so a profile's proof leaves out the triples that spell it.
    fn matched(&mut self, triples: impl IntoIterator<Item = Triple>, found: Match<'_, 'a>) -> Vec<NodeId> {
        let (terms, plain) = (self.terms, &self.result.job.statements.plain);
        let spells = |&triple: &Triple| {
            let is_list = [vocab::FIRST, vocab::REST].contains(&triple[1]);
            let is_expression = (vocab::INTERSECTION_OF..=vocab::QUALIFIED_CARDINALITY).contains(&triple[1]);
            (is_list || is_expression) && terms.kind(triple[0]) == TermKind::Blank && plain.get(triple).is_known()
        };
        let all: Vec<Triple> = triples.into_iter().collect();
        all.into_iter()
            .filter(|triple| !(found.rule.is_built_in() && spells(triple)))
            .map(|triple| self.premise(triple, found.at))
            .collect()
    }

    fn conditions(&mut self, expr: &Expr, found: Match<'_, 'a>) -> Result<Vec<NodeId>> {
        let each = expr.patterns().into_iter().map(|nested| self.presence(&nested.body, found));
        Ok(each.collect::<Result<Vec<_>>>()?.concat())
    }

    /// A match of the pattern, or else that there is none.
    pub fn presence(&mut self, body: &Body, found: Match<'_, 'a>) -> Result<Vec<NodeId>> {
        let Match { rule, world, at, row } = found;
        if let Some(row) = world.solutions(&body.clauses, row, 1).first() {
            return self.premises(body, Match { row, ..found });
        }
        let only = if let [(Clause::Atom(atom), _)] = &body.clauses[..] {
            Arg::triple(atom.terms, row, self.terms)
        } else {
            None
        };
        let bound = only.map(|triple| at.bound(world.stored(triple))).filter(|bound| bound.is_known());
        let (clause, note) = (self.printer(rule, row).body(body), bound.map(|bound| format!("it is {bound}")));
        let node =
            Node { clause: Some(clause), step: Some(at.step), ..Node::new(Kind::Absent, note.unwrap_or_default()) };
        Ok(vec![self.add(node)])
    }

    /// The aggregates' values, and each row of the group: first those that counted.
    fn group(&mut self, table: &Table, body: &Body, aggregates: &[Aggregate], found: Match<'_, 'a>) -> Result<NodeId> {
        let Match { rule, world, row, .. } = found;
        let rows = rows_behind(table, row, world, usize::MAX);
        let mut members = [Vec::new(), Vec::new()];
        let mut counted = 0;
        for row in &rows {
            let is_counted = aggregates.iter().all(|aggregate| counts(aggregate, row, world));
            counted += usize::from(is_counted);
            let own = &mut members[usize::from(!is_counted)];
            own.extend(self.premises(body, Match { row, ..found })?);
            for argument in aggregates.iter().flat_map(|aggregate| &aggregate.arguments) {
                own.extend(self.conditions(argument, Match { row, ..found })?);
            }
        }
        let [mut children, others] = members;
        if counted < rows.len() {
            children.push(self.add(Node { children: others, ..Node::new(Kind::Note, "not counted") }));
        }
        let printer = self.printer(rule, row);
        let columns = &table.columns[table.columns.len() - aggregates.len() - usize::from(table.graph.is_some())..];
        let values = aggregates
            .iter()
            .zip(columns)
            .map(|(aggregate, &(slot, _))| format!("{} = {}", printer.aggregate(aggregate), printer.value(&row[slot])));
        let note =
            [format!("{counted} of {} counted", rows.len())].into_iter().chain(values).collect::<Vec<_>>().join(", ");
        Ok(self.add(Node { children, ..Node::new(Kind::Group, note) }))
    }

    pub fn printer<'w>(&self, rule: &'w Rule, row: &'w [Value]) -> Printer<'w>
    where
        'a: 'w,
    {
        let names =
            Names { terms: self.terms, prefixes: &self.result.job.prefixes, graph: &self.result.job.statements.plain };
        Printer { row, windows: &rule.windows, ..Printer::new(&rule.names, names) }
    }
}

/// Whether the body is the one by which a window keeps a row from coming twice.
fn is_repeat_test(body: &Body, rule: &Rule) -> bool {
    let is_second = |window: &Window, id| window.union.is_some() && window.parts.get(1) == Some(&id);
    body.iter()
        .any(|clause| matches!(clause, Clause::Atom(atom) if rule.windows.iter().any(|own| is_second(own, atom.id))))
}

/// The changes of the last round, or of all, if they are few.
fn recent_changes(batches: &[Batch], is_last_round: bool) -> Graph {
    let recent = batches
        .iter()
        .rev()
        .take_while(|batch| !is_last_round || Some(batch.round) == batches.last().map(|last| last.round));
    let mut changes = Graph::default();
    for batch in recent {
        if changes.len() + batch.run.len() > FEW_CHANGES {
            return Graph::default();
        }
        changes.set(batch.predicate, &batch.run);
    }
    changes
}

/// The first derivation of which `accept` makes something. Those that use a `recent` change are tried first.
fn first_match<T>(
    rule: &Rule,
    head: &Head,
    triple: Triple,
    recent: &Graph,
    world: &World<'_>,
    accept: impl Fn(&[Value]) -> Option<T>,
) -> Option<T> {
    let has_changed = |key: Key| recent.keys().any(|changed| key.includes(changed));
    let reads = rule.body.reads().into_iter().filter(|read| has_changed(read.key));
    let mut searches = reads.filter_map(|read| read.incremental).map(|atom| Some((atom, recent))).chain([None]);
    searches.find_map(|changed| {
        let mut planner = Planner::new(world, rule.width);
        planner.changed = changed;
        planner.derivations(rule, head, &[triple], None).find_map(&accept)
    })
}
