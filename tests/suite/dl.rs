//! OWL 2 DL beside the other features, and at its limits.

use crate::support::{outcome, reasoner, run, update};
use annolog::{CheckOptions, Error, Profile, RunOptions};
use std::time::Duration;

const PETS: &str =
    ":Pet rdfs:subClassOf [ owl:unionOf ( :Cat :Dog ) ] . :Cat owl:disjointWith :Fish . :Dog owl:disjointWith :Fish .
    :Cat rdfs:subClassOf :Furry . :Dog rdfs:subClassOf :Furry . :rex a :Pet .";

#[test]
fn an_update_under_the_profile_equals_a_fresh_run_or_is_refused() {
    let options = RunOptions::new().profile(Profile::OwlDl);
    let result = run(PETS, "", &options).unwrap();
    let edited = result.edit(update("INSERT DATA { :tom a :Pet }")).unwrap();
    assert_eq!(outcome(&edited), outcome(&run(&format!("{PETS} :tom a :Pet ."), "", &options).unwrap()));
    assert!(outcome(&edited).iter().any(|line| line.contains("tom>") && line.contains("Furry>")));
    assert!(matches!(result.edit(update("INSERT DATA { :rex a :Fish }")), Err(Error::Inconsistent(_))));
}

#[test]
fn a_simulation_refuses_the_profile_by_name() {
    let Err(error) = reasoner(PETS, "").simulate(&RunOptions::new().profile(Profile::OwlDl)) else { panic!() };
    assert!(error.to_string().contains("owl-dl"));
}

/// Twenty-one pigeons in twenty holes, which takes a tableau longer than anyone waits.
#[test]
fn a_search_that_is_cut_short_gives_the_sound_part_and_says_so() {
    let names = |letter: &str, count| (0..count).map(|number| format!(":{letter}{number} ")).collect::<String>();
    let pigeons = format!(
        ":in a owl:InverseFunctionalProperty . [] a owl:AllDifferent ; owl:members ( {0} ) .
        [ owl:oneOf ( {0} ) ] rdfs:subClassOf [ owl:onProperty :in ; owl:someValuesFrom [ owl:oneOf ( {1} ) ] ] .",
        names("p", 21),
        names("h", 20)
    );
    let (hard, options) =
        (reasoner(&format!("{PETS} {pigeons}"), ""), CheckOptions::new().timeout(Duration::from_secs(1)));
    let (check, taxonomy) = (hard.check(&options).unwrap(), hard.classify_with(&options).unwrap());
    assert!(check.is_timed_out() && !check.is_complete() && taxonomy.is_timed_out() && !taxonomy.is_complete());
    assert!(taxonomy.to_string().contains(":Furry\n    :Cat\n"), "{taxonomy}");
    assert!(!hard.justify_with(":rex a :Cat", &options).unwrap().is_decided());
}
