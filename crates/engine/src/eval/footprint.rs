//! What a rule can read and write at any step, by the joins of its [`Outline`] over the triples that ever hold.

use super::{Planner, Seeds, World};
use annolog_core::graph::{Flow, GO_ON};
use annolog_core::model::{Id, Key, Triple, Value, is_hidden};
use annolog_program::{Arg, Body, Outline, Region, Rule, Slot};

/// `None` stands for any term, but not for a hidden predicate.
pub type Pattern = [Option<Id>; 3];

impl World<'_> {
    /// Visits rows of the joins. Each row of the rule that one of the stored triples matters to agrees with one of them.
    pub fn rows_near(
        &self,
        rule: &Rule,
        outline: &Outline,
        triples: &[Triple],
        visit: &mut dyn FnMut(&[Value]) -> Flow,
    ) -> Flow {
        let wanted: Vec<Slot> = rule.heads.iter().flat_map(|head| head.slots()).chain(rule.frontier.clone()).collect();
        self.seeds_near(outline, triples)
            .iter()
            .try_for_each(|(join, seeds)| self.join(rule, join, seeds, &wanted, visit))
    }

    /// What the stored triples say of the rows that they matter to, each with the join of the pattern that reads them.
    pub fn seeds_near<'o>(&self, outline: &'o Outline, triples: &[Triple]) -> Vec<(&'o Body, Seeds)> {
        let mut found = Vec::new();
        let with_key = |key: Key| {
            let fits =
                move |own: &&Triple| key == Key::of(**own) || (key.includes(Key::of(**own)) && !is_hidden(own[1]));
            triples.iter().filter(fits).flat_map(|&triple| self.spellings(triple))
        };
        for Region { join, atoms, paths } in &outline.regions {
            for atom in atoms {
                let fits = |own: &Triple| (0..3).all(|at| atom.terms[at].constant().is_none_or(|term| term == own[at]));
                let seeds = Seeds::of_triples(atom.terms.map(Arg::slot), with_key(atom.key()).filter(fits));
                found.push((join, seeds));
            }
            for path in paths {
                let predicates = if path.reads_nodes() { vec![None] } else { path.path.predicates() };
                let edges = predicates.into_iter().flat_map(|predicate| with_key(Key::of_pattern(predicate, None)));
                let nodes: Vec<Id> = edges.flat_map(|[subject, _, object]| [subject, object]).collect();
                let seeds = match (0..2).find_map(|end| Some((end, path.ends[end].slot()?))) {
                    _ if nodes.is_empty() => continue,
                    Some((end, slot)) => {
                        let ends = self.ends_through(path, &nodes, end == 1).into_iter();
                        Seeds::new(vec![slot], ends.map(|node| [Value::Term(node)].into()))
                    }
                    None => Seeds::everything(),
                };
                found.push((join, seeds));
            }
        }
        found
    }

    /// Visits patterns that cover all that the rows which extend a seed can read.
    pub fn premises(
        &self,
        rule: &Rule,
        outline: &Outline,
        seeds: &Seeds,
        visit: &mut dyn FnMut(Pattern) -> Flow,
    ) -> Flow {
        for Region { join, atoms, paths } in outline.regions.iter().filter(|own| own.atoms.len() + own.paths.len() > 0)
        {
            let args = atoms.iter().flat_map(|atom| atom.terms).chain(paths.iter().flat_map(|path| path.ends));
            let wanted: Vec<Slot> = args.filter_map(Arg::slot).collect();
            let mut ends = vec![[Vec::new(), Vec::new()]; paths.len()];
            self.join(rule, join, seeds, &wanted, &mut |row| {
                for (path, ends) in paths.iter().zip(&mut ends) {
                    ends.iter_mut().zip(path.ends).for_each(|(all, end)| all.push(end.id(row, self.terms)));
                }
                atoms.iter().try_for_each(|atom| visit(atom.terms.map(|arg| arg.id(row, self.terms))))
            })?;
            for (path, mut ends) in paths.iter().zip(ends) {
                for own in &mut ends {
                    own.sort_unstable();
                    own.dedup();
                }
                let end =
                    usize::from(ends[0].contains(&None) || (!ends[1].contains(&None) && ends[1].len() < ends[0].len()));
                let nodes = ends[end].iter().filter(|_| path.reads_nodes());
                nodes.flat_map(|&node| [[node, None, None], [None, None, node]]).try_for_each(&mut *visit)?;
                match ends[end].iter().copied().collect::<Option<Vec<Id>>>() {
                    Some(nodes) => {
                        self.edges_from(path, &nodes, end == 0).into_iter().try_for_each(|own| visit(own.map(Some)))
                    }
                    None => path.path.predicates().into_iter().try_for_each(|own| visit([None, own, None])),
                }?;
            }
        }
        GO_ON
    }

    fn join(
        &self,
        rule: &Rule,
        join: &Body,
        seeds: &Seeds,
        wanted: &[Slot],
        visit: &mut dyn FnMut(&[Value]) -> Flow,
    ) -> Flow {
        let mut flow = GO_ON;
        if seeds.len() > 0 {
            Planner::new(self, rule.width).plan_from(join, seeds, Some(wanted)).for_each(|row| {
                flow = visit(row);
                flow
            });
        }
        flow
    }
}
