//! SHACL's paths: from RDF, back to it, and in SPARQL's syntax.

use super::graph::{Result, SH, ShapesGraph};
use annolog_core::facts::list;
use annolog_core::model::{Dictionary, Id, Kind};
use annolog_program::Path;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, NamedNode, Term, Triple};
use spargebra::algebra::PropertyPathExpression as Syntax;

/// This also ends a path that contains itself.
const MAX_PARTS: usize = 500;
/// Each with whether it allows no step, and many.
const REPEATS: [(&str, bool, bool); 3] =
    [("zeroOrMorePath", true, true), ("oneOrMorePath", false, true), ("zeroOrOnePath", true, false)];

impl ShapesGraph<'_> {
    pub(super) fn path(&self, node: Id) -> Result<Path> {
        self.path_within(node, &mut { MAX_PARTS })
    }

    fn path_within(&self, node: Id, parts_left: &mut usize) -> Result<Path> {
        *parts_left = parts_left.checked_sub(1).ok_or("its path contains itself, or is too long")?;
        let no_path = || format!("{} is no path", self.spell(node));
        let mut joined = |members: Vec<Id>, join: fn(Box<[Path; 2]>) -> Path| {
            let parts =
                members.into_iter().map(|member| self.path_within(member, parts_left)).collect::<Result<Vec<_>>>()?;
            parts.into_iter().rev().reduce(|rest, first| join([first, rest].into())).ok_or_else(no_path)
        };
        if let Some(members) = list(self.names.graph, node) {
            return joined(members, Path::Sequence);
        } else if self.names.terms.kind(node) == Kind::Iri {
            return Ok(Path::Edge(node));
        }
        match Vec::from_iter(self.edges(node))[..] {
            [(name @ "alternativePath", _, members)] => joined(self.list(name, members)?, Path::Alternative),
            [("inversePath", _, inner)] => Ok(Path::Reverse(self.path_within(inner, parts_left)?.into())),
            [(name, _, inner)]
                if let Some(&(_, allows_none, allows_many)) = REPEATS.iter().find(|own| own.0 == name) =>
            {
                Ok(Path::Repeat { path: self.path_within(inner, parts_left)?.into(), allows_none, allows_many })
            }
            _ => Err(no_path()),
        }
    }
}

pub(super) fn predicates(path: &mut Path) -> Vec<&mut Id> {
    match path {
        Path::Edge(predicate) => vec![predicate],
        Path::AnyEdgeBut(predicates) => predicates.iter_mut().collect(),
        Path::Reverse(path) | Path::Repeat { path, .. } => predicates(path),
        Path::Sequence(paths) | Path::Alternative(paths) => paths.iter_mut().flat_map(predicates).collect(),
    }
}

fn name(predicate: Id, terms: &Dictionary) -> NamedNode {
    NamedNode::new_unchecked(terms.iri(predicate).unwrap_or_default())
}

fn syntax(path: &Path, terms: &Dictionary) -> Syntax {
    let part = |path: &Path| Box::new(syntax(path, terms));
    match path {
        Path::Edge(predicate) => name(*predicate, terms).into(),
        Path::AnyEdgeBut(others) => Syntax::NegatedPropertySet(others.iter().map(|&own| name(own, terms)).collect()),
        Path::Reverse(path) => Syntax::Reverse(part(path)),
        Path::Sequence(two) => Syntax::Sequence(part(&two[0]), part(&two[1])),
        Path::Alternative(two) => Syntax::Alternative(part(&two[0]), part(&two[1])),
        Path::Repeat { path, allows_many: false, .. } => Syntax::ZeroOrOne(part(path)),
        Path::Repeat { path, allows_none: true, .. } => Syntax::ZeroOrMore(part(path)),
        Path::Repeat { path, .. } => Syntax::OneOrMore(part(path)),
    }
}

/// For a pattern. SPARQL would take a sequence apart, and then find no empty path at a node that is in no triple.
pub(super) fn as_one(path: &Path, terms: &Dictionary) -> Syntax {
    if path.can_be_empty() { Syntax::ZeroOrOne(syntax(path, terms).into()) } else { syntax(path, terms) }
}

pub fn path_text(path: &Path, terms: &Dictionary) -> String {
    syntax(path, terms).to_string()
}

/// Its node. `blank` gives a new one.
pub fn path_triples(
    path: &Path,
    terms: &Dictionary,
    blank: &mut impl FnMut() -> BlankNode,
    into: &mut Vec<Triple>,
) -> Term {
    let (property, inner) = match path {
        Path::Edge(predicate) => return name(*predicate, terms).into(),
        Path::AnyEdgeBut(_) => unreachable!("SHACL has no such path"),
        Path::Reverse(inner) => ("inversePath", path_triples(inner, terms, blank, into)),
        Path::Repeat { path, allows_none, allows_many } => {
            let kind = REPEATS.iter().find(|own| (own.1, own.2) == (*allows_none, *allows_many));
            (kind.unwrap_or(&REPEATS[0]).0, path_triples(path, terms, blank, into))
        }
        Path::Sequence(_) | Path::Alternative(_) => {
            let (mut members, mut rest) = (Vec::new(), path);
            while let (Path::Sequence(two), Path::Sequence(_)) | (Path::Alternative(two), Path::Alternative(_)) =
                (rest, path)
            {
                members.push(&two[0]);
                rest = &two[1];
            }
            let list = members.into_iter().chain([rest]).rfold(Term::from(rdf::NIL), |rest, member| {
                let (cell, first) = (blank(), path_triples(member, terms, blank, into));
                into.extend([Triple::new(cell.clone(), rdf::FIRST, first), Triple::new(cell.clone(), rdf::REST, rest)]);
                cell.into()
            });
            if let Path::Sequence(_) = path {
                return list;
            }
            ("alternativePath", list)
        }
    };
    let node = blank();
    into.push(Triple::new(node.clone(), NamedNode::new_unchecked([SH, property].concat()), inner));
    node.into()
}
