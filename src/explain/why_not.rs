//! Why a triple is unknown: each rule that could give it, and where that rule falls short.

use super::derived::Match;
use super::miss::{Miss, Search};
use super::node::{Kind, Node, NodeId};
use super::prove::{FORGOTTEN, Prover};
use super::record::Moment;
use crate::error::Result;
use annolog_core::model::{Bound, Key, Step, Triple, Value, vocab};
use annolog_engine::eval::{Planner, Timeline, World};
use annolog_program::{Clause, Expr, Head, Hold, Printer, Rule};

/// A clause that fails is asked about in turn, this many deep, and then only its nearest few misses are shown.
const NESTING: usize = 3;
const NESTED_MISSES: usize = 3;

/// The triples that are being asked about, from the question down.
type Asked<'t> = &'t [(Triple, Step)];

impl<'a> Prover<'a> {
    pub fn why_not(&mut self, triple: Triple, at: Moment<'a>, above: Asked<'_>) -> Result<NodeId> {
        let (result, stored) = (self.result, at.record.equalities.stored(triple));
        let mut node = Node { step: Some(at.step), ..Node::about(Kind::Unknown, triple, Bound::UNKNOWN) };
        let (spans, clock) = (result.history.spans(triple), result.job.statements.clock);
        if let Some((span, bound)) = spans.iter().min_by_key(|(span, _)| span.from.abs_diff(at.step)) {
            let bound = if *bound == Bound::TRUE { String::new() } else { format!(" with {bound}") };
            node.remark(&format!("it holds{bound} {}, not {}", clock.during(*span), clock.text(at.step)));
        }
        node.children = self.conflicts(triple, at)?;
        if at.withdrawal(stored).is_some() {
            return Ok(self.add(node));
        }
        if result.job.statements.schema.closed.overlaps(Key::of(triple)) {
            node.remark("rules read it as false, in its closed world");
        }
        for &fact in result.job.statements.facts_about(triple) {
            node.children.push(self.add(self.statement(fact)));
        }
        if let Some((position, class)) =
            result.job.statements.schema.missing_type(triple, &result.job.statements.plain, self.terms)
        {
            let [term, class] = [triple[position], class].map(|term| result.job.prefixes.id(self.terms, term));
            node.remark(&format!("no rule may give it, as {term} is not plainly stated to be a {class}"));
            return Ok(self.add(node));
        }

        let asked = [above, &[(triple, at.step)]].concat();
        let images = result.job.statements.schema.mirror(triple, Bound::TRUE).map(|image| image.0);
        let mut misses = Vec::new();
        for image in [triple].into_iter().chain(images) {
            for (index, rule) in result.job.program.rules.iter().enumerate() {
                let own = if rule.is_built_in() { at.record.equalities.stored(image) } else { image };
                let heads = rule.heads.iter().chain(rule.dated_heads.iter().map(|dated| &dated.head));
                for head in heads.filter(|head| head.unify(rule, own).is_some()) {
                    misses.extend(self.attempt(rule, head, own, at).map(|miss| (index, head, own, miss)));
                }
            }
        }
        let remoteness = |miss: &Option<Miss<'_>>| miss.as_ref().map_or(f64::MAX, Miss::remoteness);
        misses.sort_by(|a, b| remoteness(&a.3).total_cmp(&remoteness(&b.3)));
        if misses.is_empty() && node.children.is_empty() {
            node.remark("nothing states it, and no rule could give it");
        }
        node.is_folded = !above.is_empty() && misses.len() > NESTED_MISSES;
        misses.truncate(if above.is_empty() { usize::MAX } else { NESTED_MISSES });
        for (index, head, image, miss) in misses {
            let miss = self.miss(index, head, image, miss, at, &asked)?;
            node.children.push(self.add(Node { triple: Some(image).filter(|&image| image != triple), ..miss }));
        }
        Ok(self.add(node))
    }

    /// The conflicts of a triple or its complements that withdrew it, or else those of this step.
    pub fn conflicts(&mut self, triple: Triple, at: Moment<'a>) -> Result<Vec<NodeId>> {
        let (record, stored) = (at.record, at.record.equalities.stored(triple));
        let withdrawal = at.withdrawal(stored).map(|attempt| (attempt, record.journal.attempts[attempt].step));
        let (attempt, step) = withdrawal.unwrap_or((at.attempt, at.step));
        let images = self.result.job.statements.schema.mirror(stored, Bound::TRUE).map(|image| image.0);
        let of = |triple| {
            record
                .journal
                .disputes
                .iter()
                .find(|dispute| dispute.attempt == attempt && dispute.clash.later.triple == triple)
        };
        [stored]
            .into_iter()
            .chain(images)
            .find_map(of)
            .map(|dispute| self.conflict(record, dispute, step))
            .into_iter()
            .collect()
    }

    /// `Some(None)` if the head comes too late for this step. `None` for a profile's rule that has no axiom to go on.
    fn attempt(&mut self, rule: &'a Rule, head: &Head, triple: Triple, at: Moment<'a>) -> Option<Option<Miss<'a>>> {
        let first = rule.from.max(at.record.first_step());
        let Some(step) = at.step.checked_sub(head.delay).filter(|&step| step >= first) else { return Some(None) };
        let (at, result, start) = (at.record.settled(step), self.result, head.unify(rule, triple)?);
        let is_derivable = |triple| {
            result
                .job
                .program
                .rules
                .iter()
                .any(|rule| rule.heads.iter().any(|head| head.key().includes(Key::of(triple))))
        };
        let miss = self.seen_by(rule, at, |prover, world| {
            let printer = prover.printer(rule, &start);
            Search { world, at, history: result.history, printer, is_derivable: &is_derivable }
                .nearest(&rule.body, &start)
        });
        let is_schema = |clause: &Clause| match clause {
            Clause::Atom(atom) => {
                let name = atom.key_in(&miss.row, self.terms).name();
                name.is_some_and(|name| self.terms.iri(name).is_some_and(vocab::is_built_in))
            }
            _ => true,
        };
        let lacks_axiom = miss.failures.iter().any(|failure| is_schema(failure.clause)) || miss.held.is_empty();
        (!(rule.is_built_in() && lacks_axiom)).then_some(Some(miss))
    }

    fn miss(
        &mut self,
        index: usize,
        head: &Head,
        triple: Triple,
        miss: Option<Miss<'a>>,
        at: Moment<'a>,
        asked: Asked<'_>,
    ) -> Result<Node> {
        let rule = &self.result.job.program.rules[index];
        let mut node = Node { rule: Some(self.rule_name(index)), ..Node::new(Kind::Miss, "") };
        let Some(miss) = miss else {
            let (cause, first) =
                (if rule.from > 0 { "was added later" } else { "has a delay" }, rule.from + head.delay);
            let early =
                format!("it {cause}, and gives nothing before {}", self.result.job.statements.clock.name(first));
            node.remark(if at.step < first { &early } else { FORGOTTEN });
            return Ok(node);
        };
        let at = at.record.settled(at.step - head.delay);
        node.matched_at = (head.delay > 0).then_some(at.step);
        self.seen_by(rule, at, |prover, world| {
            node.children = prover.shortfalls(&miss, Match { rule, world, at, row: &miss.row }, asked)?;
            if miss.failures.is_empty() {
                node.note = prover.idle_match(rule, head, triple, world);
            }
            if let Hold::For(more) = head.hold {
                node.remark(&format!("no match within its an:for of {more} gave it either"));
            }
            Ok(node)
        })
    }

    /// Why a body that matches leaves the triple unknown.
    fn idle_match(&self, rule: &Rule, head: &Head, triple: Triple, world: &World<'_>) -> String {
        let bound = |row: &[Value]| head.bounds(row, self.terms).and_then(|mut bounds| bounds.next());
        let derivations = Planner::new(world, rule.width).derivations(rule, head, &[triple], None);
        match derivations.find_map(|row| (head.triple(rule, row, self.terms) == Some(triple)).then(|| bound(row))) {
            None => "it matches, but its head does not come out as this triple".into(),
            Some(None) => "it matches, but the head's bound is not a number".into(),
            Some(Some(Bound::UNKNOWN)) => "it matches, but gives [0, 1], which says nothing".into(),
            Some(Some(_)) if !self.terms.is_valid(triple) => "it matches, but the triple is not valid RDF".into(),
            Some(Some(_)) if rule.dated_heads.iter().any(|dated| std::ptr::eq(&dated.head, head)) => {
                "it matches, but the span of its head lies elsewhere".into()
            }
            Some(Some(bound)) => format!("it gives {bound}, but the triple is static or a later bound replaces that"),
        }
    }

    /// Each clause that failed, and then what held.
    fn shortfalls(&mut self, miss: &Miss<'a>, found: Match<'_, 'a>, asked: Asked<'_>) -> Result<Vec<NodeId>> {
        let (found, at) = (Match { row: &miss.row, ..found }, found.at);
        let mut nodes = Vec::new();
        for failure in &miss.failures {
            if let Some(inner) = &failure.inner {
                nodes.extend(self.shortfalls(inner, found, asked)?);
                continue;
            }
            let children = match (failure.clause, failure.wanted) {
                (Clause::Filter(Expr::Not(inner)), _) if let Expr::Exists(nested) = &**inner => {
                    self.presence(&nested.body, found)?
                }
                (_, Some(triple)) if at.bound(found.world.stored(triple)).is_known() => vec![self.premise(triple, at)],
                (_, Some(triple)) if asked.len() <= NESTING && !asked.contains(&(triple, at.step)) => {
                    let unknown = self.why_not(triple, at, asked)?;
                    std::mem::take(&mut self.nodes[unknown].children)
                }
                _ => Vec::new(),
            };
            let printer = self.printer(found.rule, found.row);
            let note =
                format!("{}: {}", Printer { names_numbers: true, ..printer }.clause(failure.clause), failure.shortfall);
            let clause = Some(printer.clause(failure.clause));
            nodes.push(self.add(Node { clause, step: Some(at.step), children, ..Node::new(Kind::Failure, note) }));
        }
        nodes.extend(self.briefly(|prover| prover.premises_of(miss.held.iter().map(|placed| &placed.0), found))?);
        Ok(nodes)
    }
}
