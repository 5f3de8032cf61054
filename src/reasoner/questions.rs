//! What a reasoner can be asked beside a run. Each answer comes from a module that knows no reasoner.

use super::Reasoner;
use crate::check::{self, Check, CheckOptions, Probability, Relatives, Repair, Taxonomy};
use crate::completion::{self, RankOptions, Ranking};
use crate::error::Result;
use crate::evidence::{self, EvidenceGraph};
use crate::explain::{self, Explanation};
use crate::export::Export;
use crate::simulation::Simulation;
use annolog_engine::RunOptions;
use annolog_syntax::input::Source;

impl Reasoner {
    /// Starts a [`Simulation`], which has an example. The options must not say when the run ends.
    pub fn simulate(&self, options: &RunOptions) -> Result<Simulation> {
        Simulation::start(&self.input, self.rules.clone(), options)
    }

    /// Whether some distribution over consistent worlds meets all that the data says about the probabilities of its
    /// axioms at step 0. Either answer comes with a certificate that has been verified. Rules play no part.
    ///
    /// ```
    /// # use annolog::{CheckOptions, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::file("ontologies/fault-diagnosis/data.ttl"))?;
    /// assert!(reasoner.check(&CheckOptions::new())?.is_satisfiable());
    /// reasoner.load(Source::file("ontologies/fault-diagnosis/inspection.ttl"))?;
    /// assert!(!reasoner.check(&CheckOptions::new())?.is_satisfiable());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn check(&self, options: &CheckOptions) -> Result<Check> {
        check::check(&self.observed_input(), options)
    }

    /// The lowest and highest probability of an axiom, given as Turtle with the data's prefixes. One that the data
    /// does not state joins the uncertain axioms, and a world that entails it must keep it.
    /// If the ontology is unsatisfiable, that is [`Error::Unsatisfiable`](crate::Error::Unsatisfiable).
    ///
    /// ```
    /// # use annolog::{CheckOptions, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::file("ontologies/fault-diagnosis/data.ttl"))?;
    /// assert_eq!(reasoner.bounds(":pump7 a :Overheating", &CheckOptions::new())?.bound.upper(), 0.7);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn bounds(&self, axiom: &str, options: &CheckOptions) -> Result<Probability> {
        check::bounds(&self.observed_input(), axiom, options)
    }

    /// Finds the cheapest repair. If the certain axioms alone are inconsistent there is none, and that is
    /// [`Error::Unsatisfiable`](crate::Error::Unsatisfiable).
    ///
    /// ```
    /// # use annolog::{CheckOptions, Reasoner};
    /// assert!(Reasoner::new().repair(&CheckOptions::new())?.dropped.is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn repair(&self, options: &CheckOptions) -> Result<Repair> {
        check::repair(&self.observed_input(), options)
    }

    /// Classifies the certain axioms of step 0. If they are inconsistent, that is
    /// [`Error::Unsatisfiable`](crate::Error::Unsatisfiable).
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().classify()?.is_complete());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn classify(&self) -> Result<Taxonomy> {
        self.classify_with(&CheckOptions::new())
    }

    /// The same with a choice of logic, a timeout, or the uncertain axioms read as certain.
    ///
    /// ```
    /// # use annolog::{CheckOptions, Logic, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("pets", "Ontology(SubClassOf(<urn:Pet> ObjectUnionOf(<urn:Cat> <urn:Dog>)) DisjointClasses(<urn:Cat> <urn:Dog>))"))?;
    /// assert!(!reasoner.classify_with(&CheckOptions::new().logic(Logic::El))?.is_complete());
    /// assert!(reasoner.classify_with(&CheckOptions::new().logic(Logic::Dl))?.is_complete());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn classify_with(&self, options: &CheckOptions) -> Result<Taxonomy> {
        check::classify(&self.observed_input(), options)
    }

    /// The classes and the individuals around an expression in the Manchester syntax. Local names and quoted labels stand
    /// for names.
    ///
    /// ```
    /// # use annolog::{CheckOptions, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("pets", "Class: <urn:Cat> Class: <urn:Dog> Individual: <urn:tom> Types: <urn:Cat>"))?;
    /// let found = reasoner.relatives("Cat or Dog", &CheckOptions::new())?;
    /// assert_eq!((found.children.len(), found.members[0].as_str()), (2, "urn:tom"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn relatives(&self, expression: &str, options: &CheckOptions) -> Result<Relatives> {
        check::relatives(&self.observed_input(), expression, options)
    }

    /// All that has been loaded, without what it imports. [`Export`] has an example.
    pub fn export(&self) -> Result<Export> {
        Export::of_documents(&self.input, false)
    }

    /// One ontology, of all that has been loaded and all that it imports. It has the header of the first.
    pub fn export_merged(&self) -> Result<Export> {
        Export::of_documents(&self.input, true)
    }

    /// A set of the certain axioms from which an axiom follows in OWL 2 DL, and of which none can be
    /// left out. The axiom is Turtle with the data's prefixes.
    ///
    /// ```
    /// # use annolog::{Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::file("ontologies/plant/pumps.omn"))?;
    /// assert!(reasoner.justify(":Pump rdfs:subClassOf :Equipment")?.holds());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn justify(&self, axiom: &str) -> Result<Explanation> {
        self.justify_with(axiom, &CheckOptions::new())
    }

    /// The same with the options of [`classify_with`](Self::classify_with).
    pub fn justify_with(&self, axiom: &str, options: &CheckOptions) -> Result<Explanation> {
        explain::justify(&self.observed_input(), axiom, options)
    }

    /// Reads the evidence in the data, and the path files. Rules play no part.
    pub fn evidence(&self) -> Result<EvidenceGraph> {
        evidence::read(&self.input, &self.rules.paths, self.rules.passes)
    }

    /// Hides each end of each `test` triple in turn, and ranks the candidates that AnyBURL's rules find in the
    /// loaded graph. Other right answers, in the graph, in `test` or in `valid`, are left out of the ranking.
    ///
    /// ```
    /// use annolog::{Metrics, RankOptions, Reasoner, Source};
    ///
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("train", "ann\tparent\tbob"))?;
    /// reasoner.add_rules(Source::text("rules", "15\t10\t0.67\tchild(X,Y) <= parent(Y,X)"))?;
    /// let ranking = reasoner.rank(Source::text("test", "bob\tchild\tann"), None, &RankOptions::new())?;
    /// assert_eq!(Metrics::of(&ranking.questions).mrr, 1.0);
    /// assert_eq!(ranking.questions[0].candidates[0].score, 0.5);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn rank(&self, test: Source<'_>, valid: Option<Source<'_>>, options: &RankOptions) -> Result<Ranking> {
        completion::rank(&self.input, &self.rules.files, test, valid, options)
    }

    /// Learns rules from the triples that are loaded.
    ///
    /// ```
    /// # use annolog::{LearnOptions, RankOptions, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("train.csv", "a,parent,b\nb,child,a\nc,parent,d\nd,child,c\ne,parent,f"))?;
    /// let mut rules = Vec::new();
    /// reasoner.learn(&LearnOptions::new().paths(2000))?.write(&mut rules)?;
    /// reasoner.add_rules(Source::reader("learned", &rules[..]))?;
    /// let best = &reasoner.predict(":f :child ?x", &RankOptions::new())?.answers[0];
    /// assert_eq!((reasoner.abbreviate(&best.candidate), &*best.rule), (":e".into(), "child(X,Y) <= parent(Y,X)"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn learn(&self, options: &crate::LearnOptions) -> Result<crate::LearnedRules> {
        completion::learn(&self.input, options)
    }

    /// Ranks the answers to a triple in Turtle that has a variable at one end, as [`rank`](Self::rank) would. Without a
    /// variable it scores that one triple. [`learn`](Self::learn) has an example.
    pub fn predict(&self, triple: &str, options: &RankOptions) -> Result<crate::Predictions> {
        completion::predict(&self.input, &self.rules.files, triple, options)
    }
}
