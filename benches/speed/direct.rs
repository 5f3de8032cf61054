//! The peers that are Rust: `ascent`, `datafrog`, `oxttl` and plain loops. They read the benchmark's N-Triples with a
//! parser that knows only their shape.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};

type Pairs = Vec<(u32, u32)>;

/// The numbers in the subject and the object of each line, for each of these words that a line has.
fn read<const N: usize>(path: &str, words: [&str; N]) -> [Pairs; N] {
    let number =
        |term: &str| term.bytes().filter(u8::is_ascii_digit).fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0'));
    let (mut file, mut line, mut all) =
        (BufReader::new(File::open(path).unwrap()), String::new(), [const { Vec::new() }; N]);
    while file.read_line(&mut line).unwrap() > 0 {
        let mut terms = line.split(' ');
        let (subject, object) = (terms.next().unwrap(), terms.nth(1).unwrap());
        words
            .iter()
            .position(|word| line.contains(word))
            .into_iter()
            .for_each(|at| all[at].push((number(subject), number(object))));
        line.clear();
    }
    all
}

pub fn play(program: &str, input: &str, output: &str) {
    let edges = || read(input, ["edge"]).into_iter().next().unwrap();
    let pairs = match program {
        "ascent-closure" => {
            let edges = edges();
            ascent::ascent_run! {
                relation edge(u32, u32) = edges;
                relation path(u32, u32);
                path(x, y) <-- edge(x, y);
                path(x, z) <-- path(x, y), edge(y, z);
            }
            .path
        }
        "ascent-triangles" => {
            let edges = edges();
            ascent::ascent_run! {
                relation edge(u32, u32) = edges;
                relation closes(u32, u32);
                closes(x, z) <-- edge(x, y), edge(y, z), edge(x, z);
            }
            .closes
        }
        "ascent-generation" => {
            let edges = edges();
            ascent::ascent_run! {
                relation edge(u32, u32) = edges;
                relation same(u32, u32);
                same(x, y) <-- edge(p, x), edge(p, y), if x != y;
                same(x, y) <-- same(a, b), edge(a, x), edge(b, y);
            }
            .same
        }
        "ascent-cycles" => {
            let edges = edges();
            ascent::ascent_run! {
                relation edge(u32, u32) = edges;
                relation across(u32, u32);
                across(a, c) <-- edge(a, b), edge(b, c), edge(c, d), edge(d, a);
            }
            .across
        }
        "ascent-andersen" => {
            let [addresses, assignments, loads, stores] = read(input, ["address", "assign", "load", "store"]);
            ascent::ascent_run! {
                relation address(u32, u32) = addresses;
                relation assign(u32, u32) = assignments;
                relation load(u32, u32) = loads;
                relation store(u32, u32) = stores;
                relation points(u32, u32);
                points(y, x) <-- address(y, x);
                points(y, x) <-- assign(y, z), points(z, x);
                points(y, w) <-- load(y, x), points(x, z), points(z, w);
                points(z, w) <-- store(y, x), points(y, z), points(x, w);
            }
            .points
        }
        "ascent-cspa" => {
            let [assignments, dereferences] = read(input, ["assign", "deref"]);
            let all = ascent::ascent_run! {
                relation assign(u32, u32) = assignments;
                relation deref(u32, u32) = dereferences;
                relation flows(u32, u32);
                relation memory(u32, u32);
                relation value(u32, u32);
                flows(x, y), flows(x, x), flows(y, y), memory(x, x), memory(y, y) <-- assign(x, y);
                flows(x, y) <-- assign(x, z), memory(z, y);
                flows(x, y) <-- flows(x, z), flows(z, y);
                memory(x, w) <-- deref(y, x), value(y, z), deref(z, w);
                value(x, y) <-- flows(z, x), flows(z, y);
                value(x, y) <-- flows(z, x), memory(z, w), flows(w, y);
            };
            [all.flows, all.memory, all.value].concat()
        }
        "ascent-dyck" => {
            let [opening, closing] = read(input, ["open", "close"]);
            ascent::ascent_run! {
                relation open(u32, u32) = opening;
                relation close(u32, u32) = closing;
                relation matched(u32, u32);
                matched(x, y) <-- open(x, z), close(z, y);
                matched(x, y) <-- open(x, z), matched(z, w), close(w, y);
                matched(x, y) <-- matched(x, z), matched(z, y);
            }
            .matched
        }
        "datafrog-closure" => datafrog_closure(edges()),
        "social" => social(input, 8),
        "social-to-the-end" => social(input, usize::MAX),
        "supply" => supply_chain(input),
        "oxttl" => {
            let triples = oxttl::NTriplesParser::new().for_reader(BufReader::new(File::open(input).unwrap()));
            vec![(0, triples.fold(0, |count, triple| count + u32::from(triple.is_ok())))]
        }
        _ => panic!("no program is called {program}"),
    };
    let mut out = BufWriter::new(File::create(output).unwrap());
    pairs.into_iter().for_each(|(a, b)| writeln!(out, "{a},{b}").unwrap());
}

fn datafrog_closure(edges: Pairs) -> Pairs {
    let mut iteration = datafrog::Iteration::new();
    let by_target = iteration.variable::<(u32, u32)>("path");
    by_target.extend(edges.iter().map(|&(x, y)| (y, x)));
    let by_source = datafrog::Relation::from_vec(edges);
    while iteration.changed() {
        by_target.from_join(&by_target, &by_source, |_, &x, &z| (z, x));
    }
    by_target.complete().elements.into_iter().map(|(z, x)| (x, z)).collect()
}

fn nodes(edges: &Pairs) -> usize {
    edges.iter().map(|&(a, b)| a.max(b) as usize + 1).max().unwrap_or(0)
}

/// Each person who is not a customer, with their relevance in tenths.
fn social(input: &str, steps: usize) -> Pairs {
    let [friends, pets, customers] = read(input, ["friend", "hasPet", "relevant"]);
    let mut kinds = vec![0_u32; nodes(&friends).max(nodes(&pets))];
    pets.iter().for_each(|&(person, pet)| kinds[person as usize] |= 1 << pet);
    let mut start = vec![0; kinds.len()];
    customers.iter().for_each(|&(person, _)| start[person as usize] = 10);
    let mut state = start.clone();
    for _ in 0..steps {
        let mut next = start.clone();
        for (x, y) in friends.iter().map(|&(x, y)| (x as usize, y as usize)).filter(|&(_, y)| state[y] == 10) {
            next[x] = next[x].max(if kinds[x] & kinds[y] != 0 { 10 } else { 6 });
        }
        if std::mem::replace(&mut state, next) == state {
            break;
        }
    }
    (0..).zip(state).filter(|&(person, tenths)| tenths > start[person as usize]).collect()
}

/// Each company that is disrupted later than step 0, with that step. Every step looks at every edge, as the rule does.
fn supply_chain(input: &str) -> Pairs {
    let [edges, seeds] = read(input, ["supplies", "Disrupted"]);
    let mut is_down = vec![false; nodes(&edges).max(nodes(&seeds))];
    seeds.iter().for_each(|&(company, _)| is_down[company as usize] = true);
    let mut found = Vec::new();
    for step in 1.. {
        let mut counts = vec![(0_u32, 0_u32); is_down.len()];
        for &(supplier, buyer) in &edges {
            let (down, all) = &mut counts[buyer as usize];
            (*down, *all) = (*down + u32::from(is_down[supplier as usize]), *all + 1);
        }
        let before = found.len();
        found.extend(
            (0..)
                .zip(counts)
                .filter(|&(buyer, (down, all))| all > 0 && 2 * down >= all && !is_down[buyer as usize])
                .map(|(buyer, _)| (buyer, step)),
        );
        if found.len() == before {
            break;
        }
        found[before..].iter().for_each(|&(buyer, _)| is_down[buyer as usize] = true);
    }
    found
}
