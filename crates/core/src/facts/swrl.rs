//! SWRL's rules, as RDF spells them. The engine's front end and the DL reasoner both start from here.

use super::{list, read_flag};
use crate::graph::Graph;
use crate::model::{Dictionary, Id, vocab};
use oxigraph::model::NamedNodeRef;

/// Protégé's switch for a rule.
const IS_ENABLED: &str = "http://swrl.stanford.edu/ontologies/3.3/swrla.owl#isRuleEnabled";

#[derive(Clone, Copy, PartialEq)]
pub enum Argument {
    Variable(Id),
    Constant(Id),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Predicate {
    Class(Id),
    DataRange(Id),
    ObjectProperty(Id),
    DataProperty(Id),
    Same,
    Different,
    BuiltIn(Id),
}

/// It has as many arguments as its predicate takes.
pub struct Atom {
    pub predicate: Predicate,
    pub arguments: Vec<Argument>,
}

/// Each variable of its head is in its body.
pub struct Rule {
    pub body: Vec<Atom>,
    pub head: Vec<Atom>,
}

#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub graph: &'a Graph,
    pub terms: &'a Dictionary,
}

impl Argument {
    pub fn id(self) -> Id {
        let (Self::Variable(id) | Self::Constant(id)) = self;
        id
    }
}

impl Atom {
    /// Each argument, with whether it stands for a literal.
    pub fn sorts(&self) -> impl Iterator<Item = (Argument, bool)> {
        let first_value = match self.predicate {
            Predicate::DataRange(_) | Predicate::BuiltIn(_) => 0,
            Predicate::DataProperty(_) => 1,
            _ => 2,
        };
        self.arguments.iter().enumerate().map(move |(at, &argument)| (argument, at >= first_value))
    }
}

impl Rule {
    pub fn has_built_in(&self) -> bool {
        self.body.iter().chain(&self.head).any(|atom| matches!(atom.predicate, Predicate::BuiltIn(_)))
    }
}

impl Rules<'_> {
    fn find(&self, iri: &str) -> Option<Id> {
        self.terms.find(NamedNodeRef::new_unchecked(iri))
    }

    fn term(&self, local: &str) -> Option<Id> {
        self.find(&[vocab::SWRL, local].concat())
    }

    fn is(&self, node: Id, class: &str) -> bool {
        self.term(class).is_some_and(|class| self.graph.get([node, vocab::TYPE, class]).is_known())
    }

    /// Those of the rules that are not switched off.
    pub fn nodes(&self) -> Vec<Id> {
        let typed = self.term("Imp").map(|class| self.graph.matches([None, Some(vocab::TYPE), Some(class)]));
        typed.into_iter().flatten().map(|triple| triple[0]).filter(|&node| self.is_enabled(node)).collect()
    }

    pub fn is_enabled(&self, node: Id) -> bool {
        let mut flags = self.find(IS_ENABLED).into_iter().flat_map(|switch| self.graph.objects(node, switch));
        flags.all(|flag| self.terms.literal(flag).and_then(read_flag) != Some(false))
    }

    /// The error says what is wrong with the rule.
    pub fn read(&self, node: Id) -> Result<Rule, String> {
        let atoms = |side| self.members(node, side)?.into_iter().map(|atom| self.atom(atom)).collect();
        let (body, head): (Result<Vec<_>, _>, Result<Vec<_>, _>) = (atoms("body"), atoms("head"));
        let rule = Rule { body: body?, head: head? };
        let is_loose = |argument: &&Argument| {
            matches!(argument, Argument::Variable(_)) && !rule.body.iter().any(|atom| atom.arguments.contains(argument))
        };
        match rule.head.iter().flat_map(|atom| &atom.arguments).find(is_loose) {
            Some(loose) => Err(format!("its head uses ?{}, which its body does not", self.local_name(loose.id()))),
            None => Ok(rule),
        }
    }

    fn part(&self, node: Id, local: &str) -> Result<Id, String> {
        match self.term(local).map_or(Vec::new(), |property| self.graph.objects(node, property))[..] {
            [only] => Ok(only),
            [] => Err(format!("a swrl:{local} is missing")),
            _ => Err(format!("swrl:{local} comes twice")),
        }
    }

    fn members(&self, node: Id, local: &str) -> Result<Vec<Id>, String> {
        list(self.graph, self.part(node, local)?).ok_or_else(|| format!("its swrl:{local} is no well-formed list"))
    }

    fn atom(&self, node: Id) -> Result<Atom, String> {
        let (is, part) = (|class| self.is(node, class), |local| self.part(node, local));
        let predicate = match () {
            () if is("ClassAtom") => Predicate::Class(part("classPredicate")?),
            () if is("DataRangeAtom") => Predicate::DataRange(part("dataRange")?),
            () if is("IndividualPropertyAtom") => Predicate::ObjectProperty(part("propertyPredicate")?),
            () if is("DatavaluedPropertyAtom") => Predicate::DataProperty(part("propertyPredicate")?),
            () if is("SameIndividualAtom") => Predicate::Same,
            () if is("DifferentIndividualsAtom") => Predicate::Different,
            () if is("BuiltinAtom") => Predicate::BuiltIn(part("builtin")?),
            () => return Err("one of its atoms has no type, such as swrl:ClassAtom".into()),
        };
        let arguments = match predicate {
            Predicate::BuiltIn(_) => self.members(node, "arguments")?,
            Predicate::Class(_) | Predicate::DataRange(_) => vec![part("argument1")?],
            _ => vec![part("argument1")?, part("argument2")?],
        };
        let argument = |term| match self.terms.iri(term) {
            // The OWL API names its variables so, and some files do not declare them.
            Some(iri) if iri.starts_with("urn:swrl") => Argument::Variable(term),
            _ if self.is(term, "Variable") => Argument::Variable(term),
            _ => Argument::Constant(term),
        };
        Ok(Atom { predicate, arguments: arguments.into_iter().map(argument).collect() })
    }

    pub fn local_name(&self, term: Id) -> &str {
        let whole = self.terms.iri(term).unwrap_or_else(|| &self.terms.encoded(term)[1..]);
        whole.rsplit(['#', '/', ':']).next().unwrap_or(whole)
    }

    /// As Protégé shows it. `show` writes a name, a literal or a class expression.
    pub fn text(&self, rule: &Rule, show: impl Fn(Id) -> String) -> String {
        let argument = |argument: &Argument| match *argument {
            Argument::Variable(name) => format!("?{}", self.local_name(name)),
            Argument::Constant(term) => show(term),
        };
        let atom = |atom: &Atom| {
            let predicate = match atom.predicate {
                Predicate::Same => "sameAs".into(),
                Predicate::Different => "differentFrom".into(),
                Predicate::Class(name)
                | Predicate::DataRange(name)
                | Predicate::ObjectProperty(name)
                | Predicate::DataProperty(name)
                | Predicate::BuiltIn(name) => show(name),
            };
            format!("{predicate}({})", Vec::from_iter(atom.arguments.iter().map(argument)).join(", "))
        };
        [&rule.body, &rule.head].map(|side| Vec::from_iter(side.iter().map(atom)).join(" ^ ")).join(" -> ")
    }
}
