//! The paths that gave one triple the most of its evidence.

use super::local::Walker;
use super::syntax::Path;
use super::{Network, Overrun, PathProgram};
use crate::error::Result;
use annolog_core::facts::Statements;
use annolog_core::model::{Dictionary, Evidence, Id, Triple};

/// How many are given for a triple.
const MOST: usize = 5;

#[derive(Clone)]
pub(crate) struct Route {
    pub evidence: Evidence,
    /// Each with all the evidence that it had in that pass.
    pub edges: Vec<(Triple, Evidence)>,
}

impl Route {
    const EMPTY: Self = Self { evidence: Evidence::UNIT, edges: Vec::new() };
}

impl PathProgram {
    /// The strongest first, each with the place of the statement that it follows.
    pub fn routes(&self, triple: Triple, statements: &Statements, terms: &Dictionary) -> Result<Vec<(&str, Route)>> {
        let [subject, property, object] = triple;
        let network = Network::new(statements, terms, None, Default::default());
        let transposed: Vec<Path> =
            self.assignments.iter().map(|assignment| assignment.path.transposed(true)).collect();
        let walker = Walker::new(&network, &self.assignments, &transposed, None);
        let mut finder = Finder { walker, passes: self.passes.saturating_sub(1) };
        let mut routes = Vec::new();
        for assignment in self.assignments.iter().filter(|assignment| assignment.property == property) {
            let found = finder.routes(&assignment.path, subject, object);
            let found = found.map_err(|overrun| network.explain(overrun, &assignment.place))?;
            routes.extend(found.into_iter().map(|route| (assignment.place.as_str(), route)));
        }
        Ok(strongest(routes, |found| found.1.evidence))
    }
}

fn strongest<T>(mut all: Vec<T>, evidence: impl Fn(&T) -> Evidence) -> Vec<T> {
    all.retain(|item| evidence(item).exists());
    all.sort_by(|a, b| evidence(b).total().total_cmp(&evidence(a).total()));
    all.truncate(MOST);
    all
}

/// Totals multiply, so the strongest products are among those of the strongest factors.
fn products(firsts: &[Route], seconds: &[Route]) -> Vec<Route> {
    let join =
        |a: &Route, b: &Route| Route { evidence: a.evidence * b.evidence, edges: [&a.edges[..], &b.edges].concat() };
    strongest(firsts.iter().flat_map(|a| seconds.iter().map(move |b| join(a, b))).collect(), |route| route.evidence)
}

struct Finder<'a> {
    walker: Walker<'a>,
    /// The passes before the last, which it reads.
    passes: u32,
}

impl<'a> Finder<'a> {
    fn routes(&mut self, path: &'a Path, from: Id, to: Id) -> Result<Vec<Route>, Overrun> {
        let Some(&evidence) = self.walker.row(path, self.passes, from)?.get(&to) else { return Ok(Vec::new()) };
        Ok(match path {
            Path::Edges { property, view } => {
                let triple = if view.is_transposed { [to, *property, from] } else { [from, *property, to] };
                vec![Route { evidence, edges: vec![(triple, evidence)] }]
            }
            Path::Identity => vec![Route::EMPTY],
            Path::Clip(inner) => {
                self.routes(inner, from, to)?.into_iter().take(1).map(|route| Route { evidence, ..route }).collect()
            }
            Path::Sum(paths) => {
                let all = paths.iter().map(|path| self.routes(path, from, to)).collect::<Result<Vec<_>, _>>()?;
                strongest(all.concat(), |route| route.evidence)
            }
            Path::Meet { factors, .. } => factors.iter().try_fold(vec![Route::EMPTY], |so_far, factor| {
                Ok(products(&so_far, &self.routes(factor, from, to)?))
            })?,
            Path::Chain(steps) => self.along(steps, from, to)?,
        })
    }

    /// Keeps the strongest routes to each node that a step reaches.
    fn along(&mut self, steps: &'a [Path], from: Id, to: Id) -> Result<Vec<Route>, Overrun> {
        let mut reached = std::collections::BTreeMap::from([(from, vec![Route::EMPTY])]);
        for (index, step) in steps.iter().enumerate() {
            for (node, routes) in std::mem::take(&mut reached) {
                let row = self.walker.row(step, self.passes, node)?;
                for &next in row.keys().filter(|&&next| next == to || index + 1 < steps.len()) {
                    let known = reached.entry(next).or_default();
                    known.extend(products(&routes, &self.routes(step, node, next)?));
                    *known = strongest(std::mem::take(known), |route: &Route| route.evidence);
                }
            }
        }
        Ok(reached.remove(&to).unwrap_or_default())
    }
}
