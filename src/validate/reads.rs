//! What a shape's queries read, as paths from the focus node where that can be told. A change then matters only to the
//! nodes from which such a path leads to it.

use annolog_core::model::{Key, KeySet};
use annolog_program::{Arg, Body, Clause, Expr, Path, Scope, Slot, TableKind};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Reads {
    pub paths: Vec<Path>,
    /// What is read apart from any focus node.
    pub keys: KeySet,
}

/// For some slots, a path from the focus node that each of their values is at the end of. `None` is that node.
type Ways = FxHashMap<Slot, Option<Path>>;

impl Reads {
    pub fn is_empty(&self) -> bool {
        self.paths.is_empty() && self.keys.is_empty()
    }

    /// `prebound` gives the way to a column of inline data, if that is a pre-bound variable.
    pub fn add(&mut self, body: &Body, mut ways: Ways, prebound: &dyn Fn(Slot) -> Option<Option<Path>>) {
        let mut edges = Vec::new();
        for clause in body.iter() {
            match clause {
                Clause::Table(table) if matches!(table.kind, TableKind::Values(_)) => {
                    ways.extend(table.columns.iter().filter_map(|&(slot, _)| Some((slot, prebound(slot)?))))
                }
                Clause::Atom(atom) if atom.scope == Scope::Default => {
                    let edge = atom.terms[1].constant().map_or(Path::AnyEdgeBut(Vec::new()), Path::Edge);
                    // A closed world also matches what is not there, which leads nowhere.
                    edges.push(([atom.terms[0], atom.terms[2]], edge, !atom.is_closed && atom.span.is_none()))
                }
                Clause::Path(own) if own.scope == Scope::Default => edges.push((own.ends, own.path.clone(), true)),
                Clause::Atom(_) | Clause::Path(_) => _ = self.keys.insert(Key::Any),
                _ => {}
            }
        }
        let start =
            |ways: &Ways, ends: [Arg; 2]| (0..2).find_map(|at| Some((at, ways.get(&ends[at].slot()?)?.clone())));
        while let Some((index, (at, way))) =
            edges.iter().enumerate().find_map(|(index, edge)| Some((index, start(&ways, edge.0)?)))
        {
            let (ends, edge, leads_on) = edges.remove(index);
            let edge = if at == 0 { edge } else { Path::Reverse(edge.into()) };
            let longer = way.map_or(edge.clone(), |way| Path::Sequence([way, edge].into()));
            ends[1 - at]
                .slot()
                .filter(|_| leads_on)
                .into_iter()
                .for_each(|slot| _ = ways.entry(slot).or_insert(Some(longer.clone())));
            self.paths.push(longer);
        }
        for (_, edge, _) in edges {
            let nodes = edge.can_be_empty().then_some(None);
            self.keys.extend(edge.predicates().into_iter().chain(nodes).map(|own| Key::of_pattern(own, None)));
        }
        for clause in body.iter() {
            clause.bodies().into_iter().for_each(|inner| self.add(inner, ways.clone(), prebound));
            if let Clause::Table(table) = clause {
                let within = table.expressions().into_iter().flat_map(Expr::patterns).map(|nested| &nested.body);
                table.body().into_iter().chain(within).for_each(|inner| self.add(inner, Ways::default(), prebound));
            }
        }
    }
}
