use super::clash::number;
use super::empty::Empty;
use super::judge::Judge;
use super::{Axiom, CheckOptions, Clash};
use crate::error::{Error, Result};
use annolog_owl::Prover;
use annolog_owl::ontology::Ontology;
use annolog_owl::pgel::{Distribution, Variable};
use oxigraph::model::NamedNode;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::time::{Duration, Instant};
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
    pub(super) options: CheckOptions,
    pub(super) answer: Result<Distribution, Clash>,
    pub(super) report: Report,
}

/// What a check finds beside its verdict.
#[derive(Default)]
pub(super) struct Report {
    pub is_complete: bool,
    pub is_timed_out: bool,
    /// The classes, and then the properties.
    pub empty: Vec<Empty>,
    pub lists_all: bool,
    pub can_keep_all: Option<bool>,
    pub warnings: Vec<String>,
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
        self.report.is_complete
    }

    /// Whether the [`timeout`](CheckOptions::timeout) left the verdict, or the list of empty classes, unfinished.
    pub fn is_timed_out(&self) -> bool {
        self.report.is_timed_out
    }

    /// Whether one world can keep all the uncertain axioms whose upper bound is not 0. `None` if there are no uncertain
    /// axioms, or if it is not known.
    pub fn can_keep_all(&self) -> Option<bool> {
        self.report.can_keep_all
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
        self.names(self.empty().0)
    }

    /// The properties that the certain axioms leave without pairs.
    pub fn unsatisfiable_properties(&self) -> Vec<NamedNode> {
        self.names(self.empty().1)
    }

    /// The classes, and the properties.
    fn empty(&self) -> (&[Empty], &[Empty]) {
        self.report.empty.split_at(self.report.empty.partition_point(|own| own.class.is_some()))
    }

    fn names(&self, empty: &[Empty]) -> Vec<NamedNode> {
        empty.iter().filter_map(|own| self.ontology.input.terms.iri(own.name)).map(NamedNode::new_unchecked).collect()
    }

    fn axioms_behind(&self, empty: &[Empty]) -> Vec<Vec<Axiom>> {
        let sets = super::justify::behind_empty(&self.ontology, &self.options, empty);
        sets.iter().map(|set| set.iter().map(|&axiom| Axiom::of(&self.ontology, axiom)).collect()).collect()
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
        self.axioms_behind(self.empty().0)
    }

    /// The same for the [`unsatisfiable_properties`](Self::unsatisfiable_properties).
    ///
    /// ```
    /// # use annolog::{CheckOptions, Reasoner, Source};
    /// let axioms = "Ontology(SubObjectPropertyOf(<urn:p> <urn:q>) DisjointObjectProperties(<urn:p> <urn:q>))";
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", axioms))?;
    /// assert_eq!(reasoner.check(&CheckOptions::new())?.axioms_behind_unsatisfiable_properties()[0].len(), 2);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn axioms_behind_unsatisfiable_properties(&self) -> Vec<Vec<Axiom>> {
        self.axioms_behind(self.empty().1)
    }

    /// False if axioms that could not be used might leave more classes without members, or properties without pairs.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.lists_all_unsatisfiable_classes());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn lists_all_unsatisfiable_classes(&self) -> bool {
        self.report.lists_all
    }

    /// The axioms that could not be used, by kind, and other notes for the user.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().check(&annolog::CheckOptions::new())?.warnings().is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.report.warnings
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
        /// A note is not worth a long search.
        const PATIENCE: Duration = Duration::from_secs(2);
        const TOO_MANY: &str =
            "there are too many worlds to tell if one drops an axiom that it entails; --strict allows no such world";
        let (ontology, worlds) = (&self.ontology, self.answer.as_ref().ok().filter(|_| !self.options.strict)?);
        let dropped: Vec<_> =
            (0..ontology.uncertain.len() as Variable).filter(|&axiom| worlds.probability(axiom) < 1.0).collect();
        if dropped.is_empty() || dropped.len() * dropped.len() > EFFORT {
            return (!dropped.is_empty()).then(|| TOO_MANY.into());
        }
        let mut prover = Prover::new(ontology, self.options.logic, Some(Instant::now() + PATIENCE));
        let questions = super::questions(&mut prover, dropped.into_iter());
        let inclusions = prover.module(&Vec::from_iter(&ontology.inclusions), questions.values());
        let (size, variables) =
            (inclusions.len() + questions.len(), Vec::from_iter(0..ontology.uncertain.len() as Variable));
        let judge = Judge::new(&prover, &variables, inclusions, &questions, Vec::new());
        for (index, kept) in worlds.kept().enumerate() {
            if (index + 1) * size > EFFORT || prover.has_given_up() {
                return Some(TOO_MANY.into());
            }
            if let Some(&axiom) = judge.owed(&kept).ok()?.first() {
                let text = ontology.text(ontology.uncertain[axiom as usize].axiom);
                return Some(format!("a world drops {text} although it entails it; --strict allows no such world"));
            }
        }
        None
    }

    /// Writes an object with `satisfiable`, `complete`, `unsatisfiableClasses` and their `justifications`,
    /// `unsatisfiableProperties` and their `propertyJustifications`, `listsAll`, `canKeepAll`, `clash` and all the `worlds`.
    pub fn write_json(&self, writer: impl io::Write) -> Result<()> {
        use io::Write;
        let axiom = |axiom: &Axiom| json!({ "text": axiom.text, "id": axiom.id, "file": axiom.file, "uncertain": axiom.is_uncertain });
        let axioms = |set: &Vec<Axiom>| set.iter().map(axiom).collect::<Value>();
        let clash = self.clash().map(|clash| {
            let entailment = |(chain, head): &(_, _)| json!({ "axioms": axioms(chain), "entail": axiom(head) });
            let incoherence =
                |(chain, class): &(_, NamedNode)| json!({ "axioms": axioms(chain), "class": class.as_str() });
            json!({
                "constraints": clash.constraints,
                "chains": clash.chains.iter().map(axioms).collect::<Value>(),
                "entailments": clash.entailments.iter().map(entailment).collect::<Value>(),
                "incoherences": clash.incoherences.iter().map(incoherence).collect::<Value>(),
                "conclusion": clash.conclusion,
            })
        });
        let names = |empty| self.names(empty).into_iter().map(NamedNode::into_string).collect();
        let behind = |empty| self.axioms_behind(empty).iter().map(axioms).collect();
        let (&Report { is_complete, lists_all, can_keep_all, .. }, (classes, properties)) =
            (&self.report, self.empty());
        let fields: [(&str, Value); 9] = [
            ("satisfiable", self.is_satisfiable().into()),
            ("complete", (is_complete && (lists_all || !self.options.coherent)).into()),
            ("unsatisfiableClasses", names(classes)),
            ("justifications", behind(classes)),
            ("unsatisfiableProperties", names(properties)),
            ("propertyJustifications", behind(properties)),
            ("listsAll", lists_all.into()),
            ("canKeepAll", can_keep_all.into()),
            ("clash", clash.into()),
        ];
        let mut out = io::BufWriter::new(writer);
        // The worlds can be too many to hold as one value.
        let mut write = || {
            write!(
                out,
                r#"{{{}"worlds":["#,
                fields.iter().map(|(key, value)| format!("{key:?}:{value},")).collect::<String>()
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
                f.write_str(if self.report.is_complete {
                    "satisfiable"
                } else if self.report.is_timed_out {
                    "undecided (incomplete: no contradiction was found in the time given)"
                } else {
                    "satisfiable (incomplete: axioms that were not used could change this)"
                })?;
                if !self.ontology.uncertain.is_empty() {
                    self.summarize(distribution, f)?;
                }
            }
        }
        match self.report.can_keep_all {
            Some(true) => f.write_str("\nThe uncertain axioms can all be kept together.")?,
            Some(false) if self.is_satisfiable() => {
                f.write_str("\nThe uncertain axioms cannot all be kept together; --certain shows why.")?
            }
            _ => {}
        }
        let (reasons, classes) = (self.axioms_behind(&self.report.empty), self.empty().0.len());
        for (index, own) in self.report.empty.iter().enumerate() {
            if index == 0 || index == classes {
                let heading =
                    if index < classes { "classes can have no member" } else { "properties can have no pair" };
                write!(
                    f,
                    "\nThese {heading}{}:",
                    if self.report.lists_all { "" } else { " (the list may be incomplete)" }
                )?;
            }
            let label = self.ontology.label(own.name).map_or(String::new(), |label| format!("  {label:?}"));
            write!(f, "\n  {}{label}", self.ontology.input.show_term(own.name))?;
            reasons.get(index).into_iter().flatten().try_for_each(|axiom| write!(f, "\n    {axiom:#}"))?;
        }
        if reasons.len() < self.report.empty.len() {
            f.write_str("\nFor the axioms behind the rest, ask explain for ':Class rdfs:subClassOf owl:Nothing'.")?;
        } else if self.report.empty.is_empty() && self.report.is_complete && !self.report.lists_all {
            f.write_str("\nNo class was found empty, but that search is incomplete.")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
