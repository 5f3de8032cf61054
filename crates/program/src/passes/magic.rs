//! Deriving only what a query needs, by *magic sets* (Bancilhon, Maier, Sagiv and Ullman, 1986).
//!
//! A *demand* is a pattern whose known terms are in a hidden relation. The query makes the first ones. Each rule that can
//! serve a demand gets a copy that is *guarded* by it, and the copy's body makes further demands, with the values that
//! its earlier patterns bind. For the query `:a :to ?x`, and `?x :to ?z` from `?x :p ?y . ?y :q ?z`, that gives
//!
//! ```text
//! wanted-to(:a).
//! wanted-p(?x) from wanted-to(?x)
//! wanted-q(?y) from wanted-to(?x) . ?x :p ?y
//! ?x :to ?z    from wanted-to(?x) . ?x :p ?y . ?y :q ?z
//! ```
//!
//! On a closure that alone would demand the closure of every node on the way. So a [`Chain`] asks for its links without
//! what their own transitive rule adds, and where the known end would move it searches a path from that end.

use super::chains::Chain;
use crate::{
    Arg, Atom, Body, Builder, Clause, Comparison, Expr, Head, HeadTerm, Path, PathAtom, Program, Rule, Scope, Slot,
};
use annolog_core::facts::Schema;
use annolog_core::model::{Bound, Dictionary, Id, Key, KeySet, is_hidden, vocab};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Where the facts and the options of a run keep demands from passing.
pub struct Restrictions {
    /// For each rule, whether it has to run for all or not at all, since its rounds or its earlier steps matter.
    pub whole: Vec<bool>,
    /// No demand may rest on a triple with one of these keys.
    pub opaque: KeySet,
}

/// What a demand says of one position of a triple.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    /// A predicate or a class.
    Named(Id),
    /// Its values are in the demand's relation, which has room for two.
    Known,
    Free,
}

type Shape = [Place; 3];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Demand {
    /// As a pattern asks. It can do without what one rule adds.
    Asked(Shape, Option<usize>),
    /// As the heads of this shape read it. A chain has guards of its own, since some patterns do without it.
    Guard(Shape, Option<usize>),
}

/// What holds for every row that comes to some point of a body.
#[derive(Clone, Default)]
struct Context {
    clauses: Vec<Clause>,
    known: Vec<Slot>,
}

/// A rule and one of its heads.
type HeadId = (usize, usize);

struct Pass<'a> {
    program: &'a Program,
    restrictions: &'a Restrictions,
    schema: &'a Schema,
    terms: &'a mut Dictionary,
    /// The heads by each key that includes theirs, and by their own.
    heads: [FxHashMap<Key, Vec<HeadId>>; 2],
    /// The rule that makes a predicate transitive.
    transitive: FxHashMap<Id, usize>,
    /// The heads that are wanted for all their values, whatever the data.
    unguarded: FxHashSet<HeadId>,
    draft: Draft,
}

#[derive(Default)]
struct Draft {
    /// It only hands out the hidden relations.
    program: Program,
    /// Each with the rule that it comes from, since their order has to stay.
    rules: Vec<(usize, Arc<Rule>)>,
    relations: FxHashMap<Demand, Id>,
    /// The demands for all values that hold whatever the data.
    certain: FxHashSet<Demand>,
    pending: Vec<Demand>,
    /// The rules that it has without a guard.
    served: FxHashSet<usize>,
    copies: FxHashSet<(HeadId, Shape)>,
    /// From what is asked to a guard.
    bridges: FxHashSet<[Demand; 2]>,
}

/// The rules that give the bodies of `queries` the rows that `program` gives them. They have no strata yet.
pub fn magic_sets(
    program: &Program,
    queries: &[Rule],
    restrictions: &Restrictions,
    schema: &Schema,
    terms: &mut Dictionary,
) -> Program {
    let (heads, transitive, unguarded, draft) = Default::default();
    let mut pass = Pass { program, restrictions, schema, terms, heads, transitive, unguarded, draft };
    for (index, rule) in program.rules.iter().enumerate() {
        for (position, head) in rule.heads.iter().enumerate() {
            let keys = schema.mirrored_keys(head.key()).into_iter().chain([head.key()]);
            let keys = keys.flat_map(|key| key.and_wider().filter(move |&own| own == key || !is_secret(key)));
            keys.for_each(|key| pass.heads[0].entry(key).or_default().push((index, position)));
            pass.heads[1].entry(head.key()).or_default().push((index, position));
        }
        if pass.chain(index, 0).is_some_and(|chain| chain.is_transitive()) {
            pass.transitive.extend(rule.heads[0].terms[1].constant().map(|predicate| (predicate, index)));
        }
    }
    // The guarded copies of a head that turns out to be wanted whole would only repeat its work, so then it starts again.
    loop {
        let unguarded = pass.unguarded.len();
        pass.draft = Draft::default();
        pass.draft.program.hidden.clone_from(&program.hidden);
        for query in queries {
            pass.walk(Site { rule: query, origin: 0, chain: None }, &query.body, &[], Context::default());
        }
        while let Some(demand) = pass.draft.pending.pop() {
            pass.serve(demand);
        }
        if pass.unguarded.len() == unguarded {
            let Draft { program, mut rules, .. } = pass.draft;
            rules.sort_by_key(|entry| entry.0);
            return Program { rules: rules.into_iter().map(|entry| entry.1).collect(), ..program };
        }
    }
}

/// No variable ranges over a hidden relation.
fn is_secret(key: Key) -> bool {
    key.name().is_some_and(is_hidden)
}

fn key_of(shape: Shape) -> Key {
    let name = |place| if let Place::Named(name) = place { Some(name) } else { None };
    Key::of_pattern(name(shape[1]), name(shape[2]))
}

/// The places of a pattern or a head, of which `is_known` tells the ones that have a value.
fn shape_of(constants: [Option<Id>; 3], is_known: impl Fn(usize) -> bool) -> Shape {
    let mut shape = [0, 1, 2].map(|at| match constants[at] {
        Some(name) if at == 1 || (at == 2 && constants[1] == Some(vocab::TYPE)) => Place::Named(name),
        _ if is_known(at) => Place::Known,
        _ => Place::Free,
    });
    if shape == [Place::Known; 3] {
        shape[2] = Place::Free;
    }
    shape
}

/// The slot to which a clause of the body gives one term in every row, and that term.
fn fixed_by(clause: &Clause, body: &Body, terms: &Dictionary) -> Option<(Slot, Id)> {
    match clause {
        Clause::Bind(slot, Expr::Constant(term, None)) => Some((*slot, *term)),
        Clause::Filter(Expr::Compare(Comparison::Equal | Comparison::SameTerm, sides)) => match &**sides {
            [Expr::Slot(slot), Expr::Constant(term, _)] | [Expr::Constant(term, _), Expr::Slot(slot)] => {
                (body.uses.binds.contains(slot) && terms.iri(*term).is_some()).then_some((*slot, *term))
            }
            _ => None,
        },
        _ => None,
    }
}

/// The rule whose body is being walked.
#[derive(Clone, Copy)]
struct Site<'r> {
    rule: &'r Rule,
    origin: usize,
    /// A pattern of its body that can do without what a rule adds.
    chain: Option<(&'r Atom, usize)>,
}

impl<'a> Pass<'a> {
    fn chain(&self, index: usize, fixed: usize) -> Option<Chain<'a>> {
        let rule = &*self.program.rules[index];
        let chain = Chain::of(rule, fixed)?;
        // A type check could refuse a triple on the way.
        (!self.restrictions.whole[index] && !self.schema.constrained.overlaps(rule.heads[0].key())).then_some(chain)
    }

    /// A chain needs its links only as they are before their own transitive rule.
    fn site(&self, origin: usize, fixed: usize) -> Site<'a> {
        let rule = &*self.program.rules[origin];
        let link = self.chain(origin, fixed).map(|chain| chain.link);
        Site {
            rule,
            origin,
            chain: link.and_then(|link| Some((link, self.closure_of(rule, link.terms[1].constant())?))),
        }
    }

    /// The triple of the demand's relation that stands for a pattern.
    fn triple(&mut self, demand: Demand, terms: [Arg; 3]) -> [Arg; 3] {
        let relation = *self.draft.relations.entry(demand).or_insert_with(|| {
            self.draft.pending.extend(matches!(demand, Demand::Asked(..)).then_some(demand));
            self.draft.program.add_hidden(self.terms)
        });
        let (Demand::Asked(shape, _) | Demand::Guard(shape, _)) = demand;
        let mut known = (0..3).filter(|&at| shape[at] == Place::Known).map(|at| terms[at]);
        let [first, second] = [(); 2].map(|()| known.next().unwrap_or(Arg::Constant(vocab::NIL)));
        [first, Arg::Constant(relation), second]
    }

    fn add(&mut self, origin: usize, rule: Rule) {
        self.draft.rules.push((origin, Arc::new(rule)));
    }

    fn serve(&mut self, demand: Demand) {
        let (Demand::Asked(shape, exempt) | Demand::Guard(shape, exempt)) = demand;
        for head in self.writers(key_of(shape)).into_iter().filter(|head| Some(head.0) != exempt) {
            self.pass_on(demand, shape, head);
        }
    }

    fn writers(&self, key: Key) -> Vec<HeadId> {
        let wider = key.and_wider().skip(1).filter(|_| !is_secret(key)).filter_map(|key| self.heads[1].get(&key));
        self.heads[0].get(&key).into_iter().chain(wider).flatten().copied().collect()
    }

    /// From what a pattern asks for to the guard of one head.
    fn pass_on(&mut self, demand: Demand, asked: Shape, (index, position): HeadId) {
        let rule = &*self.program.rules[index];
        if self.restrictions.whole[index] || self.unguarded.contains(&(index, position)) {
            let heads = 0..rule.heads.len();
            if self.draft.served.insert(index) {
                let is_whole = self.restrictions.whole[index];
                let wanted: Vec<_> = heads.filter(|&at| is_whole || self.unguarded.contains(&(index, at))).collect();
                let heads = wanted.into_iter().map(|at| rule.heads[at].clone()).collect();
                self.add(index, Rule { heads, ..rule.clone() });
                self.walk(self.site(index, 0), &rule.body, &[], Context::default());
            }
            return;
        }
        let terms = &rule.heads[position].terms;
        let is_known = |at: usize| {
            asked[at] != Place::Free && terms[at].slot().is_some_and(|slot| rule.body.uses.binds.contains(&slot))
        };
        let mut shape = shape_of(terms.each_ref().map(HeadTerm::constant), is_known);
        if let Some(chain) = self.chain(index, 0).filter(|_| is_known(0) && is_known(2)) {
            shape[chain.moving] = Place::Free;
        }
        let covers = |at: usize| asked[at] == Place::Free || asked[at] == shape[at];
        if self.draft.certain.contains(&demand) && !shape.contains(&Place::Known) && (0..3).all(covers) {
            self.unguarded.insert((index, position));
            return self.pass_on(demand, asked, (index, position));
        }
        let guard = Demand::Guard(shape, self.chain(index, 0).and(Some(index)));
        if self.draft.bridges.insert([demand, guard]) {
            let mut builder = Builder::default();
            let values = [0, 1, 2].map(|at| match (asked[at], shape[at]) {
                (Place::Named(name), _) | (_, Place::Named(name)) => Arg::Constant(name),
                _ => builder.variable(["subject", "predicate", "object"][at]),
            });
            let (body, head) = (vec![builder.premise(self.triple(demand, values))], self.triple(guard, values));
            let bridge = builder.rule(&format!("demand on {}", rule.name), &rule.place, body, vec![Head::new(head)]);
            self.add(index, bridge);
        }
        if self.draft.copies.insert(((index, position), shape)) {
            self.copy((index, position), shape, guard);
        }
    }

    /// Adds a rule for one head, which matches only for what its guard has.
    fn copy(&mut self, (index, position): HeadId, shape: Shape, guard: Demand) {
        let rule = &*self.program.rules[index];
        let (head, mut builder) = (&rule.heads[position], Builder::continuing(rule));
        let terms = head.terms.each_ref().map(|term| term.arg().unwrap_or(Arg::Constant(vocab::NIL)));
        let guard = builder.atom(self.triple(guard, terms), Bound::TRUE);
        let context = Context { known: guard.term_slots(), clauses: vec![Clause::Atom(guard)] };

        let fixed = if shape[0] == Place::Known { 0 } else { 2 };
        let (mut site, mut body) = (self.site(index, fixed), rule.body.clone());
        if let Some(chain) = self.chain(index, fixed).filter(|_| shape[fixed] == Place::Known) {
            // A search takes one round for the links that the rule would add one by one.
            let mut searches = site.chain.is_some() && !chain.is_transitive() && chain.t_norm.is_none();
            if chain.moving == fixed {
                (site.chain, searches) = (Some((chain.rest, index)), true);
            }
            let replace = |clause: &Clause| match (clause, chain.links()) {
                (Clause::Atom(atom), Some(links)) if searches && atom.id == chain.link.id => Clause::Path(links),
                _ => clause.clone(),
            };
            body = Body::new(body.iter().map(replace).collect());
        }
        let guarded = Body::new(context.clauses.iter().chain(body.iter()).cloned().collect());
        let copy = builder.variant(rule, guarded, vec![head.clone()]);
        self.walk(Site { rule: &copy, ..site }, &body, &[], context);
        self.add(index, copy);
    }

    /// The rule that makes a predicate transitive, if it sees the same triples as `reader`.
    fn closure_of(&self, reader: &Rule, predicate: Option<Id>) -> Option<usize> {
        let t_norm = |rule| Chain::of(rule, 0).and_then(|chain| chain.t_norm);
        self.transitive.get(&predicate?).copied().filter(|&index| {
            let own = &*self.program.rules[index];
            own.is_built_in() == reader.is_built_in() && t_norm(own) == t_norm(reader)
        })
    }

    /// Makes the demands of a body, and of the expressions that are evaluated `after` it. Gives what holds for its rows.
    fn walk(&mut self, site: Site<'_>, body: &Body, after: &[&Expr], mut context: Context) -> Context {
        let mut pending: Vec<&Clause> = body.iter().collect();
        while let Some(next) =
            (0..pending.len()).rev().max_by_key(|&at| self.urgency(site, body, pending[at], &context))
        {
            match pending.remove(next) {
                Clause::Atom(atom) if atom.scope != Scope::Inferred => {
                    let exempt = site.chain.filter(|own| own.0.id == atom.id).map(|own| own.1);
                    // What a pattern over the history needs at other steps does not follow from the rows of this one.
                    let nothing = Context::default();
                    self.ask(site, atom.terms, exempt, if atom.span.is_some() { &nothing } else { &context });
                    if self.is_clear(atom) {
                        context.add(Clause::Atom(atom.without_slots_for_bounds()));
                    }
                }
                Clause::Path(path) => self.follow(site, path, &mut context),
                clause @ Clause::Table(table) => match table.body() {
                    None if table.columns.iter().all(|column| column.1) => context.add(clause.clone()),
                    None => {}
                    Some(inner) => {
                        let keys = context.known.iter().filter_map(|&outer| Some((outer, table.inner_slot(outer)?)));
                        let mut within = Context::default();
                        for (from, to) in keys {
                            within.known.push(to);
                            within.clauses.extend((from != to).then_some(Clause::Unify { from, to }));
                        }
                        within.clauses.extend(context.clauses.iter().filter(|_| !within.known.is_empty()).cloned());
                        self.walk(site, inner, &table.expressions(), within);
                    }
                },
                Clause::Union(branches) => {
                    let walk = |branch| {
                        let mut own = self.walk(site, branch, &[], context.clone());
                        Body::new(own.clauses.split_off(context.clauses.len()))
                    };
                    let union = Clause::Union(branches.iter().map(walk).collect());
                    if union.uses().binds.iter().any(|slot| !context.known.contains(slot)) {
                        context.add(union);
                    }
                }
                clause if let Some((slot, term)) = fixed_by(clause, body, self.terms) => {
                    context.known.push(slot);
                    context.clauses.push(Clause::Bind(slot, Expr::Constant(term, None)));
                }
                clause @ Clause::Unify { from, to } if context.known.contains(from) => {
                    context.known.push(*to);
                    context.clauses.push(clause.clone());
                }
                clause => clause.bodies().into_iter().for_each(|own| _ = self.walk(site, own, &[], context.clone())),
            }
        }
        for nested in after.iter().flat_map(|expr| expr.patterns()) {
            self.walk(site, &nested.body, &[], context.clone());
        }
        context
    }

    /// Patterns that pass values on come first, and among them those of which most is known.
    fn urgency(&self, site: Site<'_>, body: &Body, clause: &Clause, context: &Context) -> usize {
        let ends = |ends: [Arg; 2]| ends.into_iter().filter(|&end| context.has(end)).count();
        match clause {
            Clause::Table(table) if table.body().is_none() => 9,
            Clause::Unify { from, .. } if context.known.contains(from) => 9,
            _ if fixed_by(clause, body, self.terms).is_some() => 9,
            // A profile's rule starts from the schema, which says which properties it is about.
            Clause::Atom(atom) if self.is_clear(atom) && !context.has(atom.terms[1]) && site.rule.is_built_in() => 1,
            Clause::Atom(atom) if self.is_clear(atom) => {
                let [subject, predicate, object] = atom.terms;
                let is_class = predicate == Arg::Constant(vocab::TYPE) && object.constant().is_some();
                3 + 2 * ends([subject, object]) - usize::from(is_class)
            }
            Clause::Path(path) => 2 + 2 * ends(path.ends),
            Clause::Union(branches) => {
                let best = |branch: &Body| branch.iter().map(|own| self.urgency(site, branch, own, context)).max();
                branches.iter().filter_map(best).min().unwrap_or(0).saturating_sub(1)
            }
            _ => 0,
        }
    }

    /// Whether demands may rest on its matches.
    fn is_clear(&self, atom: &Atom) -> bool {
        atom.is_plain() && !self.restrictions.opaque.overlaps(atom.key())
    }

    /// A search may need any edge.
    fn follow(&mut self, site: Site<'_>, path: &PathAtom, context: &mut Context) {
        let mut predicates = path.path.predicates();
        predicates.extend(path.reads_nodes().then_some(None));
        let is_closure =
            matches!(&path.path, Path::Repeat { path, allows_many: true, .. } if matches!(**path, Path::Edge(_)));
        let mut builder = Builder::continuing(site.rule);
        let [subject, any, object] = ["subject", "predicate", "object"].map(|name| builder.variable(name));
        // It hangs on the guard alone, so that it is made once and not for each row.
        let guard = Context { clauses: context.clauses.iter().take(1).cloned().collect(), known: Vec::new() };
        for &predicate in &predicates {
            let exempt = self.closure_of(site.rule, predicate).filter(|_| is_closure);
            self.ask(site, [subject, predicate.map_or(any, Arg::Constant), object], exempt, &guard);
        }
        let is_opaque = |&own: &Option<Id>| self.restrictions.opaque.overlaps(Key::of_pattern(own, None));
        let has_start = path.ends.iter().any(|&end| context.has(end));
        if has_start && path.scope == Scope::Default && !predicates.iter().any(is_opaque) {
            context.add(Clause::Path(PathAtom { strength: None, needs_node: false, ..path.clone() }));
        }
    }

    /// Adds the rule that demands a pattern.
    fn ask(&mut self, site: Site<'_>, terms: [Arg; 3], exempt: Option<usize>, context: &Context) {
        let shape = shape_of(terms.map(Arg::constant), |at| context.has(terms[at]));
        if self.writers(key_of(shape)).is_empty() {
            return;
        }
        let demand = Demand::Asked(shape, exempt);
        if context.clauses.is_empty() && !shape.contains(&Place::Known) && self.draft.certain.insert(demand) {
            self.draft.pending.extend(self.draft.relations.contains_key(&demand).then_some(demand));
        }
        let (body, heads) = (Body::new(context.clauses.clone()), vec![Head::new(self.triple(demand, terms))]);
        let rule = Builder::continuing(site.rule).variant(site.rule, body, heads);
        self.add(site.origin, Rule { name: format!("demand of {}", rule.name), reads_bounds: false, ..rule });
    }
}

impl Context {
    fn has(&self, arg: Arg) -> bool {
        arg.slot().is_none_or(|slot| self.known.contains(&slot))
    }

    fn add(&mut self, clause: Clause) {
        self.known.extend(clause.uses().binds);
        self.clauses.push(clause);
    }
}
