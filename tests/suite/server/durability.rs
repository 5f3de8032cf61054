//! What is on disk after a crash, and after a disk that fills up.

use super::{Server, folder_with};
use crate::support::annolog;
use std::{process::Command, time::Duration};

const RULES: &str = "CONSTRUCT { ?batch a :Seen } WHERE { ?batch :has ?item }";

/// Most are logged. The large ones and those with a schema have a new snapshot written.
fn batch(number: u64) -> (String, u64) {
    let size = if number.is_multiple_of(23) { 1200 } else { 3 };
    let items: String = (0..size).map(|item| format!(":b{number} :has {item} . ")).collect();
    let schema = if number.is_multiple_of(7) { format!(":C{number} a an:ClosedWorld") } else { String::new() };
    (format!("INSERT DATA {{ {items} }} ; INSERT DATA {{ :log :done {number} . {schema} }}"), size)
}

#[test]
#[cfg(unix)]
fn a_killed_server_keeps_every_acknowledged_update_and_no_half_of_one() {
    let (folder, mut rng, mut acknowledged) = (folder_with("", RULES), fastrand::Rng::with_seed(1), 0);
    assert!(
        annolog(folder.path())
            .args("load --store db data.trig -r rules.rq".split(' '))
            .output()
            .unwrap()
            .status
            .success()
    );
    for _ in 0..=100 {
        let server = Server::start(annolog(folder.path()), "--store db --writable");
        let done = server.count(":log :done ?n");
        assert!(done == acknowledged || done == acknowledged + 1, "{done} of {acknowledged}");
        assert_eq!(
            (server.count("?b a :Seen"), server.count("?b :has ?i")),
            (done, (0..done).map(|number| batch(number).1).sum())
        );
        acknowledged = std::thread::scope(|scope| {
            let client = scope.spawn(|| {
                (done..).find(|&number| {
                    server.try_update(&batch(number).0).inspect(|answer| assert_eq!(answer.status, 204)).is_err()
                })
            });
            std::thread::sleep(Duration::from_micros(rng.u64(..60_000)));
            assert!(
                Command::new("sh")
                    .args(["-c", &format!("kill -KILL {}", server.child.id())])
                    .status()
                    .unwrap()
                    .success()
            );
            client.join().unwrap().unwrap()
        });
    }
    assert!(acknowledged > 50, "{acknowledged}");
}

/// A limit on the size of files stands for the full disk.
#[test]
#[cfg(unix)]
fn an_update_that_meets_a_full_disk_changes_nothing() {
    let (folder, mut limited) = (folder_with(":b :has 0 .", RULES), Command::new("sh"));
    limited.current_dir(&folder).args([
        "-c",
        "trap '' XFSZ; ulimit -f 8192; exec \"$0\" \"$@\"",
        env!("CARGO_BIN_EXE_annolog"),
    ]);
    let server = Server::start(limited, "--store db data.trig -r rules.rq --writable");
    let answer = server.update(&format!("INSERT DATA {{ :large :has '{}' }}", "x".repeat(10 << 20)));
    assert!(answer.status == 500 && answer.body.starts_with("store db"), "{answer:?}");
    assert_eq!((server.count("?b a :Seen"), server.update("INSERT DATA { :small :has 1 }").status), (1, 204));
    drop(server);
    assert_eq!(
        Server::start(annolog(folder.path()), "--store db").rows("SELECT ?b { ?b a :Seen } ORDER BY ?b", ""),
        ["b", "small"]
    );
}
