//! What the input declares about properties and classes.

use super::{Aliases, Fact, Input};
use crate::error::Result;
use crate::graph::Graph;
use crate::model::{Bound, Dictionary, Id, Key, KeySet, Kind, Span, Triple, vocab};
use rustc_hash::FxHashMap;

pub const DECLARATIONS: [Key; 4] = [
    Key::Property(vocab::COMPLEMENT_OF),
    Key::Class(vocab::CLOSED_WORLD),
    Key::Property(vocab::SUBJECT_TYPE),
    Key::Property(vocab::OBJECT_TYPE),
];

#[derive(Clone, Default)]
pub struct Schema {
    /// For a property or class, every other that complements link it to, and whether the bound flips on the way.
    mirrors: FxHashMap<Id, Vec<(Id, bool)>>,
    pub closed: KeySet,
    /// For a property or class, the types that its subjects (0) and objects (2) must have.
    types: FxHashMap<Id, Vec<(usize, Id)>>,
    /// Every key with a complement or a type.
    pub constrained: KeySet,
}

/// A declaration holds for a name whether it is used as a property or as a class.
fn both_uses(name: Id) -> [Key; 2] {
    [Key::Property(name), Key::Class(name)]
}

impl Schema {
    pub(super) fn read(input: &Input, aliases: &Aliases, plain: &Graph, facts: &[Fact]) -> Result<Self> {
        let mut declarations = plain.matches([None, Some(vocab::TYPE), Some(vocab::CLOSED_WORLD)]);
        let own = [vocab::COMPLEMENT_OF, vocab::SUBJECT_TYPE, vocab::OBJECT_TYPE];
        let aliased = aliases.within(&input.terms).filter(|pair| own.contains(&pair.1));
        for (property, meaning) in aliased.chain(own.map(|term| (term, term))) {
            declarations
                .extend(plain.matches([None, Some(property), None]).into_iter().map(|[s, _, o]| [s, meaning, o]));
        }
        for fact in facts.iter().filter(|fact| DECLARATIONS.contains(&Key::of(fact.triple))) {
            if (fact.bound, fact.span) != (Bound::TRUE, Span::ALWAYS) {
                return Err(input.error_in(fact.document, fact.triple, "a declaration cannot have a bound or a span"));
            }
            declarations.push(fact.triple);
        }

        let mut schema = Self::default();
        let mut complements: FxHashMap<Id, Vec<Id>> = FxHashMap::default();
        for declaration in declarations {
            let [name, property, other] = declaration;
            if [name, other].iter().any(|&term| input.terms.kind(term) != Kind::Iri || term == vocab::TYPE) {
                return Err(
                    input.error(declaration, "a declaration takes named classes, or properties other than rdf:type")
                );
            }
            match property {
                vocab::TYPE => schema.closed.extend(both_uses(name)),
                vocab::COMPLEMENT_OF => {
                    complements.entry(name).or_default().push(other);
                    complements.entry(other).or_default().push(name);
                }
                vocab::SUBJECT_TYPE => schema.types.entry(name).or_default().push((0, other)),
                _ => schema.types.entry(name).or_default().push((2, other)),
            }
        }
        schema.mirrors = complements.keys().map(|&name| (name, links_from(name, &complements))).collect();
        schema.constrained = schema.mirrors.keys().chain(schema.types.keys()).flat_map(|&n| both_uses(n)).collect();
        schema.check_types(input, plain, facts)?;
        Ok(schema)
    }

    fn check_types(&self, input: &Input, plain: &Graph, facts: &[Fact]) -> Result<()> {
        let complaint = |triple: Triple| {
            let (position, class) = self.missing_type(triple, plain, &input.terms)?;
            let (term, class) = (input.show_term(triple[position]), input.show_term(class));
            let declaration = if position == 0 { "an:subjectType" } else { "an:objectType" };
            Some(format!("{term} is not plainly stated to be a {class}, as {declaration} requires"))
        };
        for triple in self.types.keys().flat_map(|&name| uses(plain, name)) {
            complaint(triple).map_or(Ok(()), |message| Err(input.error(triple, message)))?;
        }
        facts.iter().try_for_each(|fact| {
            complaint(fact.triple).map_or(Ok(()), |message| Err(input.error_in(fact.document, fact.triple, message)))
        })
    }

    /// The position and the class of a type check that `triple` fails. A literal's type is its datatype.
    pub fn missing_type(&self, triple: Triple, plain: &Graph, terms: &Dictionary) -> Option<(usize, Id)> {
        let required = self.types.get(&Key::of(triple).name()?)?;
        required.iter().copied().find(|&(position, class)| match terms.literal(triple[position]) {
            Some(literal) => terms.iri(class) != Some(literal.datatype().as_str()),
            None => !plain.get([triple[position], vocab::TYPE, class]).is_known(),
        })
    }

    pub fn has_types(&self) -> bool {
        !self.types.is_empty()
    }

    /// The names that pass some type check, which another name for the same thing might not.
    pub fn typed_names(&self, plain: &Graph) -> Vec<Id> {
        let members =
            self.types.values().flatten().flat_map(|&(_, class)| plain.matches([None, Some(vocab::TYPE), Some(class)]));
        members.map(|triple| triple[0]).collect()
    }

    /// What `bound` for `triple` says about its complements, and about theirs.
    pub fn mirror(&self, triple: Triple, bound: Bound) -> impl Iterator<Item = (Triple, Bound)> {
        let links = Key::of(triple).name().and_then(|name| self.mirrors.get(&name));
        links.into_iter().flatten().map(move |&(other, flips)| {
            let [s, p, o] = triple;
            (
                if p == vocab::TYPE { [s, p, other] } else { [s, other, o] },
                if flips { bound.complement() } else { bound },
            )
        })
    }

    /// The triple's complements, and itself.
    pub fn linked(&self, triple: Triple) -> impl Iterator<Item = Triple> {
        self.mirror(triple, Bound::TRUE).map(|image| image.0).chain([triple])
    }

    pub fn mirrored_keys(&self, key: Key) -> Vec<Key> {
        match key {
            Key::Property(name) => self.linked_to(name).map(Key::Property).collect(),
            Key::Class(name) => self.linked_to(name).map(Key::Class).collect(),
            Key::AnyClass | Key::Any => Vec::new(),
        }
    }

    fn linked_to(&self, name: Id) -> impl Iterator<Item = Id> {
        self.mirrors.get(&name).into_iter().flatten().map(|link| link.0)
    }

    pub fn keys_with_complement(&self) -> impl Iterator<Item = Key> {
        self.mirrors.keys().flat_map(|&name| both_uses(name))
    }

    pub fn triples_with_complement(&self, graph: &Graph) -> Vec<Triple> {
        self.mirrors.keys().flat_map(|&name| uses(graph, name)).collect()
    }
}

fn uses(graph: &Graph, name: Id) -> Vec<Triple> {
    [graph.matches([None, Some(name), None]), graph.matches([None, Some(vocab::TYPE), Some(name)])].concat()
}

fn links_from(start: Id, complements: &FxHashMap<Id, Vec<Id>>) -> Vec<(Id, bool)> {
    let mut found = vec![(start, false)];
    let mut next = 0;
    while let Some(&(name, flips)) = found.get(next) {
        for &other in &complements[&name] {
            if !found.contains(&(other, !flips)) {
                found.push((other, !flips));
            }
        }
        next += 1;
    }
    found.split_off(1)
}
