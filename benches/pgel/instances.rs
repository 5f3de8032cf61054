//! Probabilistic ontologies for the benchmark and the tests. Class 0 is ⊤ and class 1 is ⊥.

use fastrand::Rng;
use std::fmt::Write;

#[derive(Clone, Copy)]
pub struct Axiom {
    pub from: usize,
    pub to: usize,
    /// 0 for `from ⊑ to`, else the role of `from ⊑ ∃role.to`.
    pub role: usize,
    /// The lowest and highest probability, unless it is certain.
    pub bound: Option<(f64, f64)>,
}

pub struct Instance {
    pub axioms: Vec<Axiom>,
}

/// Every axiom lies on a path from ⊤ to ⊥, and every such path is `1 + margin` long, an axiom's length being 1 minus
/// its probability. So it is satisfiable exactly when the margin is not negative. The classes lie in order between 0
/// and 1, and an axiom is as long as the gap that it spans. Certain axioms join classes at the same place.
pub fn tight(rng: &mut Rng, places: usize, uncertain: usize, certain: usize, margin: f64) -> Instance {
    let mut positions: Vec<f64> = (0..places - 2).map(|_| rng.f64()).chain([0.0, 1.0]).collect();
    positions.sort_by(f64::total_cmp);
    // Each inner place is a chain of classes, entered at its first and left at its last.
    let chain = certain / (places - 2);
    let class = |place: usize, is_last: bool| match place {
        0 => 0,
        _ if place == places - 1 => 1,
        _ => 2 + (place - 1) * (chain + 1) + if is_last { chain } else { 0 },
    };
    let mut spans: std::collections::BTreeSet<_> = (1..places).map(|place| (place - 1, place)).collect();
    while spans.len() < uncertain {
        let from = rng.usize(..places - 1);
        spans.insert((from, rng.usize(from + 1..places.min(from + 2 + (places / 5).max(2 * uncertain / places)))));
    }
    let uncertain = spans.into_iter().map(|(from, to)| {
        let length = (1.0 + margin) * (positions[to] - positions[from]);
        Axiom {
            from: class(from, true),
            to: class(to, false),
            role: 0,
            bound: Some((((1.0 - length).max(0.0) * 1e9).round() / 1e9, 1.0)),
        }
    });
    let links = (1..places - 1).flat_map(|place| class(place, false)..class(place, true));
    Instance { axioms: uncertain.chain(links.map(|from| Axiom { from, to: from + 1, role: 0, bound: None })).collect() }
}

fn name(class: usize) -> String {
    ["Thing", "Nothing"]
        .get(class)
        .map_or(format!("<urn:class:{class}>"), |name| format!("<http://www.w3.org/2002/07/owl#{name}>"))
}

impl Instance {
    /// The main triple of an axiom.
    pub fn axiom(&self, index: usize) -> String {
        let Axiom { from, to, role, .. } = self.axioms[index];
        let object = if role == 0 { name(to) } else { format!("_:x{index}") };
        format!("{} <http://www.w3.org/2000/01/rdf-schema#subClassOf> {object}", name(from))
    }

    pub fn n_triples(&self) -> String {
        let mut text = String::new();
        for (index, Axiom { to, role, bound, .. }) in self.axioms.iter().enumerate() {
            let triple = self.axiom(index);
            writeln!(text, "{triple} .").unwrap();
            if *role > 0 {
                writeln!(text, "_:x{index} <http://www.w3.org/2002/07/owl#onProperty> <urn:role:{role}> .").unwrap();
                writeln!(text, "_:x{index} <http://www.w3.org/2002/07/owl#someValuesFrom> {} .", name(*to)).unwrap();
            }
            if let Some((lower, upper)) = bound {
                writeln!(text, "_:a{index} <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( {triple} )>> .")
                    .unwrap();
                writeln!(
                    text,
                    "_:a{index} <urn:annolog:lower> \"{lower}\" .\n_:a{index} <urn:annolog:upper> \"{upper}\" ."
                )
                .unwrap();
            }
        }
        text
    }
}
