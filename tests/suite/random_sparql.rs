//! Seeded random SPARQL, on a few names.

use fastrand::Rng;

pub struct Generator {
    pub rng: Rng,
    /// For variables that `BIND` and aggregates introduce.
    fresh: usize,
    /// Whether more triples can only give more matches.
    pub is_monotone: bool,
}

impl Generator {
    pub fn new(seed: u64, is_monotone: bool) -> Self {
        Self { rng: Rng::with_seed(seed), fresh: 0, is_monotone }
    }

    pub fn pick(&mut self, options: &[&str]) -> String {
        options[self.rng.usize(..options.len())].into()
    }

    pub fn variable(&mut self) -> String {
        match self.rng.usize(..5) {
            0 if self.fresh > 0 => format!("?n{}", self.rng.usize(1..=self.fresh)),
            1 if self.rng.bool() => "?d".into(),
            _ => self.pick(&["?a", "?b", "?c"]),
        }
    }

    pub fn new_variable(&mut self) -> String {
        self.fresh += 1;
        format!("?n{}", self.fresh)
    }

    pub fn term(&mut self) -> String {
        if self.rng.usize(..6) == 0 { self.pick(&[":x", ":y", ":z"]) } else { self.variable() }
    }

    pub fn data(&mut self) -> String {
        let triple = |_| {
            format!(
                "{} {} {} .\n",
                self.pick(&[":x", ":y", ":z"]),
                self.pick(&[":p", ":q", "a"]),
                self.pick(&[":x", ":y", ":z", "1", "2"])
            )
        };
        (0..12).map(triple).collect()
    }

    pub fn triple(&mut self) -> String {
        let predicate = self.pick(&[":p", ":p", ":q", ":q", "a", "?p", ":p+", ":p/:q", "^:q", "(:p/^:q)+", ":q/:p*"]);
        format!("{} {predicate} {} .", self.term(), self.term())
    }

    pub fn condition(&mut self) -> String {
        match self.rng.usize(..if self.is_monotone { 5 } else { 8 }) {
            0 => format!("{} {} {}", self.variable(), self.pick(&["!=", "="]), self.term()),
            1 => format!("{} < 2", self.variable()),
            2 => format!("({} || {})", self.condition(), self.condition()),
            3 => format!("isIRI({})", self.variable()),
            4 => format!("EXISTS {{ {} {} }}", self.triple(), self.triple()),
            5 => format!("!BOUND({})", self.variable()),
            6 => format!("NOT EXISTS {{ {} FILTER({} != {}) }}", self.triple(), self.variable(), self.variable()),
            _ => format!("NOT EXISTS {{ {} OPTIONAL {{ {} }} }}", self.triple(), self.triple()),
        }
    }

    pub fn group(&mut self, depth: usize) -> String {
        let parts: Vec<_> = (0..self.rng.usize(1..4)).map(|_| self.element(depth)).collect();
        format!("{{ {} }}", parts.join(" "))
    }

    pub fn element(&mut self, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.rng.usize(
            ..if depth == 0 {
                6
            } else if self.is_monotone {
                10
            } else {
                14
            },
        ) {
            0..=2 => self.triple(),
            3 => format!("FILTER({})", self.condition()),
            4 => {
                let value =
                    [format!("COALESCE({}, :x)", self.variable()), self.variable(), format!("3 - {}", self.variable())];
                format!("BIND({} AS {})", value[self.rng.usize(..3)], self.new_variable())
            }
            5 => {
                format!("VALUES (?a ?b) {{ (:x {}) ({} :y) }}", self.pick(&["UNDEF", "1"]), self.pick(&["UNDEF", ":z"]))
            }
            6 => self.group(inner),
            7 | 8 => format!("{} UNION {}", self.group(inner), self.group(inner)),
            9 => format!("{{ SELECT {} ?a ?b {} }}", self.pick(&["", "DISTINCT"]), self.group(inner)),
            10 | 11 => format!("OPTIONAL {}", self.group(inner)),
            12 => format!("MINUS {}", self.group(inner)),
            _ => {
                let (body, aggregate) = (
                    self.group(inner),
                    self.pick(&["COUNT(*)", "COUNT(DISTINCT ?b)", "SUM(?b)", "MAX(?b)", "MIN(?c)"]),
                );
                format!("{{ SELECT ?a ({aggregate} AS {}) {body} GROUP BY ?a }}", self.new_variable())
            }
        }
    }
}
