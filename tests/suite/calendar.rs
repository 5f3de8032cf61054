//! Dated runs at some size: real facts with spans of years, long streams, and simulations on a clock.

use crate::support::{annolog, prefixed, public_data, reasoner, update, with_shortcuts};
use annolog::oxigraph::model::{NamedNodeRef, TripleRef};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{
    Bound, ExplainOptions, OutputOptions, QueryOptions, ReadOptions, Reasoner, RunOptions, Source, Time, WatchOptions,
};
use annolog_engine::eval::Shortcuts;
use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::time::Duration;

const RULES: &str = "CONSTRUCT { ?m a :Failing {| an:for 7 |} }
    WHERE { SELECT ?m { ?e :alertOn ?m {| an:sometime 20 |} } GROUP BY ?m HAVING (COUNT(?e) >= 3) }
    CONSTRUCT { ?m a :Ignored } WHERE { ?m a :Failing {| an:always 3 |} ; a :Failing {| an:since <<( ?m a :Alarmed )>> |} }";

fn date(text: &str) -> Time {
    text.parse().unwrap()
}

fn events(count: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let event = |step: usize| match (rng.u8(..4), rng.u8(..8)) {
        (0, machine) => format!(":m{machine} a :Alarmed {{| an:from {step} ; an:until {step} |}} .\n"),
        (_, machine) => format!(":e{step} :alertOn :m{machine} {{| an:from {step} ; an:until {step} |}} .\n"),
    };
    (0..count).map(event).collect()
}

/// Each event has a name of its own, so the names are let go and given out again many times over.
#[test]
fn a_long_stream_gives_the_same_however_it_is_computed() {
    struct InParts<'a>(&'a [u8]);
    impl std::io::Read for InParts<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..3000])
        }
    }
    // The static fact ends the sweeping half-way.
    let stream = prefixed(&events(3000).replacen("an:from 1500 ; an:until 1500", "an:from 1500 ; an:static true", 1));
    for query in
        [None, Some("SELECT ?m (COUNT(?e) AS ?n) { ?m a :Ignored . ?e :alertOn ?m {| an:sometime 5 |} } GROUP BY ?m")]
    {
        let [stepwise, usual, forced] =
            [Shortcuts::Never, Shortcuts::WhereTheyPay, Shortcuts::Always].map(|shortcuts| {
                let (run, mut out) = (with_shortcuts(RunOptions::new(), shortcuts), Vec::new());
                let options = query.into_iter().fold(WatchOptions::new(), WatchOptions::query);
                let events = Source::reader("events", InParts(stream.as_bytes()));
                reasoner("", RULES).watch(events, &run, &options, &mut out, |warning| panic!("{warning}")).unwrap();
                String::from_utf8(out).unwrap()
            });
        assert!(stepwise.lines().count() > 500 && stepwise == usual && stepwise == forced);
    }
}

#[test]
fn a_swept_run_is_explained_and_edited_as_a_stepped_one_is() {
    let outcome = |shortcuts| {
        let result = reasoner(&events(1000), RULES).run(&with_shortcuts(RunOptions::new(), shortcuts)).unwrap();
        let why = |step| result.explain(":m1 a :Ignored", &ExplainOptions::new().at(step)).unwrap();
        let proofs = Vec::from_iter((500..1000).step_by(17).map(why).map(|own| (own.holds(), own.to_string())));
        let edited = result.edit(update("INSERT DATA { :new :alertOn :m1 {| an:from 400 ; an:until 600 |} }")).unwrap();
        (proofs, [result, edited].map(|own| Vec::from_iter(own.statements(&OutputOptions::new()))))
    };
    let (proofs, statements) = outcome(Shortcuts::Never);
    assert!(proofs.iter().any(|own| own.0) && statements[0] != statements[1]);
    assert_eq!(outcome(Shortcuts::WhereTheyPay), (proofs, statements));
}

#[test]
fn a_change_is_written_before_the_stream_goes_on() {
    let mut command = annolog(&std::env::temp_dir());
    let mut child = command
        .args(["watch", "-q", "ASK { ?x a :Hot }"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let (mut input, mut lines) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    input.write_all(b"subject,predicate,object,from,until\nkiln,a,Hot,1,1\nkiln,a,Cold,2,2\nkiln,a,Cold,3").unwrap();
    assert_eq!(Vec::from_iter(lines.by_ref().take(2).map(Result::unwrap)), ["step\tchange", "1\t+"]);
    input.write_all(b",3\nkiln,a,Hot,4,never\n").unwrap();
    assert_eq!(lines.next().unwrap().unwrap(), "2\t-");
    assert_eq!(child.wait().unwrap().code(), Some(2));
}

#[test]
fn a_simulation_crosses_decades_at_once_and_takes_facts_back() {
    let reasoner =
        reasoner("", r#"CONSTRUCT { ?x :warms ?y } WHERE { ?x :heats ?y {| an:always "PT2H"^^xsd:duration |} }"#);
    let mut simulation = reasoner.simulate(&RunOptions::new().start(date("1970-01-01"))).unwrap();
    let [kiln, heats, warms] = ["http://example.org/kiln", "http://example.org/heats", "http://example.org/warms"]
        .map(NamedNodeRef::new_unchecked);
    let (heating, warming) = (TripleRef::new(kiln, heats, kiln), TripleRef::new(kiln, warms, kiln));
    simulation.add_fact(heating, Bound::TRUE, 1_700_000_000..).unwrap();
    assert_eq!(simulation.advance_to(date("2023-11-15T00:13:19Z")).unwrap(), 1_700_007_199);
    assert_eq!(simulation.bound(warming), Bound::UNKNOWN);
    simulation.advance().unwrap();
    assert_eq!(simulation.bound(warming), Bound::TRUE);
    simulation.retract(heating).unwrap();
    simulation.advance_to(date("2030-01-01")).unwrap();
    let spans =
        Vec::from_iter(simulation.result().unwrap().statements(&OutputOptions::new()).map(|own| (own.from, own.until)));
    assert_eq!(spans, [(Some(1_700_007_200), Some(1_700_007_200))]);
    assert!(simulation.advance_to(date("2029-01-01")).is_err());
}

/// Two facts about one thing, with two given properties, in the same year.
#[test]
#[ignore = "needs ANNOLOG_TEST_DATA"]
fn real_facts_meet_in_the_years_that_they_share() {
    for (name, [first, second]) in [("YAGO11k", [4, 3]), ("WIKIDATA12k", [17, 20])] {
        let read =
            |part| std::fs::read_to_string(public_data().join(format!("temporal-kg/{name}/{part}.txt"))).unwrap();
        let rows = ["train", "valid", "test"].map(read).concat();
        let facts = Vec::from_iter(
            rows.lines().map(|row| Vec::from_iter(row.split('\t').map(|cell| cell.parse::<i64>().unwrap()))),
        );
        let mut reasoner = Reasoner::new();
        reasoner.set_read_options(ReadOptions::new().years(true).lenient(true)).unwrap();
        reasoner.load(Source::text("facts.tsv", &format!("subject\tpredicate\tobject\tfrom\tuntil\n{rows}"))).unwrap();
        let rule = format!("CONSTRUCT {{ ?x a :Both }} WHERE {{ ?x :{first} ?y ; :{second} ?z }}");
        reasoner.add_rules(Source::text("rules", &rule)).unwrap();
        let result = reasoner.run(&RunOptions::new().tick(Duration::from_secs(86_400))).unwrap();
        let mut found = 0;
        for year in (-500..2030).step_by(7) {
            let holding = |property| {
                BTreeSet::from_iter(
                    facts
                        .iter()
                        .filter(|fact| fact[1] == property && (fact[3]..=fact[4]).contains(&year))
                        .map(|fact| format!("<urn:annolog:name:{}>", fact[0])),
                )
            };
            let options = QueryOptions::new().at_time(Time::parse_with_years(&year.to_string()).unwrap());
            let QueryResults::Solutions(ours) =
                result.query(Source::text("query", "SELECT ?x { ?x a :Both }"), &options).unwrap()
            else {
                panic!()
            };
            let expected = &holding(first) & &holding(second);
            assert_eq!(
                BTreeSet::from_iter(ours.map(|row| row.unwrap()["x"].to_string())),
                expected,
                "{name} in {year}"
            );
            found += expected.len();
        }
        assert!(found > 0, "{name}");
    }
}
