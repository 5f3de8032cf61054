use super::clash::number;
use super::{Axiom, Clash};
use crate::error::{Error, Result};
use annolog_core::model::Id;
use annolog_owl::ontology::Ontology;
use annolog_owl::pgel::{Distribution, Variable};
use oxigraph::model::NamedNode;
use serde_json::json;
use std::collections::BTreeSet;
use std::{fmt, io};

/// What the text shows of the worlds.
const WORLDS_SHOWN: usize = 8;
const AXIOMS_SHOWN: usize = 4;

/// Whether an ontology is satisfiable, with the certificate. It prints as a short report.
///
/// ```
/// # use annolog::{CheckOptions, Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::file("ontologies/fault-diagnosis/data.ttl"))?;
/// assert!(reasoner.check(&CheckOptions::new())?.to_string().starts_with("satisfiable"));
/// # Ok::<(), annolog::Error>(())
/// ```
pub struct Check {
    pub(super) ontology: Ontology,
    pub(super) answer: Result<Distribution, Clash>,
    pub(super) is_complete: bool,
    pub(super) is_strict: bool,
    pub(super) lists_all_classes: bool,
    pub(super) empty_classes: Vec<Id>,
    pub(super) warnings: Vec<String>,
}

/// A consistent choice among the uncertain axioms.
///
/// ```
/// let check = annolog::Reasoner::new().check(&annolog::CheckOptions::new())?;
/// let only = check.worlds().next().unwrap();
/// assert_eq!((only.probability, only.dropped.len()), (1.0, 0));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct World {
    /// Its share of the distribution.
    pub probability: f64,
    /// The axioms that it leaves out: each one's `#!pbox-id`, or else its text.
    pub dropped: Vec<String>,
}

impl Check {
    /// The verdict.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.is_satisfiable());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn is_satisfiable(&self) -> bool {
        self.answer.is_ok()
    }

    /// False if axioms that could not be used might overturn the verdict. A "no" is always complete.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.is_complete());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// A distribution that meets every constraint; nothing if there is none.
    ///
    /// ```
    /// let check = annolog::Reasoner::new().check(&annolog::CheckOptions::new())?;
    /// assert_eq!(check.worlds().map(|world| world.probability).sum::<f64>(), 1.0);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn worlds(&self) -> impl Iterator<Item = World> + use<'_> {
        self.answer.iter().flat_map(|distribution| {
            let name = |uncertain: &annolog_owl::ontology::Uncertain| {
                uncertain.id.clone().unwrap_or_else(|| self.ontology.text(uncertain.axiom))
            };
            let names: Vec<String> = self.ontology.uncertain.iter().map(name).collect();
            distribution.worlds(move |_, probability, dropped| World {
                probability,
                dropped: dropped.iter().map(|&axiom| names[axiom as usize].clone()).collect(),
            })
        })
    }

    /// Why it is unsatisfiable, if it is.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.clash().is_none());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn clash(&self) -> Option<&Clash> {
        self.answer.as_ref().err()
    }

    /// The classes that the certain axioms leave without members, the root causes first.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.unsatisfiable_classes().is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn unsatisfiable_classes(&self) -> Vec<NamedNode> {
        self.empty_classes
            .iter()
            .filter_map(|&class| self.ontology.input.terms.iri(class))
            .map(NamedNode::new_unchecked)
            .collect()
    }

    /// For each of the [`unsatisfiable_classes`](Self::unsatisfiable_classes), axioms that make it so, of which none can
    /// be left out. In a large ontology with many such classes the list ends early, and
    /// [`justify`](crate::Reasoner::justify) gives the others.
    ///
    /// ```
    /// # use annolog::{CheckOptions, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", "Ontology(SubClassOf(<urn:A> <urn:B>) DisjointClasses(<urn:A> <urn:B>))"))?;
    /// assert_eq!(reasoner.check(&CheckOptions::new())?.axioms_behind_unsatisfiable_classes()[0].len(), 2);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn axioms_behind_unsatisfiable_classes(&self) -> Vec<Vec<Axiom>> {
        if self.empty_classes.is_empty() {
            return Vec::new();
        }
        let sets = super::justify::behind_empty_classes(&self.ontology, &self.empty_classes);
        sets.iter().map(|set| set.iter().map(|&axiom| Axiom::of(&self.ontology, axiom)).collect()).collect()
    }

    /// False if axioms that could not be used might leave more classes without members.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.lists_all_unsatisfiable_classes());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn lists_all_unsatisfiable_classes(&self) -> bool {
        self.lists_all_classes
    }

    /// The axioms that could not be used, by kind, and other notes for the user.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.warnings().is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A note for the user if one of the worlds drops an axiom that it entails, which
    /// [`strict`](super::CheckOptions::strict) would not allow, or if there are too many to tell.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.leniency().is_none());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn leniency(&self) -> Option<String> {
        /// How many inclusions the classifier may read for this, over all worlds.
        const EFFORT: usize = 1_000_000;
        const TOO_MANY: &str =
            "there are too many worlds to tell if one drops an axiom that it entails; --strict allows no such world";
        let (ontology, worlds) = (&self.ontology, self.answer.as_ref().ok().filter(|_| !self.is_strict)?);
        let dropped: Vec<_> =
            (0..ontology.uncertain.len() as Variable).filter(|&axiom| worlds.probability(axiom) < 1.0).collect();
        if dropped.is_empty() || dropped.len() * dropped.len() > EFFORT {
            return (!dropped.is_empty()).then(|| TOO_MANY.into());
        }
        let judge = super::judge::Judge::new(ontology, dropped.into_iter());
        for (index, kept) in worlds.kept().enumerate() {
            if (index + 1) * judge.size() > EFFORT {
                return Some(TOO_MANY.into());
            }
            if let Some(&axiom) = judge.owed(&kept).ok()?.first() {
                let text = ontology.text(ontology.uncertain[axiom as usize].axiom);
                return Some(format!("a world drops {text} although it entails it; --strict allows no such world"));
            }
        }
        None
    }

    /// Writes an object with `satisfiable`, `complete`, `unsatisfiableClasses`, their `justifications`, `clash` and all the `worlds`.
    pub fn write_json(&self, writer: impl io::Write) -> Result<()> {
        use io::Write;
        let axiom = |axiom: &Axiom| json!({ "text": axiom.text, "id": axiom.id, "file": axiom.file, "uncertain": axiom.is_uncertain });
        let clash = self.clash().map(|clash| {
            let chains: Vec<Vec<_>> = clash.chains.iter().map(|chain| chain.iter().map(axiom).collect()).collect();
            let entailments: Vec<_> = clash.entailments.iter().map(|(chain, head)| json!({ "axioms": chain.iter().map(axiom).collect::<Vec<_>>(), "entail": axiom(head) })).collect();
json!({ "constraints": clash.constraints, "chains": chains, "entailments": entailments, "conclusion": clash.conclusion })
        });
        let classes: Vec<_> = self.unsatisfiable_classes().into_iter().map(NamedNode::into_string).collect();
        let behind = self.axioms_behind_unsatisfiable_classes();
        let behind = json!(behind.iter().map(|set| set.iter().map(axiom).collect()).collect::<Vec<Vec<_>>>());
        let mut out = io::BufWriter::new(writer);
        // The worlds can be too many to hold as one value.
        let mut write = || {
            let (satisfiable, complete, classes, clash) =
                (self.is_satisfiable(), self.is_complete, json!(classes), json!(clash));
            write!(
                out,
                r#"{{"satisfiable":{satisfiable},"complete":{complete},"unsatisfiableClasses":{classes},"justifications":{behind},"clash":{clash},"worlds":["#
            )?;
            for (index, World { probability, dropped }) in self.worlds().enumerate() {
                write!(
                    out,
                    "{}\n{{\"probability\":{},\"dropped\":{}}}",
                    if index == 0 { "" } else { "," },
                    json!(probability),
                    json!(dropped)
                )?;
            }
            writeln!(out, "]}}")?;
            out.flush()
        };
        write().map_err(Error::Write)
    }

    fn summarize(&self, distribution: &Distribution, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sample = |_, probability, dropped: &BTreeSet<Variable>| {
            (probability, dropped.len(), dropped.iter().copied().take(AXIOMS_SHOWN).collect::<Vec<_>>())
        };
        let mut worlds: Vec<_> = distribution.worlds(sample).collect();
        worlds.sort_by(|a, b| b.0.total_cmp(&a.0));
        let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let (axioms, constraints) = (
            counted(self.ontology.uncertain.len(), "uncertain axiom"),
            counted(self.ontology.constraints.len(), "constraint"),
        );
        write!(
            f,
            "\nWith {axioms} under {constraints}, one distribution that fits has {}:",
            counted(worlds.len(), "world")
        )?;
        let width = worlds.iter().take(WORLDS_SHOWN).map(|world| number(world.0).len()).max().unwrap_or(0);
        for (probability, count, shown) in worlds.iter().take(WORLDS_SHOWN) {
            let mut parts: Vec<_> =
                shown.iter().map(|&axiom| self.ontology.text(self.ontology.uncertain[axiom as usize].axiom)).collect();
            parts.extend((*count > shown.len()).then(|| format!("and {} more", count - shown.len())));
            let dropped =
                if parts.is_empty() { "nothing".into() } else { parts.join(&format!("\n{:1$}", "", width + 10)) };
            write!(f, "\n  {:width$}  drops {dropped}", number(*probability))?;
        }
        worlds
            .len()
            .checked_sub(WORLDS_SHOWN + 1)
            .map_or(Ok(()), |more| write!(f, "\n  and {} more; --format json has them all", more + 1))
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.answer {
            Err(clash) => write!(f, "unsatisfiable\n{clash}")?,
            Ok(distribution) => {
                f.write_str(if self.is_complete {
                    "satisfiable"
                } else {
                    "satisfiable (incomplete: axioms that were not used could change this)"
                })?;
                if !self.ontology.uncertain.is_empty() {
                    self.summarize(distribution, f)?;
                }
            }
        }
        if !self.empty_classes.is_empty() {
            write!(
                f,
                "\nThese classes can have no member{}:",
                if self.lists_all_classes { "" } else { " (the list may be incomplete)" }
            )?;
        }
        let reasons = self.axioms_behind_unsatisfiable_classes();
        for (index, &class) in self.empty_classes.iter().enumerate() {
            let label = self.ontology.label(class).map_or(String::new(), |label| format!("  {label:?}"));
            write!(f, "\n  {}{label}", self.ontology.input.show_term(class))?;
            reasons.get(index).into_iter().flatten().try_for_each(|axiom| write!(f, "\n    {axiom}"))?;
        }
        if reasons.len() < self.empty_classes.len() {
            f.write_str("\nFor the axioms behind the rest, ask explain for ':Class rdfs:subClassOf owl:Nothing'.")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
