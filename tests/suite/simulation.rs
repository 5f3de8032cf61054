//! What a simulation refuses, how it recovers, and profiles. `referee::stepping` checks its states.

use crate::support::{prefixed, reasoner};
use annolog::oxigraph::model::{NamedNode, Triple, vocab::rdf};
use annolog::{Bound, Error, ExplainOptions, Interrupt, OnConflict, Profile, RunOptions, Simulation, Source};

fn triple(text: &str) -> Triple {
    let name = |local: &str| match local {
        "a" => rdf::TYPE.into_owned(),
        _ => NamedNode::new_unchecked(format!("http://example.org/{}", &local[1..])),
    };
    let [subject, predicate, object] = text.split(' ').map(name).collect::<Vec<_>>().try_into().unwrap();
    Triple::new(subject, predicate, object)
}

fn add(simulation: &mut Simulation, turtle: &str) -> Result<(), Error> {
    simulation.add_facts(Source::text("news", &prefixed(turtle)))
}

fn holds(simulation: &Simulation, text: &str) -> bool {
    simulation.bound(&triple(text)) == Bound::TRUE
}

const ECHO: &str = "CONSTRUCT { ?y :p ?x {| an:after 1 |} } WHERE { ?x :p ?y }";

#[test]
fn what_would_change_the_past_is_refused_and_nothing_of_it_is_kept() {
    let mut simulation = reasoner(":a :p :b {| an:until 0 |} .", ECHO).simulate(&RunOptions::new()).unwrap();
    assert!(simulation.result().is_err());
    (0..3).for_each(|step| assert_eq!(simulation.advance().unwrap(), step));
    for (text, cause) in [
        (":c :p :d {| an:until 1 |} .", "it ends at step 1, and the next step is 3"),
        (":c :p :d {| an:positive 1 |} .", "evidence"),
        (":C a an:ClosedWorld .", "a declaration"),
        ("GRAPH :g { :c :p :d }", "a named graph"),
        (":c :p", "news:1:"),
    ] {
        let message = add(&mut simulation, &format!(":e :q :f . {text}")).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let cycle = "CONSTRUCT { ?x a :A } WHERE { ?x :p [] FILTER NOT EXISTS { ?x a :A } }";
    assert!(matches!(simulation.add_rules(Source::text("cycle", &prefixed(cycle))), Err(Error::Rule { .. })));
    simulation.advance().unwrap();
    assert_eq!(simulation.matches(None, None, None), [(triple(":b :p :a"), Bound::TRUE)]);
    assert!(reasoner("", "").simulate(&RunOptions::new().steps(3)).is_err());
}

#[test]
fn an_interrupted_step_can_be_run_again_and_a_clone_goes_its_own_way() {
    let mut simulation = reasoner(":a :p :b {| an:until 0 |} .", ECHO).simulate(&RunOptions::new()).unwrap();
    simulation.advance().unwrap();
    let (interrupt, mut branch) = (Interrupt::new(), simulation.clone());
    simulation.set_interrupt(interrupt.clone());
    interrupt.raise();
    assert!(matches!(simulation.advance(), Err(Error::Interrupted)) && holds(&simulation, ":a :p :b"));
    simulation.set_interrupt(Interrupt::new());
    branch.add_fact(&triple(":c :p :d"), Bound::TRUE, 1..2).unwrap();
    assert_eq!((simulation.advance().unwrap(), branch.advance().unwrap()), (1, 1));
    assert!(holds(&simulation, ":b :p :a") && holds(&branch, ":b :p :a"));
    assert!(holds(&branch, ":c :p :d") && !holds(&simulation, ":c :p :d"));
}

#[test]
fn a_profile_follows_facts_and_schema_that_come_later() {
    let data = ":A rdfs:subClassOf :B . :p a owl:FunctionalProperty . :B owl:disjointWith :D .";
    let options = RunOptions::new().profile(Profile::OwlRl).on_conflict(OnConflict::Fail);
    let mut simulation = reasoner(data, "").simulate(&options).unwrap();
    simulation.add_fact(&triple(":x a :A"), Bound::TRUE, 0..=1).unwrap();
    simulation.advance().unwrap();
    assert!(holds(&simulation, ":x a :B") && !holds(&simulation, ":x a :C"));
    add(&mut simulation, ":B rdfs:subClassOf :C . :s :p :x, :y .").unwrap();
    simulation.advance().unwrap();
    assert!(holds(&simulation, ":x a :C") && holds(&simulation, ":y a :C"));
    assert!(simulation.result().unwrap().explain(":y a :C", &ExplainOptions::new()).unwrap().holds());
    simulation.advance().unwrap();
    assert!(!holds(&simulation, ":y a :C"));
    add(&mut simulation, ":z a :A, :D .").unwrap();
    assert!(matches!(simulation.advance(), Err(Error::Inconsistent(_))));
}

#[test]
fn why_not_tells_that_a_rule_came_later() {
    let mut simulation = reasoner(":a :p :b .", "").simulate(&RunOptions::new()).unwrap();
    simulation.advance().unwrap();
    simulation.add_rules(Source::text("late", &prefixed("CONSTRUCT { ?x a :A } WHERE { ?x :p [] }"))).unwrap();
    let why = |simulation: &Simulation, step| {
        simulation.result().unwrap().explain(":a a :A", &ExplainOptions::new().at(step)).unwrap()
    };
    assert!(why(&simulation, 0).to_string().contains("it was added later, and gives nothing before step 1"));
    simulation.advance().unwrap();
    assert!(why(&simulation, 1).holds() && !why(&simulation, 0).holds());
}

#[test]
fn an_unknown_fact_overrides_again_when_a_later_one_ends() {
    let options = RunOptions::new().persistent(true).update(annolog::Update::Override);
    let data = "<< :a :p :b >> an:lower 0 . :c :p :d {| an:upper 0.5 ; an:until 0 |} .";
    let mut simulation = reasoner(data, "").simulate(&options).unwrap();
    simulation.add_fact(&triple(":a :p :b"), Bound::FALSE, 0..=0).unwrap();
    let bounds = [(); 2].map(|()| simulation.advance().map(|_| simulation.bound(&triple(":a :p :b"))).unwrap());
    assert_eq!(bounds, [Bound::FALSE, Bound::UNKNOWN]);
}
