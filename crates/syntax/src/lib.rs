//! annolog's readers and writers. Use the crate `annolog`: this one may change in any release.
//!
//! [`input`] tells a file's format from its content, and reads it into a document of an
//! [`Input`](annolog_core::facts::Input). It gives the quads no meaning: that is done for all documents together, since an
//! annotation may stand in another file than its triple. [`rules`] has the front ends, which read each rule language into
//! the one form of `annolog_program`. [`output`] writes triples and rows.
//!
//! ```
//! use annolog_core::facts::{Input, Statements};
//! use annolog_syntax::input::{Source, load_all};
//!
//! let mut input = Input::default();
//! let table = Source::text("trust.csv", "subject,predicate,object,lower\nann,trusts,bob,0.4");
//! load_all(&mut input, vec![table], &|_, _, _| ())?;
//! assert_eq!(Statements::read(&input)?.facts.iter().next().unwrap().bound.to_string(), "[0.4, 1]");
//! # Ok::<(), annolog_syntax::Error>(())
//! ```

#![allow(missing_docs, reason = "only the crate `annolog` is a promise to users")]

mod error;
pub mod input;
mod manchester;
mod obo;
pub mod output;
pub mod rules;

pub use error::{Error, Result};

/// Each atom of SWRL: its name in the functional syntax, its class in RDF, and the properties of its parts.
const ATOMS: [(&str, &str, &[&str]); 7] = [
    ("ClassAtom", "ClassAtom", &["classPredicate", "argument1"]),
    ("DataRangeAtom", "DataRangeAtom", &["dataRange", "argument1"]),
    ("ObjectPropertyAtom", "IndividualPropertyAtom", &["propertyPredicate", "argument1", "argument2"]),
    ("DataPropertyAtom", "DatavaluedPropertyAtom", &["propertyPredicate", "argument1", "argument2"]),
    ("SameIndividualAtom", "SameIndividualAtom", &["argument1", "argument2"]),
    ("DifferentIndividualsAtom", "DifferentIndividualsAtom", &["argument1", "argument2"]),
    ("BuiltInAtom", "BuiltinAtom", &["builtin", "arguments"]),
];
