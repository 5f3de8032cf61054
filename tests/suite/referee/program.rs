//! Random programs, small enough for the naive evaluator, and their spelling as TriG and SPARQL.

use annolog::{OnConflict, RunOptions, TNorm, Update};
use annolog_engine::eval::Shortcuts;
use fastrand::Rng;

pub const ONE: u64 = 1_000_000_000;
pub type Name = &'static str;
/// Subject, predicate and object, as prefixed names or variables.
pub type Triple = [Name; 3];
/// Lower and upper, in billionths.
pub type Bound = (u64, u64);

pub const NODES: [Name; 3] = [":a", ":b", ":c"];
pub const PROPERTIES: [Name; 3] = [":p", ":q", ":r"];
pub const CLASSES: [Name; 4] = [":A", ":B", ":C", ":D"];
/// The class of the type checks, which only plain triples state.
pub const SORT: Name = ":Sort";
/// The constant that `BIND` makes, which the data never has.
pub const NEW: Name = ":new";

#[derive(Clone, Copy, Debug)]
pub struct Fact {
    pub triple: Triple,
    pub bound: Bound,
    pub from: u64,
    pub until: Option<u64>,
    pub is_static: bool,
    pub is_plain: bool,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Test {
    Plain,
    AtLeast(u64),
    AtMost(u64),
    ReadLower,
    ReadUpper,
}

pub type Atom = (Triple, Test);

/// The steps that a pattern reads.
#[derive(Clone, Copy, Debug)]
pub enum Window {
    Steps { ago: u64, width: u64, is_always: bool },
    Since(Triple),
}

pub const NOW: Window = Window::Steps { ago: 0, width: 0, is_always: false };

/// How the bounds that a body read become one number.
#[derive(Clone, Copy, Debug)]
pub enum Formula {
    Min,
    Max,
    Lukasiewicz,
    Scaled(u64),
}

/// Groups by `?x`.
#[derive(Clone, Copy, Debug)]
pub enum Grouping {
    Count(usize),
    Share(Triple, u64),
    Product,
    NoisyOr,
    SecondHighest,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum HeadBound {
    Unstated,
    Constant(Bound),
    Lower,
    Upper,
}

#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub triple: Triple,
    pub bound: HeadBound,
    pub delay: u64,
    /// `an:for`.
    pub hold: u64,
    pub is_static: bool,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub heads: Vec<Head>,
    pub atoms: Vec<Atom>,
    pub absent: Option<Triple>,
    /// One for each atom, and the last for what is absent.
    pub windows: Vec<Window>,
    /// `?x != ?y`.
    pub differ: bool,
    pub formula: Formula,
    pub grouping: Option<Grouping>,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub facts: Vec<Fact>,
    pub rules: Vec<Rule>,
    pub complement: Option<[Name; 2]>,
    pub closed: Option<Name>,
    /// Its subjects must be of `SORT`.
    pub typed: Option<Name>,
    pub persistent: bool,
    pub update: Update,
    pub on_conflict: OnConflict,
    pub propagate: Option<TNorm>,
    pub shortcuts: Shortcuts,
}

/// The predicate, or for a class membership the class.
pub fn key([_, predicate, object]: Triple) -> Name {
    if predicate == "a" { object } else { predicate }
}

fn pick<T: Copy>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())]
}

fn one_in(rng: &mut Rng, odds: usize) -> bool {
    rng.usize(..odds) == 0
}

fn degree(rng: &mut Rng) -> u64 {
    pick(rng, &[0, 200_000_000, 333_333_333, 500_000_000, 700_000_000, 900_000_000, ONE])
}

fn bound(rng: &mut Rng, doubts: bool) -> Bound {
    let (a, b) = (degree(rng), if doubts && rng.bool() { degree(rng) } else { ONE });
    (a.min(b), a.max(b))
}

fn triple(rng: &mut Rng, terms: &[Name]) -> Triple {
    let subject = pick(rng, terms);
    if rng.bool() { [subject, "a", pick(rng, &CLASSES)] } else { [subject, pick(rng, &PROPERTIES), pick(rng, terms)] }
}

impl Program {
    pub fn random(rng: &mut Rng) -> Self {
        // Half of the programs have no upper bounds, and so take the engine's paths for what cannot conflict.
        let doubts = rng.bool();
        let names = |rng: &mut Rng| if rng.bool() { [":A", ":B"] } else { [":q", ":r"] };
        let mut program = Self {
            facts: Vec::new(),
            rules: Vec::new(),
            complement: (doubts && one_in(rng, 3)).then(|| names(rng)),
            closed: one_in(rng, 4).then(|| pick(rng, &[":B", ":D", ":r"])),
            typed: one_in(rng, 5).then(|| pick(rng, &[":A", ":C", ":q"])),
            persistent: one_in(rng, 3),
            update: pick(rng, &[Update::Intersect, Update::Intersect, Update::Override]),
            on_conflict: pick(
                rng,
                &[
                    OnConflict::Unknown,
                    OnConflict::Unknown,
                    OnConflict::Unknown,
                    OnConflict::Override,
                    OnConflict::Fail,
                ],
            ),
            propagate: one_in(rng, 4).then(|| pick(rng, &[TNorm::Min, TNorm::Product, TNorm::Lukasiewicz])),
            shortcuts: Shortcuts::default(),
        };
        let plain = |triple| Fact { triple, bound: (ONE, ONE), from: 0, until: None, is_static: true, is_plain: true };
        program.facts.extend([":a", ":b"].map(|node| plain([node, "a", SORT])));
        for _ in 0..rng.usize(6..18) {
            let mut fact = plain(triple(rng, &NODES));
            if !one_in(rng, 3) {
                let from = if rng.bool() { 0 } else { rng.u64(..4) };
                let (is_static, bound) = (one_in(rng, 8), if rng.bool() { fact.bound } else { bound(rng, doubts) });
                fact = Fact {
                    bound,
                    from,
                    until: (!is_static && rng.bool()).then(|| from + rng.u64(..3)),
                    is_static,
                    is_plain: false,
                    ..fact
                };
            }
            // A static fact is the only one about its triple.
            let related =
                |other: &Fact| other.triple == fact.triple || program.mirror(other.triple) == Some(fact.triple);
            if program.is_typed(fact.triple)
                && !program.facts.iter().any(|other| related(other) && (other.is_static || fact.is_static))
            {
                program.facts.push(fact);
            }
        }
        program.rules = (0..rng.usize(1..7)).map(|_| program.random_rule(rng, doubts)).collect();
        program
    }

    fn random_rule(&self, rng: &mut Rng, doubts: bool) -> Rule {
        let mut atoms = vec![(triple(rng, &["?x", "?y"]), Test::Plain)];
        atoms[0].0[0] = "?x";
        atoms.extend((0..rng.usize(..3)).map(|_| (triple(rng, &["?x", "?y", "?y", "?z", ":a"]), Test::Plain)));
        let has_bounds = rng.bool();
        for index in (0..atoms.len()).filter(|_| has_bounds) {
            let tests = [
                Test::Plain,
                Test::AtLeast(degree(rng)),
                Test::AtMost(degree(rng)),
                Test::ReadLower,
                Test::ReadLower,
                Test::ReadUpper,
            ];
            atoms[index].1 = pick(rng, &tests);
            let is_bound = |term: &Name| {
                !term.starts_with('?')
                    || atoms[..index].iter().any(|atom| !self.reads_false(*atom) && atom.0.contains(term))
            };
            if self.reads_false(atoms[index]) && !atoms[index].0.iter().all(is_bound) {
                atoms[index].1 = Test::Plain;
            }
        }
        let mut terms: Vec<Name> =
            ["?x", "?y", "?z"].into_iter().filter(|name| atoms.iter().any(|atom| atom.0.contains(name))).collect();
        let reads = atoms.iter().any(|atom| matches!(atom.1, Test::ReadLower | Test::ReadUpper));
        let (absent, differ) = (
            one_in(rng, 6).then(|| triple(rng, &[&terms[..], &["?w"]].concat())),
            terms.contains(&"?y") && one_in(rng, 4),
        );
        let groupings = [
            Grouping::Count(rng.usize(1..3)),
            Grouping::Share(triple(rng, &terms), degree(rng)),
            Grouping::Product,
            Grouping::NoisyOr,
            Grouping::SecondHighest,
        ];
        let grouping = one_in(rng, 4).then(|| pick(rng, &groupings[..if reads { 5 } else { 2 }]));
        let computes = reads && !matches!(grouping, Some(Grouping::Count(_) | Grouping::Share(..)));
        if grouping.is_some() {
            terms = vec!["?x"];
        } else if one_in(rng, 8) {
            terms.push("?new");
        }
        let head = |_| {
            let bounds = [
                HeadBound::Unstated,
                HeadBound::Constant(bound(rng, doubts)),
                HeadBound::Lower,
                HeadBound::Lower,
                HeadBound::Upper,
            ];
            let choices =
                if computes { 4 + usize::from(doubts) } else { 1 + usize::from(has_bounds || one_in(rng, 3)) };
            Head {
                triple: triple(rng, &terms),
                bound: pick(rng, &bounds[..choices]),
                delay: pick(rng, &[0, 0, 0, 1, 1, 2]),
                hold: 0,
                is_static: one_in(rng, 12),
            }
        };
        let heads = (0..if atoms.len() == 1 { 2 } else { 1 }).map(head).collect();
        let formulas = [Formula::Min, Formula::Max, Formula::Lukasiewicz, Formula::Scaled(degree(rng))];
        Rule {
            heads,
            windows: vec![NOW; atoms.len() + 1],
            atoms,
            absent,
            differ,
            formula: pick(rng, &formulas),
            grouping,
        }
    }

    /// Gives about half of the patterns a window, and some heads a hold.
    pub fn add_windows(&mut self, rng: &mut Rng) {
        for rule in &mut self.rules {
            let patterns = rule.atoms.iter().map(|atom| atom.0).chain(rule.absent);
            for (window, pattern) in rule.windows.iter_mut().zip(patterns) {
                let terms = Vec::from_iter(pattern.into_iter().filter(|term| term.starts_with('?')).chain([":a"]));
                *window = match rng.usize(..8) {
                    0 => Window::Since(triple(rng, &terms)),
                    1..4 => Window::Steps { ago: pick(rng, &[0, 0, 1, 2]), width: rng.u64(..4), is_always: rng.bool() },
                    _ => NOW,
                };
                // A closed world's window cannot tell a withdrawn triple from a false one, and warns of that.
                if self.closed == Some(key(pattern)) && !window.is_now() {
                    self.on_conflict = pick(rng, &[OnConflict::Override, OnConflict::Fail]);
                }
            }
            rule.heads.iter_mut().for_each(|head| head.hold = pick(rng, &[0, 0, 0, 1, 3]));
        }
    }

    /// Takes out recursion, and what else keeps the engine from taking many steps at once.
    pub fn straighten(&mut self) {
        (self.persistent, self.update, self.complement, self.typed) = (false, Update::Intersect, None, None);
        self.facts.iter_mut().filter(|fact| fact.from > 0).for_each(|fact| fact.is_static = false);
        let mut read = Vec::new();
        self.rules.retain_mut(|rule| {
            let triggers = rule
                .windows
                .iter()
                .filter_map(|own| if let Window::Since(trigger) = own { Some(*trigger) } else { None });
            read.extend(rule.atoms.iter().map(|atom| atom.0).chain(rule.absent).chain(triggers).map(key));
            rule.heads.retain_mut(|head| (head.is_static = false, !read.contains(&key(head.triple))).1);
            !rule.heads.is_empty()
        });
    }

    pub fn has_windows(&self) -> bool {
        self.rules
            .iter()
            .any(|rule| !rule.windows.iter().all(Window::is_now) || rule.heads.iter().any(|head| head.hold > 0))
    }

    pub fn mirror(&self, triple: Triple) -> Option<Triple> {
        let [a, b] = self.complement.filter(|names| names.contains(&key(triple)))?;
        Some(triple.map(|term| {
            if term == a {
                b
            } else if term == b {
                a
            } else {
                term
            }
        }))
    }

    pub fn is_typed(&self, triple: Triple) -> bool {
        self.typed != Some(key(triple)) || [":a", ":b"].contains(&triple[0])
    }

    /// Whether it is a closed-world pattern that could match a false triple.
    pub fn reads_false(&self, (triple, test): Atom) -> bool {
        self.closed == Some(key(triple)) && !matches!(test, Test::Plain | Test::AtLeast(1..))
    }

    pub fn options(&self) -> RunOptions {
        let mut options =
            RunOptions::new().persistent(self.persistent).update(self.update).on_conflict(self.on_conflict);
        options.shortcuts = self.shortcuts;
        self.propagate.into_iter().fold(options, RunOptions::propagate)
    }

    /// In a random order, each annotation in one of its five spellings.
    pub fn data(&self, rng: &mut Rng) -> String {
        let spell = |(index, fact): (usize, &Fact)| {
            let ([s, p, o], notes) =
                (fact.triple.map(|term| if term == "a" { "rdf:type" } else { term }), fact.notes());
            match rng.usize(..5) {
                _ if fact.is_plain => format!("{s} {p} {o} ."),
                0 => format!("{s} {p} {o} {{| {notes} |}} ."),
                1 => format!("<< {s} {p} {o} >> {notes} ."),
                2 => format!("[] a rdf:Statement ; rdf:subject {s} ; rdf:predicate {p} ; rdf:object {o} ; {notes} ."),
                3 => format!(
                    "{s} {p} {o} . [] a owl:Axiom ; owl:annotatedSource {s} ; owl:annotatedProperty {p} ; owl:annotatedTarget {o} ; {notes} ."
                ),
                _ => format!("GRAPH :g{index} {{ {s} {p} {o} }} :g{index} {notes} ."),
            }
        };
        let mut lines: Vec<String> = self.facts.iter().enumerate().map(spell).collect();
        lines.extend(self.complement.map(|[a, b]| format!("{a} an:complementOf {b} .")));
        lines.extend(self.closed.map(|name| format!("{name} a an:ClosedWorld .")));
        lines.extend(self.typed.map(|name| format!("{name} an:subjectType {SORT} .")));
        rng.shuffle(&mut lines);
        lines.join("\n")
    }

    /// With the clauses in a random order, and the rules too unless their order counts.
    pub fn rules(&self, rng: &mut Rng) -> String {
        let named = |(index, rule): (usize, &Rule)| format!("# rule: r{index}\n{}", rule.spell(rng));
        let mut rules: Vec<String> = self.rules.iter().enumerate().map(named).collect();
        if self.update == Update::Intersect {
            rng.shuffle(&mut rules);
        }
        rules.join("\n")
    }
}

impl Fact {
    pub fn notes(&self) -> String {
        let (Self { from, is_static, .. }, lower, upper) = (self, number(self.bound.0), number(self.bound.1));
        let until = self.until.map_or(String::new(), |until| format!("; an:until {until}"));
        format!("an:lower {lower} ; an:upper {upper} ; an:from {from} ; an:static {is_static} {until}")
    }
}

impl Window {
    pub fn is_now(&self) -> bool {
        matches!(self, Self::Steps { ago: 0, width: 0, .. })
    }

    pub fn has_present(&self) -> bool {
        !matches!(self, Self::Steps { ago: 1.., .. })
    }

    /// The pattern with this window, and with one more annotation unless that is empty.
    pub fn spell(self, triple: Triple, note: &str, is_inline: bool) -> String {
        let own = match self {
            _ if self.is_now() => String::new(),
            Self::Steps { ago, width: 0, .. } => format!("an:ago {ago}"),
            Self::Steps { ago, width, is_always } => {
                format!("an:ago {ago} ; an:{} {width}", if is_always { "always" } else { "sometime" })
            }
            Self::Since(trigger) => format!("an:since <<( {} )>>", trigger.join(" ")),
        };
        let (triple, notes) = (triple.join(" "), format!("{own} ; {note}"));
        match notes.trim_matches([' ', ';']) {
            "" => format!("{triple} ."),
            notes if is_inline => format!("{triple} {{| {notes} |}} ."),
            notes => format!("<< {triple} >> {notes} ."),
        }
    }
}

pub fn number(units: u64) -> String {
    format!("{}.{:09}", units / ONE, units % ONE)
}

impl Rule {
    pub fn spell(&self, rng: &mut Rng) -> String {
        let mut read = Vec::new();
        let mut clause = |(index, &(triple, test)): (usize, &Atom)| {
            read.extend(matches!(test, Test::ReadLower | Test::ReadUpper).then(|| format!("?v{index}")));
            let note = match test {
                Test::Plain => String::new(),
                Test::AtLeast(units) => format!("an:lower {}", number(units)),
                Test::AtMost(units) => format!("an:upper {}", number(units)),
                Test::ReadLower => format!("an:lower ?v{index}"),
                Test::ReadUpper => format!("an:upper ?v{index}"),
            };
            self.windows[index].spell(triple, &note, rng.bool())
        };
        let mut clauses: Vec<String> = self.atoms.iter().enumerate().map(&mut clause).collect();
        let absent = self.absent.map(|triple| self.windows[self.atoms.len()].spell(triple, "", true));
        clauses.extend(absent.map(|pattern| format!("FILTER NOT EXISTS {{ {pattern} }}")));
        clauses.extend(self.differ.then(|| "FILTER(?x != ?y)".into()));
        rng.shuffle(&mut clauses);
        let formula = match self.formula {
            Formula::Min => format!("an:min({})", read.join(", ")),
            Formula::Max => format!("an:max({})", read.join(", ")),
            Formula::Lukasiewicz => format!("an:lukasiewicz({})", read.join(", ")),
            Formula::Scaled(units) => format!("{} * an:min({})", number(units), read.join(", ")),
        };
        let body = format!("{} BIND(IRI(CONCAT(STR(:ne), 'w')) AS ?new)", clauses.join(" "));
        let grouped =
            |value: String, having: String| format!("SELECT ?x ({value} AS ?value) {{ {body} }} GROUP BY ?x {having}");
        let body = match self.grouping {
            None => format!("{body} BIND({formula} AS ?value)"),
            Some(Grouping::Count(least)) => grouped("1".into(), format!("HAVING(COUNT(*) >= {least})")),
            Some(Grouping::Share(triple, least)) => {
                grouped("1".into(), format!("HAVING(an:share(EXISTS {{ {} }}) >= {})", triple.join(" "), number(least)))
            }
            Some(Grouping::Product) => grouped(format!("an:product({formula})"), String::new()),
            Some(Grouping::NoisyOr) => grouped(format!("an:noisyOr({formula})"), String::new()),
            Some(Grouping::SecondHighest) => grouped(format!("an:nth(an:ranked({formula}), 2)"), String::new()),
        };
        let head = |head: &Head| {
            let bound = match head.bound {
                HeadBound::Unstated => String::new(),
                HeadBound::Constant((lower, upper)) => {
                    format!("an:lower {} ; an:upper {} ;", number(lower), number(upper))
                }
                HeadBound::Lower => "an:lower ?value ;".into(),
                HeadBound::Upper => "an:upper ?value ;".into(),
            };
            format!(
                "{} {{| {bound} an:after {} ; an:for {} ; an:static {} |}} .",
                head.triple.join(" "),
                head.delay,
                head.hold,
                head.is_static
            )
        };
        format!("CONSTRUCT {{ {} }} WHERE {{ {body} }}", self.heads.iter().map(head).collect::<String>())
    }
}
