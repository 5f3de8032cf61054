//! The library's API as it was released. If this file stops compiling, so may a user's program.
//!
//! It names each function with its signature, each field and variant, and each trait of each type, `Send` and the other
//! automatic ones too. Tools such as `cargo-semver-checks` do not follow an item that is exported again from another
//! crate, as many of ours are. Add to it at each release, and never change or remove a line.

#![allow(dead_code, dropping_copy_types, reason = "compiling is the test")]
#![allow(clippy::needless_lifetimes, clippy::extra_unused_lifetimes, clippy::single_match, reason = "as released")]

use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::model::*;
use annolog::oxigraph::sparql::QueryResults;
use annolog::*;
use std::fmt::{Debug, Display};
use std::io::{Read, Write};
use std::ops::RangeBounds;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{borrow::Borrow, hash::Hash, num::NonZeroU64, path::Path, sync::Arc, time::Duration};

macro_rules! implements {
    ($own:ty: $($traits:tt)*) => {
        const _: () = { const fn has<T: $($traits)*>() {} has::<$own>() };
    };
}

mod axiom {
    use super::*;
    fn fields(it: Axiom) {
        let _: Triple = it.triple;
        let _: String = it.text;
        let _: Option<String> = it.id;
        let _: String = it.file;
        let _: bool = it.is_uncertain;
    }
    implements!(Axiom: Clone + Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod bound {
    use super::*;
    const TRUE: Bound = Bound::TRUE;
    const FALSE: Bound = Bound::FALSE;
    const UNKNOWN: Bound = Bound::UNKNOWN;
    fn new(lower: f64, upper: f64) -> Option<Bound> {
        Bound::new(lower, upper)
    }
    fn lower(it: Bound) -> f64 {
        Bound::lower(it)
    }
    fn upper(it: Bound) -> f64 {
        Bound::upper(it)
    }
    implements!(Bound: Clone + Debug + Display + Hash + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod candidate {
    use super::*;
    fn fields(it: Candidate) {
        let _: Term = it.term;
        let _: f64 = it.score;
        let _: Arc<str> = it.rule;
    }
    implements!(Candidate: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod change {
    use super::*;
    fn fields(it: Change) {
        let _: Triple = it.triple;
        let _: Bound = it.before;
        let _: Bound = it.after;
    }
    implements!(Change: Clone + Debug + PartialEq + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod check {
    use super::*;
    fn is_satisfiable(it: &Check) -> bool {
        Check::is_satisfiable(it)
    }
    fn is_complete(it: &Check) -> bool {
        Check::is_complete(it)
    }
    fn worlds(it: &Check) -> impl Iterator<Item = World> + use<'_> {
        Check::worlds(it)
    }
    fn clash(it: &Check) -> Option<&Clash> {
        Check::clash(it)
    }
    fn unsatisfiable_classes(it: &Check) -> Vec<NamedNode> {
        Check::unsatisfiable_classes(it)
    }
    fn axioms_behind_unsatisfiable_classes(it: &Check) -> Vec<Vec<Axiom>> {
        Check::axioms_behind_unsatisfiable_classes(it)
    }
    fn lists_all_unsatisfiable_classes(it: &Check) -> bool {
        Check::lists_all_unsatisfiable_classes(it)
    }
    fn warnings(it: &Check) -> &[String] {
        Check::warnings(it)
    }
    fn leniency(it: &Check) -> Option<String> {
        Check::leniency(it)
    }
    fn write_json(it: &Check, writer: impl Write) -> Result<(), Error> {
        Check::write_json(it, writer)
    }
    implements!(Check: Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod check_options {
    use super::*;
    fn new() -> CheckOptions {
        CheckOptions::new()
    }
    fn strict(it: CheckOptions, strict: bool) -> CheckOptions {
        CheckOptions::strict(it, strict)
    }
    fn timeout(it: CheckOptions, timeout: Duration) -> CheckOptions {
        CheckOptions::timeout(it, timeout)
    }
    fn method(it: CheckOptions, method: Method) -> CheckOptions {
        CheckOptions::method(it, method)
    }
    implements!(CheckOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod clash {
    use super::*;
    fn fields(it: Clash) {
        let _: Vec<String> = it.constraints;
        let _: Vec<Vec<Axiom>> = it.chains;
        let _: Vec<(Vec<Axiom>, Axiom)> = it.entailments;
        let _: String = it.conclusion;
    }
    implements!(Clash: Clone + Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod conflict {
    use super::*;
    fn fields(it: Conflict) {
        let _: Triple = it.triple;
        let _: u64 = it.step;
        let _: [Bound; 2] = it.bounds;
    }
    implements!(Conflict: Clone + Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod edge {
    use super::*;
    fn fields(it: Edge) {
        let _: Term = it.subject;
        let _: Option<NamedNode> = it.predicate;
        let _: Term = it.object;
        let _: f64 = it.positive;
        let _: f64 = it.negative;
        let _: f64 = it.frequency;
        let _: f64 = it.confidence;
    }
    implements!(Edge: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod edges {
    use super::*;
    fn len(it: &Edges) -> usize {
        Edges::len(it)
    }
    fn is_empty(it: &Edges) -> bool {
        Edges::is_empty(it)
    }
    fn iter(it: &Edges) -> impl Iterator<Item = Edge> + use<'_> {
        Edges::iter(it)
    }
    fn is_partial(it: &Edges) -> bool {
        Edges::is_partial(it)
    }
    fn warnings(it: &Edges) -> &[String] {
        Edges::warnings(it)
    }
    fn abbreviate<'a>(it: &Edges, term: impl Into<TermRef<'a>>) -> String {
        Edges::abbreviate(it, term)
    }
    implements!(Edges: RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod edit {
    use super::*;
    fn new<'a>() -> Edit<'a> {
        Edit::new()
    }
    fn sparql<'a>(it: Edit<'a>, update: Source<'a>) -> Edit<'a> {
        Edit::sparql(it, update)
    }
    fn clear<'a>(it: Edit<'a>, graph: impl Into<GraphName>) -> Edit<'a> {
        Edit::clear(it, graph)
    }
    fn load<'a>(it: Edit<'a>, source: Source<'a>, graph: impl Into<GraphName>) -> Edit<'a> {
        Edit::load(it, source, graph)
    }
    fn reading<'a>(it: Edit<'a>, options: QueryOptions) -> Edit<'a> {
        Edit::reading(it, options)
    }
    implements!(Edit<'static>: Default + Unpin);
}

mod error {
    use super::*;
    fn variants(it: Error) {
        match it {
            Error::Read { file, cause, .. } => {
                drop::<(String, Box<dyn std::error::Error + Send + Sync>)>((file, cause))
            }
            Error::Write(part) => drop::<std::io::Error>(part),
            Error::Syntax { file, line, column, message, .. } => {
                drop::<(String, u64, u64, String)>((file, line, column, message))
            }
            Error::Statement { file, statement, message, .. } => {
                drop::<(String, String, String)>((file, statement, message))
            }
            Error::Rule { rule, message, .. } => drop::<(String, String)>((rule, message)),
            Error::Query { file, message, .. } => drop::<(String, String)>((file, message)),
            Error::InvalidOption(part) => drop::<String>(part),
            Error::Conflicts(part) => drop::<Vec<Conflict>>(part),
            Error::Inconsistent(part) => drop::<Vec<Inconsistency>>(part),
            Error::Unsatisfiable(part) => drop::<Box<Clash>>(part),
            Error::Undecided(part) => drop::<String>(part),
            Error::Periodic { period, .. } => drop::<(u64,)>((period,)),
            Error::Interrupted => {}
            Error::Store { directory, message, .. } => drop::<(String, String)>((directory, message)),
            Error::Limit { rule, message, .. } => drop::<(Option<String>, String)>((rule, message)),
            _ => {}
        }
    }
    implements!(Error: Debug + Display + std::error::Error + Send + Sync + Unpin);
}

mod evidence_graph {
    use super::*;
    fn evaluate(it: &EvidenceGraph, expression: &str, options: &EvidenceOptions) -> Result<Edges, Error> {
        EvidenceGraph::evaluate(it, expression, options)
    }
    fn properties(it: &EvidenceGraph, options: &EvidenceOptions) -> Result<Edges, Error> {
        EvidenceGraph::properties(it, options)
    }
    implements!(EvidenceGraph: RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod evidence_options {
    use super::*;
    fn new() -> EvidenceOptions {
        EvidenceOptions::new()
    }
    fn from(it: EvidenceOptions, node: impl Into<String>) -> EvidenceOptions {
        EvidenceOptions::from(it, node)
    }
    fn budget(it: EvidenceOptions, edges: u64) -> EvidenceOptions {
        EvidenceOptions::budget(it, edges)
    }
    fn max_triples(it: EvidenceOptions, edges: u64) -> EvidenceOptions {
        EvidenceOptions::max_triples(it, edges)
    }
    implements!(EvidenceOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod explain_options {
    use super::*;
    fn new() -> ExplainOptions {
        ExplainOptions::new()
    }
    fn at(it: ExplainOptions, step: u64) -> ExplainOptions {
        ExplainOptions::at(it, step)
    }
    fn depth(it: ExplainOptions, levels: usize) -> ExplainOptions {
        ExplainOptions::depth(it, levels)
    }
    fn interrupt(it: ExplainOptions, interrupt: Interrupt) -> ExplainOptions {
        ExplainOptions::interrupt(it, interrupt)
    }
    implements!(ExplainOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod explanation {
    use super::*;
    fn holds(it: &Explanation) -> bool {
        Explanation::holds(it)
    }
    fn warnings(it: &Explanation) -> &[String] {
        Explanation::warnings(it)
    }
    fn write_json(it: &Explanation, writer: impl Write) -> Result<(), Error> {
        Explanation::write_json(it, writer)
    }
    fn write_dot(it: &Explanation, writer: impl Write) -> Result<(), Error> {
        Explanation::write_dot(it, writer)
    }
    implements!(Explanation: Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod inconsistency {
    use super::*;
    fn fields(it: Inconsistency) {
        let _: String = it.rule;
        let _: u64 = it.step;
        let _: Vec<Triple> = it.statements;
    }
    implements!(Inconsistency: Clone + Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod inference {
    use super::*;
    fn input_graph<'r>(it: &'r Inference, graph: GraphNameRef<'_>) -> impl Iterator<Item = Triple> + use<'r> {
        Inference::input_graph(it, graph)
    }
    fn edit(it: &Inference, edit: Edit<'_>) -> Result<Inference, Error> {
        Inference::edit(it, edit)
    }
    fn explain(it: &Inference, triple: &str, options: &ExplainOptions) -> Result<Explanation, Error> {
        Inference::explain(it, triple, options)
    }
    fn write_trace(it: &Inference, writer: impl Write) -> Result<(), Error> {
        Inference::write_trace(it, writer)
    }
    fn reasoner(it: &Inference) -> Reasoner {
        Inference::reasoner(it)
    }
    fn options(it: &Inference) -> &RunOptions {
        Inference::options(it)
    }
    fn prefixes(it: &Inference) -> impl Iterator<Item = (&str, &str)> {
        Inference::prefixes(it)
    }
    fn inconsistencies(it: &Inference) -> &[Inconsistency] {
        Inference::inconsistencies(it)
    }
    fn first_step(it: &Inference) -> u64 {
        Inference::first_step(it)
    }
    fn last_step(it: &Inference) -> u64 {
        Inference::last_step(it)
    }
    fn is_settled(it: &Inference) -> bool {
        Inference::is_settled(it)
    }
    fn bound<'a>(it: &Inference, triple: impl Into<TripleRef<'a>>, step: u64) -> Result<Bound, Error> {
        Inference::bound(it, triple, step)
    }
    fn conflicts(it: &Inference) -> &[Conflict] {
        Inference::conflicts(it)
    }
    fn warnings(it: &Inference) -> &[String] {
        Inference::warnings(it)
    }
    fn stats(it: &Inference) -> &Stats {
        Inference::stats(it)
    }
    fn abbreviate<'a>(it: &Inference, term: impl Into<TermRef<'a>>) -> String {
        Inference::abbreviate(it, term)
    }
    fn statements<'r>(it: &'r Inference, options: &OutputOptions) -> impl Iterator<Item = Statement> + use<'r> {
        Inference::statements(it, options)
    }
    fn quads<'r>(it: &'r Inference, options: &OutputOptions) -> impl Iterator<Item = Quad> + use<'r> {
        Inference::quads(it, options)
    }
    #[cfg(feature = "sophia")]
    fn sophia_quads<'r>(it: &'r Inference, options: &OutputOptions) -> impl sophia_api::source::QuadSource + use<'r> {
        Inference::sophia_quads(it, options)
    }
    fn write(it: &Inference, writer: impl Write, format: RdfFormat, options: &OutputOptions) -> Result<(), Error> {
        Inference::write(it, writer, format, options)
    }
    fn write_tsv(it: &Inference, writer: impl Write, options: &OutputOptions) -> Result<(), Error> {
        Inference::write_tsv(it, writer, options)
    }
    fn write_to_store(it: &Inference, store: &oxigraph::store::Store, options: &OutputOptions) -> Result<(), Error> {
        Inference::write_to_store(it, store, options)
    }
    fn graph_name(it: &Inference) -> NamedNodeRef<'_> {
        Inference::graph_name(it)
    }
    fn query(it: &Inference, query: Source<'_>, options: &QueryOptions) -> Result<QueryResults<'static>, Error> {
        Inference::query(it, query, options)
    }
    implements!(Inference: Debug + Send + Sync + Unpin);
}

mod interrupt {
    use super::*;
    fn new() -> Interrupt {
        Interrupt::new()
    }
    fn raise(it: &Interrupt) {
        Interrupt::raise(it)
    }
    fn is_raised(it: &Interrupt) -> bool {
        Interrupt::is_raised(it)
    }
    implements!(Interrupt: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod method {
    use super::*;
    fn variants(it: Method) {
        match it {
            Method::Auto => {}
            Method::Columns => {}
            Method::Potentials => {}
            _ => {}
        }
    }
    implements!(Method: Clone + Debug + Default + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod metrics {
    use super::*;
    fn fields(it: Metrics) {
        let _: f64 = it.hits_at_1;
        let _: f64 = it.hits_at_3;
        let _: f64 = it.hits_at_10;
        let _: f64 = it.mrr;
        let _: f64 = it.precision;
        let _: f64 = it.recall;
    }
    fn of<'a>(questions: impl IntoIterator<Item = &'a Question>) -> Metrics {
        Metrics::of(questions)
    }
    implements!(Metrics: Clone + Debug + Copy + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod on_conflict {
    use super::*;
    fn variants(it: OnConflict) {
        match it {
            OnConflict::Unknown => {}
            OnConflict::Override => {}
            OnConflict::Fail => {}
            _ => {}
        }
    }
    implements!(OnConflict: Clone + Debug + Default + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod output_options {
    use super::*;
    fn new() -> OutputOptions {
        OutputOptions::new()
    }
    fn all(it: OutputOptions, all: bool) -> OutputOptions {
        OutputOptions::all(it, all)
    }
    fn reification(it: OutputOptions, reification: Reification) -> OutputOptions {
        OutputOptions::reification(it, reification)
    }
    implements!(OutputOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod probability {
    use super::*;
    fn fields(it: Probability) {
        let _: Bound = it.bound;
        let _: bool = it.is_complete;
        let _: Vec<String> = it.warnings;
    }
    implements!(Probability: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod profile {
    use super::*;
    fn variants(it: Profile) {
        match it {
            Profile::Rdfs => {}
            Profile::OwlRl => {}
            _ => {}
        }
    }
    implements!(Profile: Clone + Debug + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod progress {
    use super::*;
    fn variants<'a>(it: Progress<'a>) {
        match it {
            Progress::Loading { name, bytes, total, .. } => drop::<(&'a str, u64, Option<u64>)>((name, bytes, total)),
            Progress::Reasoning { step, round, triples, .. } => drop::<(u64, u64, u64)>((step, round, triples)),
            _ => {}
        }
    }
    implements!(Progress<'static>: Clone + Debug + Copy + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod query_options {
    use super::*;
    fn new() -> QueryOptions {
        QueryOptions::new()
    }
    fn at(it: QueryOptions, step: u64) -> QueryOptions {
        QueryOptions::at(it, step)
    }
    fn min_lower(it: QueryOptions, lower: f64) -> QueryOptions {
        QueryOptions::min_lower(it, lower)
    }
    fn union(it: QueryOptions, union: bool) -> QueryOptions {
        QueryOptions::union(it, union)
    }
    fn dataset(it: QueryOptions, default: Vec<NamedNode>, named: Vec<NamedNode>) -> QueryOptions {
        QueryOptions::dataset(it, default, named)
    }
    fn interrupt(it: QueryOptions, interrupt: Interrupt) -> QueryOptions {
        QueryOptions::interrupt(it, interrupt)
    }
    fn share_memory(it: QueryOptions, queries: usize) -> QueryOptions {
        QueryOptions::share_memory(it, queries)
    }
    implements!(QueryOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod question {
    use super::*;
    fn fields(it: Question) {
        let _: Triple = it.triple;
        let _: bool = it.asks_subject;
        let _: Option<f64> = it.rank;
        let _: Vec<Candidate> = it.candidates;
    }
    implements!(Question: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod rank_options {
    use super::*;
    fn new() -> RankOptions {
        RankOptions::new()
    }
    fn steps(it: RankOptions, steps: u64) -> RankOptions {
        RankOptions::steps(it, steps)
    }
    fn top(it: RankOptions, top: usize) -> RankOptions {
        RankOptions::top(it, top)
    }
    implements!(RankOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod ranking {
    use super::*;
    fn fields(it: Ranking) {
        let _: Vec<Question> = it.questions;
        let _: Vec<String> = it.warnings;
    }
    implements!(Ranking: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod read_options {
    use super::*;
    fn new() -> ReadOptions {
        ReadOptions::new()
    }
    fn names(it: ReadOptions, namespace: impl Into<String>) -> ReadOptions {
        ReadOptions::names(it, namespace)
    }
    fn lenient(it: ReadOptions, lenient: bool) -> ReadOptions {
        ReadOptions::lenient(it, lenient)
    }
    fn dynamic_graph(it: ReadOptions, dynamic: bool) -> ReadOptions {
        ReadOptions::dynamic_graph(it, dynamic)
    }
    fn infer_edges(it: ReadOptions, infer: bool) -> ReadOptions {
        ReadOptions::infer_edges(it, infer)
    }
    fn ground_rules(it: ReadOptions, ground: bool) -> ReadOptions {
        ReadOptions::ground_rules(it, ground)
    }
    fn min_confidence(it: ReadOptions, confidence: f64) -> ReadOptions {
        ReadOptions::min_confidence(it, confidence)
    }
    implements!(ReadOptions: Clone + Debug + Default + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod reasoner {
    use super::*;
    fn repair(it: &Reasoner, options: &CheckOptions) -> Result<Repair, Error> {
        Reasoner::repair(it, options)
    }
    fn classify(it: &Reasoner) -> Result<Taxonomy, Error> {
        Reasoner::classify(it)
    }
    fn check(it: &Reasoner, options: &CheckOptions) -> Result<Check, Error> {
        Reasoner::check(it, options)
    }
    fn bounds(it: &Reasoner, axiom: &str, options: &CheckOptions) -> Result<Probability, Error> {
        Reasoner::bounds(it, axiom, options)
    }
    fn rank(
        it: &Reasoner,
        test: Source<'_>,
        valid: Option<Source<'_>>,
        options: &RankOptions,
    ) -> Result<Ranking, Error> {
        Reasoner::rank(it, test, valid, options)
    }
    fn evidence(it: &Reasoner) -> Result<EvidenceGraph, Error> {
        Reasoner::evidence(it)
    }
    fn justify(it: &Reasoner, axiom: &str) -> Result<Explanation, Error> {
        Reasoner::justify(it, axiom)
    }
    fn new() -> Reasoner {
        Reasoner::new()
    }
    fn set_read_options(it: &mut Reasoner, options: ReadOptions) -> Result<(), Error> {
        Reasoner::set_read_options(it, options)
    }
    fn read_options(it: &Reasoner) -> &ReadOptions {
        Reasoner::read_options(it)
    }
    fn remove_rules(it: &mut Reasoner, name: &str) {
        Reasoner::remove_rules(it, name)
    }
    fn load_facts(it: &mut Reasoner, source: Source<'_>) -> Result<(), Error> {
        Reasoner::load_facts(it, source)
    }
    fn load(it: &mut Reasoner, source: Source<'_>) -> Result<(), Error> {
        Reasoner::load(it, source)
    }
    fn load_quads(
        it: &mut Reasoner,
        name: &str,
        quads: impl IntoIterator<Item = impl Borrow<Quad>>,
    ) -> Result<(), Error> {
        Reasoner::load_quads(it, name, quads)
    }
    fn load_store(it: &mut Reasoner, name: &str, store: &oxigraph::store::Store) -> Result<(), Error> {
        Reasoner::load_store(it, name, store)
    }
    #[cfg(feature = "sophia")]
    fn load_sophia(it: &mut Reasoner, name: &str, source: impl sophia_api::source::QuadSource) -> Result<(), Error> {
        Reasoner::load_sophia(it, name, source)
    }
    fn add_rules(it: &mut Reasoner, source: Source<'_>) -> Result<(), Error> {
        Reasoner::add_rules(it, source)
    }
    fn add_paths(it: &mut Reasoner, source: Source<'_>) -> Result<(), Error> {
        Reasoner::add_paths(it, source)
    }
    fn set_passes(it: &mut Reasoner, passes: u32) {
        Reasoner::set_passes(it, passes)
    }
    fn set_horizon(it: &mut Reasoner, horizon: f64) {
        Reasoner::set_horizon(it, horizon)
    }
    fn add_function(
        it: &mut Reasoner,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) {
        Reasoner::add_function(it, name, function)
    }
    fn add_aggregate(
        it: &mut Reasoner,
        name: NamedNode,
        aggregate: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) {
        Reasoner::add_aggregate(it, name, aggregate)
    }
    fn on_progress(it: &mut Reasoner, observer: impl Fn(Progress<'_>) + Send + Sync + 'static) {
        Reasoner::on_progress(it, observer)
    }
    fn prefixes(it: &Reasoner) -> impl Iterator<Item = (&str, &str)> {
        Reasoner::prefixes(it)
    }
    fn abbreviate<'a>(it: &Reasoner, term: impl Into<TermRef<'a>>) -> String {
        Reasoner::abbreviate(it, term)
    }
    fn set_interrupt(it: &mut Reasoner, interrupt: Interrupt) {
        Reasoner::set_interrupt(it, interrupt)
    }
    fn run(it: &Reasoner, options: &RunOptions) -> Result<Inference, Error> {
        Reasoner::run(it, options)
    }
    fn simulate(it: &Reasoner, options: &RunOptions) -> Result<Simulation, Error> {
        Reasoner::simulate(it, options)
    }
    implements!(Reasoner: Clone + Default + Send + Sync + Unpin);
}

mod reification {
    use super::*;
    fn variants(it: Reification) {
        match it {
            Reification::Rdf12 => {}
            Reification::Rdf11 => {}
            _ => {}
        }
    }
    implements!(Reification: Clone + Debug + Default + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod repair {
    use super::*;
    fn fields(it: Repair) {
        let _: Vec<(Axiom, f64)> = it.dropped;
        let _: bool = it.is_complete;
        let _: Vec<String> = it.warnings;
    }
    implements!(Repair: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod rule_stats {
    use super::*;
    fn fields(it: RuleStats) {
        let _: String = it.name;
        let _: Duration = it.time;
        let _: u64 = it.changes;
    }
    implements!(RuleStats: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod run_options {
    use super::*;
    fn new() -> RunOptions {
        RunOptions::new()
    }
    fn profile(it: RunOptions, profile: Profile) -> RunOptions {
        RunOptions::profile(it, profile)
    }
    fn trivial(it: RunOptions, trivial: bool) -> RunOptions {
        RunOptions::trivial(it, trivial)
    }
    fn steps(it: RunOptions, last: u64) -> RunOptions {
        RunOptions::steps(it, last)
    }
    fn persistent(it: RunOptions, persistent: bool) -> RunOptions {
        RunOptions::persistent(it, persistent)
    }
    fn update(it: RunOptions, update: Update) -> RunOptions {
        RunOptions::update(it, update)
    }
    fn on_conflict(it: RunOptions, policy: OnConflict) -> RunOptions {
        RunOptions::on_conflict(it, policy)
    }
    fn propagate(it: RunOptions, t_norm: TNorm) -> RunOptions {
        RunOptions::propagate(it, t_norm)
    }
    fn until_changes(it: RunOptions, triples: u64) -> RunOptions {
        RunOptions::until_changes(it, triples)
    }
    fn until_delta(it: RunOptions, delta: f64) -> RunOptions {
        RunOptions::until_delta(it, delta)
    }
    fn max_triples(it: RunOptions, triples: u64) -> RunOptions {
        RunOptions::max_triples(it, triples)
    }
    fn max_rounds(it: RunOptions, rounds: u64) -> RunOptions {
        RunOptions::max_rounds(it, rounds)
    }
    fn graph(it: RunOptions, name: NamedNode) -> RunOptions {
        RunOptions::graph(it, name)
    }
    implements!(RunOptions: Clone + Debug + Default + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod simulation {
    use super::*;
    fn keep_last(it: &mut Simulation, steps: NonZeroU64) {
        Simulation::keep_last(it, steps)
    }
    fn set_interrupt(it: &mut Simulation, interrupt: Interrupt) {
        Simulation::set_interrupt(it, interrupt)
    }
    fn next_step(it: &Simulation) -> u64 {
        Simulation::next_step(it)
    }
    fn add_fact<'a>(
        it: &mut Simulation,
        triple: impl Into<TripleRef<'a>>,
        bound: Bound,
        steps: impl RangeBounds<u64>,
    ) -> Result<(), Error> {
        Simulation::add_fact(it, triple, bound, steps)
    }
    fn add_facts(it: &mut Simulation, source: Source<'_>) -> Result<(), Error> {
        Simulation::add_facts(it, source)
    }
    fn add_rules(it: &mut Simulation, source: Source<'_>) -> Result<(), Error> {
        Simulation::add_rules(it, source)
    }
    fn advance(it: &mut Simulation) -> Result<u64, Error> {
        Simulation::advance(it)
    }
    fn reset(it: &mut Simulation) {
        Simulation::reset(it)
    }
    fn bound<'a>(it: &Simulation, triple: impl Into<TripleRef<'a>>) -> Bound {
        Simulation::bound(it, triple)
    }
    fn is_static<'a>(it: &Simulation, triple: impl Into<TripleRef<'a>>) -> bool {
        Simulation::is_static(it, triple)
    }
    fn pending_delays(it: &mut Simulation) -> Result<Vec<u64>, Error> {
        Simulation::pending_delays(it)
    }
    fn matches(
        it: &Simulation,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Vec<(Triple, Bound)> {
        Simulation::matches(it, subject, predicate, object)
    }
    fn changes(it: &Simulation) -> Vec<Change> {
        Simulation::changes(it)
    }
    fn conflicts(it: &Simulation) -> &[Conflict] {
        Simulation::conflicts(it)
    }
    fn prefixes(it: &Simulation) -> impl Iterator<Item = (&str, &str)> {
        Simulation::prefixes(it)
    }
    fn abbreviate<'a>(it: &Simulation, term: impl Into<TermRef<'a>>) -> String {
        Simulation::abbreviate(it, term)
    }
    fn result(it: &Simulation) -> Result<Inference, Error> {
        Simulation::result(it)
    }
    implements!(Simulation: Clone + Debug + Send + Sync + Unpin);
}

mod source {
    use super::*;
    fn file<'a>(path: impl AsRef<Path>) -> Source<'a> {
        Source::file(path)
    }
    fn text<'a>(name: impl Into<String>, text: &'a str) -> Source<'a> {
        Source::text(name, text)
    }
    fn reader<'a>(name: impl Into<String>, reader: impl Read + 'a) -> Source<'a> {
        Source::reader(name, reader)
    }
    fn with_format<'a>(it: Source<'a>, format: RdfFormat) -> Source<'a> {
        Source::with_format(it, format)
    }
    fn with_base<'a>(it: Source<'a>, iri: impl Into<String>) -> Source<'a> {
        Source::with_base(it, iri)
    }
    implements!(Source<'static>: Unpin);
}

mod statement {
    use super::*;
    fn fields(it: Statement) {
        let _: Triple = it.triple;
        let _: Bound = it.bound;
        let _: Option<u64> = it.from;
        let _: Option<u64> = it.until;
    }
    implements!(Statement: Clone + Debug + PartialEq + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod stats {
    use super::*;
    fn fields(it: Stats) {
        let _: u64 = it.input_statements;
        let _: u64 = it.known_triples;
        let _: u64 = it.rounds;
        let _: Vec<RuleStats> = it.rules;
        let _: bool = it.is_incremental;
    }
    implements!(Stats: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod store {
    use super::*;
    fn open(directory: impl AsRef<Path>) -> Result<Store, Error> {
        Store::open(directory)
    }
    fn read(directory: impl AsRef<Path>) -> Result<Inference, Error> {
        Store::read(directory)
    }
    fn result(it: &Store) -> Option<&Arc<Inference>> {
        Store::result(it)
    }
    fn save(it: &mut Store, result: Inference) -> Result<&Arc<Inference>, Error> {
        Store::save(it, result)
    }
    fn edit<'s>(it: &'s mut Store, edit: Edit<'_>) -> Result<&'s Arc<Inference>, Error> {
        Store::edit(it, edit)
    }
    implements!(Store: Send + Sync + Unpin);
}

mod t_norm {
    use super::*;
    fn variants(it: TNorm) {
        match it {
            TNorm::Min => {}
            TNorm::Product => {}
            TNorm::Lukasiewicz => {}
            _ => {}
        }
    }
    implements!(TNorm: Clone + Debug + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod taxonomy {
    use super::*;
    fn triples(it: &Taxonomy) -> impl Iterator<Item = Triple> + use<'_> {
        Taxonomy::triples(it)
    }
    fn write(it: &Taxonomy, writer: impl Write, format: RdfFormat) -> Result<(), Error> {
        Taxonomy::write(it, writer, format)
    }
    fn is_complete(it: &Taxonomy) -> bool {
        Taxonomy::is_complete(it)
    }
    fn warnings(it: &Taxonomy) -> &[String] {
        Taxonomy::warnings(it)
    }
    implements!(Taxonomy: Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod update {
    use super::*;
    fn variants(it: Update) {
        match it {
            Update::Intersect => {}
            Update::Override => {}
            _ => {}
        }
    }
    implements!(Update: Clone + Debug + Default + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod world {
    use super::*;
    fn fields(it: World) {
        let _: f64 = it.probability;
        let _: Vec<String> = it.dropped;
    }
    implements!(World: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}
