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
use annolog::oxigraph::sparql::{QuerySolutionIter, results::QueryResultsFormat};
use annolog::*;
use std::fmt::{Debug, Display};
use std::io::{Read, Write};
use std::ops::RangeBounds;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{borrow::Borrow, hash::Hash, num::NonZeroU64, path::Path, sync::Arc, time::Duration};
use std::{path::PathBuf, str::FromStr};

macro_rules! implements {
    ($own:ty: $($traits:tt)*) => {
        const _: () = { const fn has<T: $($traits)*>() {} has::<$own>() };
    };
}

mod assert_options {
    use super::*;
    fn new() -> AssertOptions {
        AssertOptions::new()
    }
    fn reduce(it: AssertOptions, reduce: bool) -> AssertOptions {
        AssertOptions::reduce(it, reduce)
    }
    fn merge_imports(it: AssertOptions, merge_imports: bool) -> AssertOptions {
        AssertOptions::merge_imports(it, merge_imports)
    }
    implements!(AssertOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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
    fn more_fields(it: Axiom) {
        let _: String = it.manchester;
    }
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
    fn is_timed_out(it: &Check) -> bool {
        Check::is_timed_out(it)
    }
    fn can_keep_all(it: &Check) -> Option<bool> {
        Check::can_keep_all(it)
    }
    fn unsatisfiable_properties(it: &Check) -> Vec<NamedNode> {
        Check::unsatisfiable_properties(it)
    }
    fn axioms_behind_unsatisfiable_properties(it: &Check) -> Vec<Vec<Axiom>> {
        Check::axioms_behind_unsatisfiable_properties(it)
    }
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
    fn coherent(it: CheckOptions, coherent: bool) -> CheckOptions {
        CheckOptions::coherent(it, coherent)
    }
    fn certain(it: CheckOptions, certain: bool) -> CheckOptions {
        CheckOptions::certain(it, certain)
    }
    fn independent(it: CheckOptions, independent: bool) -> CheckOptions {
        CheckOptions::independent(it, independent)
    }
    fn properties(it: CheckOptions, properties: bool) -> CheckOptions {
        CheckOptions::properties(it, properties)
    }
    fn logic(it: CheckOptions, logic: Logic) -> CheckOptions {
        CheckOptions::logic(it, logic)
    }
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
    fn more_fields(it: Clash) {
        let _: Vec<(Vec<Axiom>, NamedNode)> = it.incoherences;
    }
}

mod clock {
    use super::*;
    fn tick(it: &Clock) -> Duration {
        Clock::tick(it)
    }
    fn is_dated(it: &Clock) -> bool {
        Clock::is_dated(it)
    }
    fn step(it: &Clock, time: Time) -> Option<u64> {
        Clock::step(it, time)
    }
    fn time(it: &Clock, step: u64) -> Time {
        Clock::time(it, step)
    }
    fn literal(it: &Clock, step: u64) -> Literal {
        Clock::literal(it, step)
    }
    implements!(Clock: Clone + Debug + Default + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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
    fn load_graph<'a>(it: Edit<'a>, source: Source<'a>, graph: impl Into<GraphName>) -> Edit<'a> {
        Edit::load_graph(it, source, graph)
    }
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
    fn more_variants(it: Error) {
        match it {
            Error::Impossible(part) => drop::<String>(part),
            _ => {}
        }
    }
    implements!(Error: From<UnknownRole>);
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
    fn at_time(it: ExplainOptions, time: Time) -> ExplainOptions {
        ExplainOptions::at_time(it, time)
    }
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
    fn root(it: &Explanation) -> ProofNode<'_> {
        Explanation::root(it)
    }
    fn nodes(it: &Explanation) -> impl ExactSizeIterator<Item = ProofNode<'_>> + use<'_> {
        Explanation::nodes(it)
    }
    fn is_decided(it: &Explanation) -> bool {
        Explanation::is_decided(it)
    }
}

mod export {
    use super::*;
    fn write(it: Export, writer: impl Write, format: impl Into<Format>) -> Result<Vec<String>, Error> {
        Export::write(it, writer, format)
    }
    implements!(Export: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod format {
    use super::*;
    fn variants(it: Format) {
        match it {
            Format::Rdf(part) => drop::<RdfFormat>(part),
            Format::Functional => {}
            Format::OwlXml => {}
            Format::Manchester => {}
            Format::Obo => {}
            Format::Alignment => {}
            Format::Sssom => {}
            _ => {}
        }
    }
    implements!(Format: Clone + Debug + From<RdfFormat> + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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

mod independent {
    use super::*;
    fn new() -> Independent {
        Independent::new()
    }
    fn given(it: Independent, turtle: impl Into<String>) -> Independent {
        Independent::given(it, turtle)
    }
    fn samples(it: Independent, worlds: u64) -> Independent {
        Independent::samples(it, worlds)
    }
    fn seed(it: Independent, seed: u64) -> Independent {
        Independent::seed(it, seed)
    }
    fn timeout(it: Independent, timeout: Duration) -> Independent {
        Independent::timeout(it, timeout)
    }
    implements!(Independent: Clone + Debug + Default + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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
    fn clock(it: &Inference) -> Clock {
        Inference::clock(it)
    }
    fn bound_at_time<'a>(it: &Inference, triple: impl Into<TripleRef<'a>>, time: Time) -> Result<Bound, Error> {
        Inference::bound_at_time(it, triple, time)
    }
    fn edit_warnings(it: &Inference) -> &[String] {
        Inference::edit_warnings(it)
    }
    fn count_probabilities<'a>(it: &'a Inference, interrupt: &Interrupt) -> Result<&'a [String], Error> {
        Inference::count_probabilities(it, interrupt)
    }
    fn plan(it: &Inference) -> Result<String, Error> {
        Inference::plan(it)
    }
    fn export(it: &Inference, triples: impl IntoIterator<Item = impl Into<Triple>>) -> Export {
        Inference::export(it, triples)
    }
    fn query_with_warnings(it: &Inference, query: Source<'_>, options: &QueryOptions) -> Result<(QueryResults<'static>, Vec<String>), Error> {
        Inference::query_with_warnings(it, query, options)
    }
    fn query_with_plan(it: &Inference, query: Source<'_>, options: &QueryOptions, plan: &mut String) -> Result<(QueryResults<'static>, Vec<String>), Error> {
        Inference::query_with_plan(it, query, options, plan)
    }
    fn validate(it: &Inference, options: &ValidateOptions) -> Result<Validation, Error> {
        Inference::validate(it, options)
    }
    fn validate_edit(it: &Inference, before: &Inference, options: &ValidateOptions) -> Result<Validation, Error> {
        Inference::validate_edit(it, before, options)
    }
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
    fn hurry(it: &Interrupt) {
        Interrupt::hurry(it)
    }
}

mod invalid_time {
    use super::*;
    implements!(InvalidTime: Debug + Display + std::error::Error + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod learn_options {
    use super::*;
    fn new() -> LearnOptions {
        LearnOptions::new()
    }
    fn time(it: LearnOptions, time: Duration) -> LearnOptions {
        LearnOptions::time(it, time)
    }
    fn paths(it: LearnOptions, paths: u64) -> LearnOptions {
        LearnOptions::paths(it, paths)
    }
    fn seed(it: LearnOptions, seed: u64) -> LearnOptions {
        LearnOptions::seed(it, seed)
    }
    fn max_length(it: LearnOptions, atoms: usize) -> LearnOptions {
        LearnOptions::max_length(it, atoms)
    }
    implements!(LearnOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod learned_rules {
    use super::*;
    fn len(it: &LearnedRules) -> usize {
        LearnedRules::len(it)
    }
    fn warnings(it: &LearnedRules) -> &[String] {
        LearnedRules::warnings(it)
    }
    fn write(it: &LearnedRules, writer: impl Write) -> Result<(), Error> {
        LearnedRules::write(it, writer)
    }
    fn write_sparql(it: &LearnedRules, writer: impl Write) -> Result<(), Error> {
        LearnedRules::write_sparql(it, writer)
    }
    implements!(LearnedRules: Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod length {
    use super::*;
    fn variants(it: Length) {
        match it {
            Length::Steps(part) => drop::<u64>(part),
            Length::Duration(part) => drop::<Duration>(part),
            _ => {}
        }
    }
    implements!(Length: Clone + Debug + FromStr<Err = InvalidTime> + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod logic {
    use super::*;
    fn variants(it: Logic) {
        match it {
            Logic::Auto => {}
            Logic::El => {}
            Logic::Dl => {}
            _ => {}
        }
    }
    implements!(Logic: Clone + Debug + Default + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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

mod on_demand {
    use super::*;
    fn answer(it: &OnDemand) -> Result<(QueryResults<'static>, Vec<String>), Error> {
        OnDemand::answer(it)
    }
    fn messages(it: &OnDemand) -> Vec<String> {
        OnDemand::messages(it)
    }
    fn why_whole(it: &OnDemand) -> Option<&str> {
        OnDemand::why_whole(it)
    }
    implements!(OnDemand: Debug + Send + Sync + Unpin);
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

mod prediction {
    use super::*;
    fn fields(it: Prediction) {
        let _: Term = it.candidate;
        let _: f64 = it.score;
        let _: Arc<str> = it.rule;
        let _: Vec<Triple> = it.premises;
    }
    implements!(Prediction: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod predictions {
    use super::*;
    fn fields(it: Predictions) {
        let _: Vec<Prediction> = it.answers;
        let _: Vec<String> = it.warnings;
    }
    implements!(Predictions: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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
    fn more_variants(it: Profile) {
        match it {
            Profile::OwlDl => {}
            _ => {}
        }
    }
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
    fn more_variants(it: Progress<'_>) {
        match it {
            Progress::Classifying { done, total, .. } => drop::<(u64, u64)>((done, total)),
            _ => {}
        }
    }
}

mod proof_kind {
    use super::*;
    fn variants(it: ProofKind) {
        match it {
            ProofKind::Note => {}
            ProofKind::Statement => {}
            ProofKind::Rule => {}
            ProofKind::Bounds => {}
            ProofKind::Complement => {}
            ProofKind::SameAs => {}
            ProofKind::Evidence => {}
            ProofKind::Path => {}
            ProofKind::Group => {}
            ProofKind::Window => {}
            ProofKind::Absent => {}
            ProofKind::Conflict => {}
            ProofKind::Unknown => {}
            ProofKind::Miss => {}
            ProofKind::Failure => {}
            ProofKind::Premise => {}
            ProofKind::Entailment => {}
            ProofKind::NoEntailment => {}
            ProofKind::Axiom => {}
            ProofKind::Probability => {}
            ProofKind::Coin => {}
            _ => {}
        }
    }
    implements!(ProofKind: );
}

mod proof_node {
    use super::*;
    fn id<'a>(it: ProofNode<'a>) -> usize {
        ProofNode::id(it)
    }
    fn kind<'a>(it: ProofNode<'a>) -> ProofKind {
        ProofNode::kind(it)
    }
    fn children<'a>(it: ProofNode<'a>) -> impl ExactSizeIterator<Item = ProofNode<'a>> + use<'a> {
        ProofNode::children(it)
    }
    fn is_folded<'a>(it: ProofNode<'a>) -> bool {
        ProofNode::is_folded(it)
    }
    fn triple<'a>(it: ProofNode<'a>) -> Option<Triple> {
        ProofNode::triple(it)
    }
    fn bound<'a>(it: ProofNode<'a>) -> Option<Bound> {
        ProofNode::bound(it)
    }
    fn step<'a>(it: ProofNode<'a>) -> Option<u64> {
        ProofNode::step(it)
    }
    fn rule<'a>(it: ProofNode<'a>) -> Option<&'a str> {
        ProofNode::rule(it)
    }
    fn file<'a>(it: ProofNode<'a>) -> Option<&'a str> {
        ProofNode::file(it)
    }
    implements!(ProofNode<'static>: Clone + Debug + Display + Copy + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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
    fn at_time(it: QueryOptions, time: Time) -> QueryOptions {
        QueryOptions::at_time(it, time)
    }
    fn at_all(it: QueryOptions) -> QueryOptions {
        QueryOptions::at_all(it)
    }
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
    fn scoring(it: RankOptions, scoring: Scoring) -> RankOptions {
        RankOptions::scoring(it, scoring)
    }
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
    fn years(it: ReadOptions, years: bool) -> ReadOptions {
        ReadOptions::years(it, years)
    }
    fn map(it: ReadOptions, name: impl Into<String>, role: Role) -> ReadOptions {
        ReadOptions::map(it, name, role)
    }
    fn predicate(it: ReadOptions, name: impl Into<String>) -> ReadOptions {
        ReadOptions::predicate(it, name)
    }
    fn prefix(it: ReadOptions, name: impl Into<String>, namespace: impl Into<String>) -> ReadOptions {
        ReadOptions::prefix(it, name, namespace)
    }
    fn prefixed(it: ReadOptions, prefixed: bool) -> ReadOptions {
        ReadOptions::prefixed(it, prefixed)
    }
    fn context(it: ReadOptions, url: impl Into<String>, file: impl Into<PathBuf>) -> ReadOptions {
        ReadOptions::context(it, url, file)
    }
    fn catalog(it: ReadOptions, file: impl Into<PathBuf>) -> ReadOptions {
        ReadOptions::catalog(it, file)
    }
}

mod reason {
    use super::*;
    fn fields(it: Reason) {
        let _: usize = it.position;
        let _: Option<NamedNode> = it.emptied;
        let _: Vec<Axiom> = it.axioms;
    }
    implements!(Reason: Clone + Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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
    fn classify_with(it: &Reasoner, options: &CheckOptions) -> Result<Taxonomy, Error> {
        Reasoner::classify_with(it, options)
    }
    fn relatives(it: &Reasoner, expression: &str, options: &CheckOptions) -> Result<Relatives, Error> {
        Reasoner::relatives(it, expression, options)
    }
    fn export(it: &Reasoner) -> Result<Export, Error> {
        Reasoner::export(it)
    }
    fn export_merged(it: &Reasoner) -> Result<Export, Error> {
        Reasoner::export_merged(it)
    }
    fn justify_with(it: &Reasoner, axiom: &str, options: &CheckOptions) -> Result<Explanation, Error> {
        Reasoner::justify_with(it, axiom, options)
    }
    fn learn(it: &Reasoner, options: &LearnOptions) -> Result<LearnedRules, Error> {
        Reasoner::learn(it, options)
    }
    fn predict(it: &Reasoner, triple: &str, options: &RankOptions) -> Result<Predictions, Error> {
        Reasoner::predict(it, triple, options)
    }
    fn load_all<'a>(it: &mut Reasoner, sources: impl IntoIterator<Item = Source<'a>>) -> Result<(), Error> {
        Reasoner::load_all(it, sources)
    }
    fn on_demand(it: &Reasoner, query: Source<'_>, run: &RunOptions, options: &QueryOptions) -> Result<OnDemand, Error> {
        Reasoner::on_demand(it, query, run, options)
    }
    fn shapes(it: &Reasoner) -> Result<Shapes, Error> {
        Reasoner::shapes(it)
    }
    fn watch(it: &Reasoner, events: Source<'_>, run: &RunOptions, options: &WatchOptions, out: impl Write, tell: impl FnMut(&str)) -> Result<(), Error> {
        Reasoner::watch(it, events, run, options, out, tell)
    }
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

mod relatives {
    use super::*;
    fn fields(it: Relatives) {
        let _: Vec<NamedNode> = it.equivalents;
        let _: Vec<NamedNode> = it.parents;
        let _: Vec<NamedNode> = it.children;
        let _: Vec<NamedNode> = it.members;
        let _: bool = it.is_complete;
        let _: bool = it.is_timed_out;
        let _: Vec<String> = it.warnings;
    }
    implements!(Relatives: Clone + Debug + Display + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod repair {
    use super::*;
    fn fields(it: Repair) {
        let _: Vec<(Axiom, f64)> = it.dropped;
        let _: bool = it.is_complete;
        let _: Vec<String> = it.warnings;
    }
    implements!(Repair: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
    fn more_fields(it: Repair) {
        let _: Vec<Reason> = it.reasons;
        let _: Option<f64> = it.least_cost;
    }
    fn has_mappings(it: &Repair) -> bool {
        Repair::has_mappings(it)
    }
    fn kept(it: &Repair) -> Export {
        Repair::kept(it)
    }
}

mod role {
    use super::*;
    fn variants(it: Role) {
        match it {
            Role::Subject => {}
            Role::Predicate => {}
            Role::Object => {}
            Role::Value => {}
            Role::Lower => {}
            Role::Upper => {}
            Role::Probability => {}
            Role::From => {}
            Role::Until => {}
            Role::At => {}
            Role::Positive => {}
            Role::Negative => {}
            Role::Source => {}
            Role::Weight => {}
            Role::Ignore => {}
            Role::Choice => {}
            Role::Property => {}
            Role::Name => {}
            _ => {}
        }
    }
    implements!(Role: Clone + Debug + Display + FromStr<Err = UnknownRole> + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod row_format {
    use super::*;
    fn variants(it: RowFormat) {
        match it {
            RowFormat::Standard(part) => drop::<QueryResultsFormat>(part),
            RowFormat::Sheet => {}
            _ => {}
        }
    }
    implements!(RowFormat: Clone + Debug + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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
    fn tick(it: RunOptions, tick: Duration) -> RunOptions {
        RunOptions::tick(it, tick)
    }
    fn start(it: RunOptions, start: Time) -> RunOptions {
        RunOptions::start(it, start)
    }
    fn end(it: RunOptions, end: Time) -> RunOptions {
        RunOptions::end(it, end)
    }
    fn independent(it: RunOptions, settings: Independent) -> RunOptions {
        RunOptions::independent(it, settings)
    }
}

mod scoring {
    use super::*;
    fn variants(it: Scoring) {
        match it {
            Scoring::Max => {}
            Scoring::NoisyOr => {}
            _ => {}
        }
    }
    implements!(Scoring: Clone + Debug + Default + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod shapes {
    use super::*;
    implements!(Shapes: Clone + Debug + Send + Sync + Unpin);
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
    fn advance_to(it: &mut Simulation, time: impl Into<Time>) -> Result<u64, Error> {
        Simulation::advance_to(it, time)
    }
    fn retract<'a>(it: &mut Simulation, triple: impl Into<TripleRef<'a>>) -> Result<(), Error> {
        Simulation::retract(it, triple)
    }
    fn clock(it: &Simulation) -> Clock {
        Simulation::clock(it)
    }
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
    fn edit_if<'a>(it: &'a mut Store, edit: Edit<'_>, is_allowed: impl FnOnce(&Inference) -> bool) -> Result<Option<&'a Arc<Inference>>, Error> {
        Store::edit_if(it, edit, is_allowed)
    }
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
    fn export(it: &Taxonomy) -> Export {
        Taxonomy::export(it)
    }
    fn asserted(it: &Taxonomy, options: &AssertOptions) -> Result<Export, Error> {
        Taxonomy::asserted(it, options)
    }
    fn is_timed_out(it: &Taxonomy) -> bool {
        Taxonomy::is_timed_out(it)
    }
}

mod time {
    use super::*;
    fn parse_with_years(text: &str) -> Result<Time, InvalidTime> {
        Time::parse_with_years(text)
    }
    fn is_date(it: Time) -> bool {
        Time::is_date(it)
    }
    implements!(Time: Clone + Debug + Display + From<u64> + FromStr<Err = InvalidTime> + PartialEq + Copy + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod unknown_role {
    use super::*;
    implements!(UnknownRole: Debug + Display + std::error::Error + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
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

mod validate_options {
    use super::*;
    fn new() -> ValidateOptions {
        ValidateOptions::new()
    }
    fn shapes(it: ValidateOptions, shapes: Shapes) -> ValidateOptions {
        ValidateOptions::shapes(it, shapes)
    }
    fn reading(it: ValidateOptions, reading: QueryOptions) -> ValidateOptions {
        ValidateOptions::reading(it, reading)
    }
    fn proofs(it: ValidateOptions, count: usize) -> ValidateOptions {
        ValidateOptions::proofs(it, count)
    }
    implements!(ValidateOptions: Clone + Debug + Default + Send + Sync + Unpin);
}

mod validation {
    use super::*;
    fn conforms(it: &Validation) -> bool {
        Validation::conforms(it)
    }
    fn has_violations(it: &Validation) -> bool {
        Validation::has_violations(it)
    }
    fn results(it: &Validation) -> impl ExactSizeIterator<Item = Violation> + use<'_> {
        Validation::results(it)
    }
    fn proofs(it: &Validation, position: usize) -> &[Explanation] {
        Validation::proofs(it, position)
    }
    fn warnings(it: &Validation) -> &[String] {
        Validation::warnings(it)
    }
    fn rows(it: &Validation) -> QuerySolutionIter<'_> {
        Validation::rows(it)
    }
    fn write(it: &Validation, writer: impl Write, format: RdfFormat) -> Result<(), Error> {
        Validation::write(it, writer, format)
    }
    implements!(Validation: Debug + Display + Send + Sync + Unpin);
}

mod violation {
    use super::*;
    fn fields(it: Violation) {
        let _: Term = it.focus;
        let _: Option<Term> = it.path;
        let _: Option<Term> = it.value;
        let _: Term = it.shape;
        let _: NamedNode = it.constraint;
        let _: NamedNode = it.severity;
        let _: Vec<Literal> = it.messages;
        let _: Option<(u64, Option<u64>)> = it.span;
    }
    implements!(Violation: Clone + Debug + Hash + PartialEq + Eq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod watch_options {
    use super::*;
    fn new() -> WatchOptions {
        WatchOptions::new()
    }
    fn query(it: WatchOptions, query: impl Into<String>) -> WatchOptions {
        WatchOptions::query(it, query)
    }
    fn lateness(it: WatchOptions, lateness: Length) -> WatchOptions {
        WatchOptions::lateness(it, lateness)
    }
    implements!(WatchOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod world {
    use super::*;
    fn fields(it: World) {
        let _: f64 = it.probability;
        let _: Vec<String> = it.dropped;
    }
    implements!(World: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
}

mod functions {
    use super::*;
    fn write_rows(writer: impl Write, format: RowFormat, rows: QuerySolutionIter<'_>) -> Result<Option<String>, Error> {
        annolog::write_rows(writer, format, rows)
    }
    fn write_triples(writer: impl Write, format: RdfFormat, triples: impl IntoIterator<Item = Triple>) -> Result<(), Error> {
        annolog::write_triples(writer, format, triples)
    }
}

#[allow(unused_imports, reason = "compiling is the test")]
mod modules_by_task {
    use annolog::input::{ReadOptions, Role, Source, UnknownRole};
    use annolog::reasoning::{Conflict, Inconsistency, Independent, OnConflict, Profile, Progress, RuleStats, RunOptions, Stats, TNorm, Update};
    use annolog::results::{Export, Format, OnDemand, OutputOptions, QueryOptions, Reification, RowFormat, Statement, write_rows, write_triples};
    use annolog::proofs::{ExplainOptions, Explanation, ProofKind, ProofNode};
    use annolog::timeline::{Change, Clock, InvalidTime, Length, Simulation, Time, WatchOptions};
    use annolog::ontologies::{AssertOptions, Axiom, Check, CheckOptions, Clash, Logic, Method, Probability, Reason, Relatives, Repair, Taxonomy, World};
    use annolog::shapes::{Shapes, ValidateOptions, Validation, Violation};
    use annolog::paths::{Edge, Edges, EvidenceGraph, EvidenceOptions};
    use annolog::learning::{Candidate, LearnOptions, LearnedRules, Metrics, Prediction, Predictions, Question, RankOptions, Ranking, Scoring};
    use annolog::storage::{Edit, Store};
}
