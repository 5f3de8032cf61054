//! Fitting RDFS and OWL 2 RL to a schema that every worker has.
//!
//! As written, `?p rdfs:domain ?c . ?x ?p ?y` would send all triples of a property to one worker. So the patterns about the
//! schema are matched beforehand, by the embedded engine, and their rows take their place as `VALUES`. A join with those moves
//! nothing, and they tell which keys the rest of the rule reads.

use crate::data::{Key, Triple};
use crate::error::Result;
use crate::site::Site;
use crate::store::Store;
use crate::terms::{self, Id, Sort};
use annolog_core::budget::Budget;
use annolog_core::facts::Statements;
use annolog_core::graph::Graph;
use annolog_core::model::{self, Bound, Dictionary, Spellings, is_hidden, vocab};
use annolog_engine::eval::{Planner, Timeline, World};
use annolog_engine::{Job, OnConflict, RunOptions};
use annolog_program::passes::Profile;
use annolog_program::{
    Arg, Body, Builder, Clause, Condition, EQUAL_VALUES, Equality, Expr, HeadTerm, INCONSISTENCY, Program, Rule, Slot,
    TableKind,
};
use oxigraph::model::NamedNodeRef;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// These are about the data, however many there are.
const NOT_SCHEMA: [model::Id; 4] = [vocab::SAME_AS, vocab::DIFFERENT_FROM, vocab::NOTHING, vocab::NAMED_INDIVIDUAL];

/// Gives a worker's triples whose keys pass a test.
pub type Triples<'a> = &'a dyn Fn(&dyn Fn(Key) -> bool) -> Vec<Triple>;

/// What decides on the rules that a profile needs. It is the same on all workers.
#[derive(Clone)]
pub struct Findings {
    /// In order.
    pub schema: Vec<Triple>,
    /// `rdf:_1`, `rdf:_2` and so on.
    members: Vec<Id>,
    /// The properties and the classes, if any names are the same.
    pub keys: Vec<Id>,
    /// Some names are the same and not [linked](crate::equality), so the profile's own rules for equality have to run.
    pub has_loose_names: bool,
    has_ill_typed: bool,
}

fn is_schema(key: model::Key, terms: &Dictionary) -> bool {
    key.name().is_some_and(|name| {
        !is_hidden(name) && !NOT_SCHEMA.contains(&name) && terms.iri(name).is_some_and(vocab::is_built_in)
    })
}

impl Findings {
    pub fn gather(site: &mut Site, job: &Job, triples: Triples<'_>) -> Self {
        // Beside what the rules read, OWL's other axioms, which get a warning.
        let rules = job.program.rules.iter().filter(|rule| rule.is_built_in());
        let read =
            rules.flat_map(|rule| rule.body.reads()).map(|read| read.key).filter(|&key| is_schema(key, &job.terms));
        let axioms = (vocab::CLASS..=vocab::TARGET_VALUE).filter(|name| !NOT_SCHEMA.contains(name));
        let names =
            read.filter_map(model::Key::name).chain(axioms).filter(|name| ![vocab::FIRST, vocab::REST].contains(name));
        let names = FxHashSet::from_iter(site.intern(names.map(|name| job.terms.encoded(name).to_owned())));
        let mut schema = site.unite(triples(&|key| names.contains(&key.name())));
        schema.extend(lists(site, &schema, triples));

        let mut equal = triples(&|key| key == Key::property(vocab::SAME_AS));
        equal.retain(|triple| triple[0] != triple[2]);
        let mut keys = Vec::new();
        if site.any(!equal.is_empty()) {
            let used = std::cell::RefCell::new(FxHashSet::default());
            triples(&|key| (used.borrow_mut().extend([key.predicate, key.class]), false).1);
            keys = site.unite(used.take());
            equal.retain(|&[a, _, b]| [a, b].iter().any(|name| keys.binary_search(name).is_ok()));
            schema.extend(site.unite(equal));
        }
        schema.sort_unstable();
        schema.dedup();

        let terms = site.terms.clone();
        let terms = terms.borrow();
        let is_member = |&number: &model::Id| {
            terms.own.iri(number).and_then(|iri| iri.strip_prefix(vocab::RDF)).is_some_and(|own| own.starts_with('_'))
        };
        let members = site.unite((0..terms.own.len()).filter(is_member).map(|number| terms.id(number)));
        let is_ill_typed = |literal| model::DataValue::of(literal) == Some(model::DataValue::IllTyped);
        let has_ill_typed =
            site.any((0..terms.own.len()).filter_map(|number| terms.own.literal(number)).any(is_ill_typed));
        Self { schema, members, keys, has_loose_names: false, has_ill_typed }
    }

    /// Tells whether more rules are needed now, whatever the schema.
    pub fn add(&mut self, other: Self) -> bool {
        self.schema.extend(other.schema);
        other.has_ill_typed && !std::mem::replace(&mut self.has_ill_typed, true)
    }

    /// The rules that read every triple, or each two of a set of names, run only where they can add something.
    pub fn needs(&self, rule: &Rule) -> bool {
        let same_as = model::Key::Property(vocab::SAME_AS);
        let is_transitivity =
            || rule.heads[0].key() == same_as && rule.body.reads().iter().filter(|own| own.key == same_as).count() == 2;
        let copies = rule
            .equality()
            .is_some_and(|part| matches!(part, Equality::Subject | Equality::Object) || is_transitivity());
        (self.has_loose_names || !copies)
            && (self.has_ill_typed || rule.built_in.is_none_or(|own| own.condition != Some(Condition::IllTyped)))
    }
}

/// The cells of the lists that the schema leads to. The data may have many others.
fn lists(site: &mut Site, schema: &[Triple], triples: Triples<'_>) -> Vec<Triple> {
    let mut cells: FxHashMap<Id, Vec<Triple>> = FxHashMap::default();
    for triple in triples(&|key| [vocab::FIRST, vocab::REST].map(Key::property).contains(&key)) {
        cells.entry(triple[0]).or_default().push(triple);
    }
    let (mut found, mut next) = (Vec::new(), schema.to_vec());
    while !next.is_empty() {
        let own = Vec::from_iter(next.iter().filter_map(|triple| cells.remove(&triple[2])).flatten());
        next = site.unite(own);
        found.extend(&next);
    }
    found
}

/// Adds the hidden relation between the spellings of each value, which have one owner.
pub fn add_equal_values(site: &mut Site, job: &Job, store: &mut Store) {
    if job.options.profile == Some(Profile::OwlRl) {
        let equals = site.intern([terms::text_of(NamedNodeRef::new_unchecked(EQUAL_VALUES).into())])[0].hidden();
        let (terms, workers) = (site.terms.clone(), site.workers);
        let terms = terms.borrow();
        let spellings = Spellings::of(&terms.own, |_| true);
        let pairs = spellings.pairs().map(|(a, b)| [terms.id(a), equals, terms.id(b)]);
        site.send(pairs.map(|triple| (triple[0].owner(workers), triple))).for_each(|triple| store.plain.push(triple));
        store.plain.tidy();
    }
}

/// The job with the rules that the schema needs, in their strata, and all that follows from the schema alone.
pub fn fit(site: &mut Site, job: &Job, stated: &Findings, known: &Findings) -> Result<(Job, Graph)> {
    let (mut job, ids) = (job.clone(), known.schema.iter().flatten().chain(&stated.members).copied());
    let number = site.copy_to(Arc::make_mut(&mut job.terms), ids.filter(|id| id.sort() != Sort::Hidden).collect());
    let graph = |triples: &[Triple]| {
        let mut graph = Graph::default();
        graph.set_all(triples.iter().map(|triple| (triple.map(&number), Bound::TRUE)).collect());
        graph
    };
    let rules = job.program.rules.iter().filter(|rule| rule.is_built_in()).cloned().collect();
    let closed = annolog_engine::profile::run(Job {
        program: Program { rules, ..Program::clone(&job.program) }.into(),
        statements: Statements::plain(graph(&known.schema)).into(),
        options: RunOptions {
            steps: None,
            end: None,
            max_triples: None,
            max_rounds: None,
            on_conflict: OnConflict::Unknown,
            ..job.options.clone()
        },
        ..job.clone()
    })?;
    let spelled = closed
        .history
        .triples()
        .triples()
        .into_iter()
        .flat_map(|own| closed.history.equalities.spellings(own, [None; 2]));
    let mut possible = graph(&known.schema);
    possible.set_all(spelled.map(|triple| (triple, Bound::TRUE)).collect());

    job.spellings.iter_mut().for_each(|spellings| spellings.has_ill_typed = known.has_ill_typed);
    let statements = job.statements.with(graph(&stated.schema), Default::default()).into();
    Ok((
        annolog_engine::profile::for_schema(Job { statements, terms: closed.job.terms.clone(), ..job }, &possible)?,
        possible,
    ))
}

/// A profile's rule with the rows of its patterns about the schema, or `None` if there are none. Unless the schema `is_steady`,
/// true at every step, the patterns stay as well.
pub fn tabulate(mut rule: Rule, job: &Job, possible: &Graph, is_steady: bool) -> Option<Rule> {
    if !rule.is_built_in() {
        return Some(rule);
    }
    // A match that shows a contradiction leaves one of its terms for the message.
    let witness = rule.body.iter().filter_map(|clause| clause.plain_atom()?.terms[0].slot()).last();
    if let (Some(slot), [subject, HeadTerm::Arg(Arg::Constant(INCONSISTENCY)), _]) = (witness, &mut rule.heads[0].terms)
    {
        *subject = HeadTerm::Arg(Arg::Slot(slot));
    }
    let (schema, rest) = split(&rule, &job.terms);
    if schema.clauses.is_empty() {
        return Some(rule);
    }
    let is_read = |slot: &Slot| {
        let in_heads = rule.heads.iter().any(|head| head.slots().contains(slot)) || rule.frontier.contains(slot);
        !is_steady || in_heads || rest.uses.needs.contains(slot) || rest.uses.writes.contains(slot)
    };
    let slots = Vec::from_iter(
        schema.uses.writes.iter().copied().filter(|slot| rule.names[*slot] != vocab::AN && is_read(slot)),
    );
    let (mut builder, budget) = (Builder::continuing(&rule), Budget::default());
    let select = TableKind::Select {
        body: schema.clone(),
        slots: slots.clone(),
        order: Vec::new(),
        is_distinct: true,
        offset: 0,
        limit: usize::MAX,
    };
    let select = builder.table(select, slots.iter().map(|&slot| (slot, false)).collect());
    let found = Planner::new(&World::bare(&job.terms, possible, &job.statements, &budget), rule.width).rows(&select);
    let rows = Vec::from_iter(
        (0..found.len()).map(|at| Vec::from_iter(found.row(at).iter().map(|value| value.id(&job.terms)))),
    );
    let columns =
        slots.iter().enumerate().map(|(at, &slot)| (slot, rows.iter().all(|row| row[at].is_some()))).collect();
    let values = Clause::Table(builder.table(TableKind::Values(Some(rows).filter(|own| !own.is_empty())?), columns));
    let clauses = [values].into_iter().chain(rest.iter().chain(schema.iter().filter(|_| !is_steady)).cloned());
    Some(builder.variant(&rule, Body::new(clauses.collect()), rule.heads.clone()))
}

/// The clauses that are only about the schema, and the others.
fn split(rule: &Rule, terms: &Dictionary) -> (Body, Body) {
    let reads_schema = |clause: &Clause| {
        let reads = Body::new(vec![clause.clone()]).reads();
        let is_names =
            |key| rule.equality() == Some(Equality::Predicate) && key == model::Key::Property(vocab::SAME_AS);
        (
            reads.iter().all(|read| read.atom.is_none() || is_schema(read.key, terms) || is_names(read.key)),
            !reads.is_empty(),
        )
    };
    let conjuncts = rule.body.iter().flat_map(|clause| match clause {
        Clause::Filter(Expr::And(parts)) => parts.iter().cloned().map(Clause::Filter).collect(),
        _ => vec![clause.clone()],
    });
    let (mut schema, mut rest): (Vec<_>, Vec<_>) =
        conjuncts.partition(|clause| !matches!(clause, Clause::Filter(_)) && reads_schema(clause) == (true, true));
    let written = Body::new(schema.clone()).uses.writes;
    schema.extend(rest.extract_if(.., |clause| {
        let needs = clause.uses().needs;
        matches!(clause, Clause::Filter(_))
            && reads_schema(clause).0
            && !needs.is_empty()
            && needs.iter().all(|slot| written.contains(slot))
    }));
    (Body::new(schema), Body::new(rest))
}
