//! The PyReason paper's supply-chain experiment, from PyReason's kinds of file, against a direct computation.

use annolog::oxigraph::model::{NamedNode, Triple, vocab::rdf};
use annolog::{Bound, Reasoner, RunOptions, Source};
use std::collections::BTreeSet;

const COMPANIES: usize = 10_893;
const EDGES: usize = 47_247;
const HALF: &str = r#""custom_thresholds": {"1": {"quantifier": "greater_equal", "quantifier_type": ["percent", "total"], "thresh": 50}}"#;

/// `next` gives a company's lower bound from those of its suppliers at the step before.
fn compare(rules: &str, one_in: usize, next: impl Fn(&[f64]) -> f64) {
    let (mut rng, mut edges) = (fastrand::Rng::with_seed(7), BTreeSet::new());
    while edges.len() < EDGES {
        let (supplier, buyer) = (rng.usize(..COMPANIES), (rng.f64().powi(3) * COMPANIES as f64) as usize);
        edges.extend((supplier != buyer).then_some((buyer, supplier)));
    }
    let edge = |(buyer, supplier): &(usize, usize)| {
        format!(r#"<edge source="n{supplier}" target="n{buyer}"><data key="s">1</data></edge>"#)
    };
    let graph = format!(
        r#"<graphml><key id="s" for="edge" attr.name="supplies" attr.type="long"/><graph edgedefault="directed">{}</graph></graphml>"#,
        edges.iter().map(edge).collect::<String>()
    );
    let facts: String =
        (0..COMPANIES).step_by(one_in).map(|company| format!("disrupted(n{company}),,0,0,True\n")).collect();
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("graph", &graph)).unwrap();
    reasoner.load_facts(Source::text("facts", &facts)).unwrap();
    reasoner.add_rules(Source::text("rules", rules)).unwrap();
    let result = reasoner.run(&RunOptions::new()).unwrap();

    let name = |local: String| NamedNode::new_unchecked(format!("urn:annolog:name:{local}"));
    let mut state: Vec<f64> = (0..COMPANIES).map(|company| f64::from(company % one_in == 0)).collect();
    for step in 0.. {
        for (company, &lower) in state.iter().enumerate() {
            let triple = Triple::new(name(format!("n{company}")), rdf::TYPE, name("disrupted".into()));
            assert_eq!(result.bound(&triple, step).ok(), Bound::new(lower, 1.0), "n{company} at step {step}");
        }
        let suppliers = |buyer| edges.range((buyer, 0)..(buyer + 1, 0)).map(|edge| state[edge.1]).collect::<Vec<_>>();
        let after: Vec<f64> =
            (0..COMPANIES).map(|buyer| if buyer % one_in == 0 { 1.0 } else { next(&suppliers(buyer)) }).collect();
        if after == state {
            assert!(step > 3 && result.is_settled());
            return assert_eq!(result.last_step(), step);
        }
        state = after;
    }
}

fn has_half(suppliers: &[f64], least: f64) -> bool {
    !suppliers.is_empty() && 2 * suppliers.iter().filter(|&&lower| lower >= least).count() >= suppliers.len()
}

#[test]
fn half_of_the_suppliers_to_convergence() {
    let rules = format!(r#"[{{"rule_text": "disrupted(b) <-1 supplies(s,b), disrupted(s)", {HALF}}}]"#);
    compare(&rules, 9, |suppliers| f64::from(has_half(suppliers, 1.0)));
}

/// One stopped supplier halves a company's capacity, and half of its suppliers at half capacity stop it.
#[test]
fn the_variant_with_two_rules() {
    let rules = format!(
        r#"[{{"rule_text": "disrupted(b):[0.5,1] <-1 supplies(s,b), disrupted(s)"}},
            {{"rule_text": "disrupted(b) <-1 supplies(s,b), disrupted(s):[0.5,1]", {HALF}}}]"#
    );
    compare(
        &rules,
        200,
        |suppliers| if has_half(suppliers, 0.5) { 1.0 } else { 0.5 * f64::from(suppliers.contains(&1.0)) },
    );
}
