//! The types that users get from the layers below. Their examples stand here, because they need the whole library.

pub use annolog_core::facts::UnknownRole;
#[doc(hidden)]
pub use annolog_core::machine::thread_pool;
pub use annolog_engine::chance::Independent;
pub use annolog_engine::{OnConflict, Update};
pub use annolog_owl::Logic;
pub use annolog_owl::pgel::Method;
pub use annolog_program::TNorm;
pub use annolog_syntax::output::{Format, RowFormat};

///
/// ```
/// use annolog::Bound;
///
/// let likely = Bound::new(0.7, 1.0).unwrap();
/// assert_eq!(likely.to_string(), "[0.7, 1]");
/// assert_eq!((Bound::UNKNOWN.lower(), Bound::UNKNOWN.upper()), (0.0, 1.0));
/// ```
pub use annolog_core::model::Bound;

///
/// ```
/// use annolog::{Error, Interrupt, Reasoner, RunOptions};
///
/// let (mut reasoner, interrupt) = (Reasoner::new(), Interrupt::new());
/// reasoner.set_interrupt(interrupt.clone());
/// interrupt.raise();
/// assert!(matches!(reasoner.run(&RunOptions::new()), Err(Error::Interrupted)));
/// ```
pub use annolog_core::interrupt::Interrupt;

///
/// ```
/// use annolog::{OutputOptions, ReadOptions, Reasoner, Role, RunOptions, Source};
///
/// let mut reasoner = Reasoner::new();
/// reasoner.set_read_options(ReadOptions::new().predicate("trusts").map("prob", Role::Lower))?;
/// reasoner.load(Source::text("edges.csv", "source,target,prob\nann,bob,0.4"))?;
/// let result = reasoner.run(&RunOptions::new())?;
/// let statement = result.statements(&OutputOptions::new().all(true)).next().unwrap();
/// assert_eq!(statement.triple.predicate, "urn:annolog:name:trusts");
/// assert_eq!(statement.bound.lower(), 0.4);
/// # Ok::<(), annolog::Error>(())
/// ```
pub use annolog_core::facts::ReadOptions;

///
/// ```
/// assert_eq!("until".parse::<annolog::Role>()?, annolog::Role::Until);
/// # Ok::<(), annolog::Error>(())
/// ```
pub use annolog_core::facts::Role;

///
/// ```
/// # use annolog::{Reasoner, Source, oxigraph::io::RdfFormat};
/// let turtle = Source::text("facts", "<urn:a> <urn:p> 1 .");
/// assert!(Reasoner::new().load(turtle.with_format(RdfFormat::NTriples)).is_err());
/// ```
pub use annolog_syntax::input::Source;

///
/// ```
/// # use annolog::{OutputOptions, Profile, Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:tom> a <urn:Cat> . <urn:Cat> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <urn:Pet> ."))?;
/// let result = reasoner.run(&RunOptions::new().profile(Profile::Rdfs))?;
/// assert_eq!(result.statements(&OutputOptions::new()).count(), 1);
/// # Ok::<(), annolog::Error>(())
/// ```
pub use annolog_program::passes::Profile;

///
/// ```
/// use annolog::{Reasoner, RunOptions};
///
/// let result = Reasoner::new().run(&RunOptions::new().steps(10))?;
/// assert_eq!(result.last_step(), 10);
/// # Ok::<(), annolog::Error>(())
/// ```
pub use annolog_engine::RunOptions;

///
/// ```
/// # use annolog::{Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// let data = "PREFIX an: <urn:annolog:> <urn:a> <urn:p> <urn:b> {| an:lower 0.8 |} {| an:upper 0.3 |} .";
/// reasoner.load(Source::text("data", data))?;
/// let result = reasoner.run(&RunOptions::new())?;
/// let conflict = &result.conflicts()[0];
/// assert_eq!((conflict.step, conflict.bounds[0].lower(), conflict.bounds[1].upper()), (0, 0.8, 0.3));
/// # Ok::<(), annolog::Error>(())
/// ```
pub use annolog_engine::Conflict;

///
/// ```
/// # use annolog::{Profile, Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:a> a <http://www.w3.org/2002/07/owl#Nothing> ."))?;
/// let result = reasoner.run(&RunOptions::new().profile(Profile::OwlRl))?;
/// assert_eq!(result.inconsistencies()[0].rule, "cls-nothing2");
/// # Ok::<(), annolog::Error>(())
/// ```
pub use annolog_engine::Inconsistency;

///
/// ```
/// # use annolog::{CheckOptions, Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// let data = "<urn:a> a <http://www.w3.org/2002/07/owl#Nothing> {| <urn:annolog:weight> 2 |} .";
/// reasoner.load(Source::text("data", data))?;
/// let (axiom, cost) = &reasoner.repair(&CheckOptions::new())?.dropped[0];
/// assert_eq!((axiom.text.as_str(), *cost), ("<urn:a> a owl:Nothing", 2.0));
/// # Ok::<(), annolog::Error>(())
/// ```
pub use annolog_owl::clash::Axiom;

///
/// ```
/// # use annolog::{CheckOptions, Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::file("ontologies/fault-diagnosis/data.ttl"))?;
/// reasoner.load(Source::file("ontologies/fault-diagnosis/inspection.ttl"))?;
/// let check = reasoner.check(&CheckOptions::new())?;
/// let clash = check.clash().unwrap();
/// assert_eq!((clash.constraints.len(), clash.chains.len()), (3, 1));
/// # Ok::<(), annolog::Error>(())
/// ```
pub use annolog_owl::clash::Clash;

/// ```
/// # use annolog::{Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("owners.csv", "subject,predicate,object,from\nann,owns,mill,2024-02-28"))?;
/// let clock = reasoner.run(&RunOptions::new().tick(std::time::Duration::from_secs(86_400)))?.clock();
/// assert_eq!(clock.step("2024-03-01".parse()?), Some(2));
/// assert_eq!(clock.literal(1).value(), "2024-02-29");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub use annolog_core::model::Clock;
pub use annolog_core::model::{InvalidTime, Length, Time};
