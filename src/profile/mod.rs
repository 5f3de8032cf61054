//! RDFS and OWL 2 RL: rule files that run on the one engine, beside the user's.

mod coverage;
mod equality;
mod faults;
mod inconsistency;
mod rules;
mod specialize;

pub(crate) use coverage::is_within_rl;
pub(crate) use equality::{Link, Merger, idle_while_merging};
pub use inconsistency::Inconsistency;
pub(crate) use inconsistency::find as find_inconsistencies;

use crate::budget::Budget;
use crate::engine::{self, Finished, Job, RunOptions};
use crate::error::Result;
use crate::eval::{Timeline, World};
use crate::facts::{Input, Statements};
use crate::graph::{Equalities, Graph};
use crate::model::{Bound, Datatype, Dictionary, Id, Key, Kind, Spellings, Triple, vocab};

use crate::program::{Dependencies, Rule, Stratum};

/// A set of built-in rules.
///
/// ```
/// # use annolog::{OutputOptions, Profile, Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:tom> a <urn:Cat> . <urn:Cat> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <urn:Pet> ."))?;
/// let result = reasoner.run(&RunOptions::new().profile(Profile::Rdfs))?;
/// assert_eq!(result.statements(&OutputOptions::new()).count(), 1);
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// RDFS entailment.
    Rdfs,
    /// The OWL 2 RL/RDF rules.
    OwlRl,
}

/// Whether a conclusion goes without saying.
pub(crate) fn is_trivial([subject, predicate, object]: Triple, terms: &Dictionary) -> bool {
    const REFLEXIVE: [u32; 5] = [
        vocab::SAME_AS,
        vocab::SUB_CLASS_OF,
        vocab::EQUIVALENT_CLASS,
        vocab::SUB_PROPERTY_OF,
        vocab::EQUIVALENT_PROPERTY,
    ];
    let is_universal = [vocab::THING, vocab::RESOURCE].contains(&object);
    let is_about_vocabulary = || {
        terms.iri(subject).is_some_and(vocab::is_built_in)
            && (subject == vocab::NOTHING || terms.iri(object).is_some_and(vocab::is_built_in))
    };
    match predicate {
        _ if subject == object && REFLEXIVE.contains(&predicate) => true,
        vocab::TYPE if is_universal || terms.kind(object) == Kind::Blank => true,
        vocab::SUB_CLASS_OF | vocab::DOMAIN | vocab::RANGE if is_universal => true,
        _ => (predicate as usize) < vocab::TERMS.len() && is_about_vocabulary(),
    }
}

/// Whether the trivial conclusions could lead to others.
fn needs_trivial(possible: &Graph, rules: &[Rule], terms: &Dictionary) -> bool {
    let is_rdf = |name| terms.iri(name).is_some_and(|iri| iri.starts_with(vocab::RDF) || iri.starts_with(vocab::RDFS));
    let schema = [
        vocab::SUB_CLASS_OF,
        vocab::SUB_PROPERTY_OF,
        vocab::DOMAIN,
        vocab::RANGE,
        vocab::EQUIVALENT_CLASS,
        vocab::EQUIVALENT_PROPERTY,
    ];
    let mut described =
        schema.into_iter().flat_map(|property| possible.matches([None, Some(property), None])).map(|triple| triple[0]);
    let mut read = rules
        .iter()
        .flat_map(|rule| rule.body.reads())
        .filter_map(|read| if let Key::Class(class) = read.key { Some(class) } else { None });
    described.any(|name| is_rdf(name) || name == vocab::SAME_AS) || read.any(is_rdf)
}

/// Whether a built-in datatype may be below another name.
fn defines_datatypes(stated: &Graph, terms: &Dictionary) -> bool {
    let is_datatype = |&name: &Id| terms.iri(name).and_then(Datatype::named).is_some();
    let links = [vocab::SUB_CLASS_OF, vocab::EQUIVALENT_CLASS, vocab::FIRST];
    links.into_iter().any(|link| stated.matches([None, Some(link), None]).iter().flatten().any(is_datatype))
}

/// How the result of a profile is read.
#[derive(Clone)]
pub(crate) struct View {
    pub spellings: Spellings,
    pub shows_trivial: bool,
    /// The cells of lists that have IRIs, sorted. The rules for long lists use cells as predicates.
    named_cells: Vec<Id>,
}

impl View {
    pub fn new(input: &Input, shows_trivial: bool) -> Self {
        let cells = input.asserted().matches([None, Some(vocab::REST), None]).into_iter().map(|triple| triple[0]);
        let mut named_cells: Vec<_> = cells.filter(|&cell| input.terms.kind(cell) == Kind::Iri).collect();
        named_cells.sort_unstable();
        Self { spellings: input.spellings(), shows_trivial, named_cells }
    }

    /// False for what only a profile's own rules may see, and for its trivial conclusions.
    #[inline]
    pub fn shows(&self, triple: Triple, terms: &Dictionary, statements: &Statements) -> bool {
        let is_stated = || statements.plain.get(triple).is_known() || !statements.facts_about(triple).is_empty();
        terms.is_valid(triple)
            && !vocab::is_annotation(triple[1])
            && (self.named_cells.binary_search(&triple[1]).is_err() || is_stated())
            && (self.shows_trivial || !is_trivial(triple, terms) || is_stated())
    }
}

pub(crate) struct Outcome {
    pub finished: Finished,
    /// The profile's, and then the user's.
    pub rules: Vec<Rule>,
    pub inconsistencies: Vec<Inconsistency>,
    pub strata: Option<Vec<Stratum>>,
    pub merger: Option<Merger>,
}

/// Where `statements` contradict OWL 2 RL.
pub(crate) fn inconsistencies(
    input: &Input,
    statements: &Statements,
    spellings: &Spellings,
) -> Result<Vec<Inconsistency>> {
    let options = &RunOptions::new().profile(Profile::OwlRl);
    let (terms, equalities, prefixes) =
        (Dictionary::extending(input.terms.clone()), &Equalities::default(), &input.prefixes);
    let job = Job {
        input,
        statements,
        rules: &[],
        strata: None,
        equalities,
        terms,
        prefixes,
        options,
        report_progress: &|_, _, _| (),
        keeps_journal: false,
    };
    Ok(run(Profile::OwlRl, Vec::new(), spellings, job)?.inconsistencies)
}

/// Runs the profile's rules and then `rules`. `job` has neither yet.
///
/// Which rules there are, and in which order they may run, depends on the schema. If a run derives schema that
/// changes either, it is made again.
pub(crate) fn run(profile: Profile, mut rules: Vec<Rule>, spellings: &Spellings, mut job: Job<'_>) -> Result<Outcome> {
    let Job { input, statements, .. } = job;
    let mut possible = stated(statements);
    let faults = faults::describe(profile, &possible, input);
    let (mut needs, mut merger) = start(profile, &possible, &rules, spellings, &mut job);
    loop {
        needs.lengths.extend(rules::list_lengths(&possible));
        rules.retain(|rule| !rule.is_built_in);
        rules.splice(..0, rules::read(profile, &needs, &mut job)?);
        let strata = stratify(&rules, &possible, &job)?;
        let mut own = Job { rules: &rules, strata: Some(&strata), ..job.clone() };
        if profile == Profile::OwlRl && equality::is_possible(&possible, &rules) {
            merger.merge_lasting(&mut own, &possible)?;
        }
        let restated = merger.restate(input, statements, &merger.equalities);
        let mut finished = engine::run(Job { statements: &restated, equalities: &merger.equalities, ..own })?;

        possible = with_earlier_schema(finished.history.triples(), &possible, &finished.terms);
        job.terms = finished.terms.clone();
        if !merger.retract_misjudged(finished.history.triples())
            && rules::list_lengths(&possible).is_subset(&needs.lengths)
            && stratify(&rules, &possible, &job)? == strata
        {
            let inconsistencies = inconsistency::find(&rules, &mut finished, &restated, &job)?;
            finished.warnings.extend(faults);
            return Ok(Outcome { finished, rules, inconsistencies, strata: Some(strata), merger: Some(merger) });
        }
    }
}

/// The triples that the input gives a bound at some step.
fn stated(statements: &Statements) -> Graph {
    let mut possible = statements.plain.clone();
    possible.set_all(statements.facts_after_paths().map(|fact| (fact.triple, Bound::TRUE)).collect());
    possible
}

fn start(
    profile: Profile,
    stated: &Graph,
    rules: &[Rule],
    spellings: &Spellings,
    job: &mut Job<'_>,
) -> (rules::Needs, Merger) {
    let needs = rules::Needs {
        trivial: job.options.trivial || needs_trivial(stated, rules, &job.terms),
        only_shown: job.options.trivial,
        ill_typed: spellings.has_ill_typed || !rules.is_empty(),
        defined_datatypes: defines_datatypes(stated, &job.terms),
        ..Default::default()
    };
    let equals = job.terms.intern_iri(&[rules::DATATYPES, "equals"].concat());
    (needs, Merger::new(spellings.pairs().filter(|_| profile == Profile::OwlRl).map(|(a, b)| [a, equals, b]).collect()))
}

/// Puts the profile's rules before `rules`, as a run did whose triples were `ever`, and gives their strata.
pub(crate) fn resume(
    profile: Profile,
    rules: &mut Vec<Rule>,
    spellings: &Spellings,
    ever: &Graph,
    job: &mut Job<'_>,
) -> Result<(Vec<Stratum>, Merger)> {
    let stated = stated(job.statements);
    let (mut needs, merger) = start(profile, &stated, rules, spellings, job);
    let possible = with_earlier_schema(ever, &stated, &job.terms);
    needs.lengths.extend(rules::list_lengths(&stated).into_iter().chain(rules::list_lengths(&possible)));
    rules.splice(..0, rules::read(profile, &needs, job)?);
    Ok((stratify(rules, &possible, job)?, merger))
}

/// As `resume`, for a run that is still going on and has met `schema` so far. It gives warnings too.
///
/// No names are merged, as a later fact could make one a property. The equality rules do their work.
pub(crate) fn for_stepping(
    profile: Profile,
    rules: &mut Vec<Rule>,
    spellings: &Spellings,
    schema: &Graph,
    job: &mut Job<'_>,
) -> Result<(Vec<Stratum>, Merger, Vec<String>)> {
    let mut possible = stated(job.statements);
    let faults = faults::describe(profile, &possible, job.input);
    possible.set_all(schema.matches([None; 3]).into_iter().map(|triple| (triple, Bound::TRUE)).collect());
    let (mut needs, merger) = start(profile, &possible, rules, spellings, job);
    needs.ill_typed = true;
    needs.lengths.extend(rules::list_lengths(&possible));
    rules.splice(..0, rules::read(profile, &needs, job)?);
    Ok((stratify(rules, &possible, job)?, merger, faults))
}

/// Whether a triple can bear on which rules a profile has, on their order, or on which names are the same.
pub(crate) fn is_structural([_, predicate, object]: Triple, terms: &Dictionary) -> bool {
    let name = if predicate == vocab::TYPE { object } else { predicate };
    ![vocab::LABEL, vocab::COMMENT, vocab::THING, vocab::RESOURCE, vocab::NAMED_INDIVIDUAL, vocab::REIFIES]
        .contains(&name)
        && terms.iri(name).is_some_and(vocab::is_built_in)
}

/// Only the schema decides on another run. It never shrinks, so that the runs end.
fn with_earlier_schema(ever: &Graph, earlier: &Graph, terms: &Dictionary) -> Graph {
    let is_schema = |predicate| predicate != vocab::TYPE && terms.iri(predicate).is_some_and(vocab::is_built_in);
    let predicates = earlier.relations().map(|(predicate, _)| predicate).filter(|&predicate| is_schema(predicate));
    let schema = predicates.flat_map(|predicate| earlier.matches([None, Some(predicate), None]));
    let mut possible = ever.clone();
    possible
        .set_all(schema.filter(|&triple| !ever.get(triple).is_known()).map(|triple| (triple, Bound::TRUE)).collect());
    possible
}

fn stratify(rules: &[Rule], possible: &Graph, job: &Job<'_>) -> Result<Vec<Stratum>> {
    if !rules.iter().any(|rule| !rule.is_built_in && rule.waits()) {
        return Ok(vec![Stratum::default(); rules.len()]);
    }
    let budget = Budget::new(&job.input.interrupt, 1);
    let world = World::bare(&job.terms, possible, job.statements, &budget);
    let built_in = rules.iter().enumerate().filter(|(_, rule)| rule.is_built_in);
    let instances = built_in.flat_map(|(index, rule)| specialize::instances(index, rule, &world)).collect();
    budget.check("ordering the rules")?;
    Dependencies::specialized(rules, instances, &job.statements.schema).strata(|key| job.prefixes.key(&job.terms, key))
}
