//! Processes that the test starts itself, and that disagree, stay away, hang or are killed.

use super::{canonical, folder_with, outcome, shards, words};
use crate::support::{annolog, texts};
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};
use std::{fs, path::Path};

const CLOSURE: &str = "CONSTRUCT { ?a :p ?c } WHERE { ?a :p ?b . ?b :e ?c } CONSTRUCT { ?a :p ?b } WHERE { ?a :e ?b }";
const JOB: &str = "reason d.ttl -r r.rq -o out";

/// With a list of three free ports. They lie below those that the system hands out, so that no other test takes them.
fn job(test: u16) -> (tempfile::TempDir, Vec<String>) {
    let first = 10_000 + (std::process::id() % 200) as u16 * 100 + test * 10;
    let free = (first..).map(|port| format!("127.0.0.1:{port}")).filter(|address| TcpListener::bind(address).is_ok());
    let (hosts, data) =
        (Vec::from_iter(free.take(3)), String::from_iter((0..300).map(|n| format!(":n{n} :e :n{} .\n", n + 1))));
    let other = CLOSURE.replace(":e ?c", ":p ?c");
    (
        folder_with(&[
            ("d.ttl", &data),
            ("e.ttl", ""),
            ("r.rq", CLOSURE),
            ("s.rq", &other),
            ("hosts", &hosts.join("\n")),
        ]),
        hosts,
    )
}

fn start(folder: &Path, index: usize, command: &str) -> Child {
    let flags = words(&format!("{command} --hosts hosts --process {index} --threads 1"));
    annolog(folder).args(flags).stderr(Stdio::piped()).spawn().unwrap()
}

fn end(child: Child) -> (Option<i32>, String) {
    let output = child.wait_with_output().unwrap();
    (output.status.code(), texts(&output).1)
}

#[test]
fn a_process_that_is_killed_at_any_moment_leaves_a_whole_result_or_none() {
    let ((folder, _), mut rng) = (job(0), fastrand::Rng::with_seed(1));
    let (path, out) = (folder.path(), folder.path().join("out"));
    let expected = canonical(&outcome(path, &words("reason d.ttl -r r.rq --format nq")).1);
    let begun = Instant::now();
    assert_eq!([2, 1, 0].map(|index| start(path, index, JOB)).map(|child| end(child).0), [Some(0); 3]);
    let (length, mut failed) = (begun.elapsed(), 0);
    for round in 0..12 {
        // In turn it starts from an earlier result, and from none.
        let _ = (round % 2 == 1).then(|| fs::remove_dir_all(&out));
        let (mut children, victim) =
            (Vec::from_iter((0..3).map(|index| start(path, index, &format!("{JOB} --wait 3")))), round % 3);
        std::thread::sleep(length.mul_f64(rng.f64()));
        children[victim].kill().unwrap();
        let mut ends = Vec::from_iter(children.into_iter().map(end));
        ends.remove(victim);
        if out.join("done.json").exists() {
            // It was killed after its shard was written, or as process 0 before it had begun.
            assert!(victim == 0 || ends.iter().all(|own| own.0 == Some(0)), "{ends:?}");
            let _ = (0..3).map(|index| fs::remove_file(out.join(format!(".annolog-{index:05}-of-00003.nq")))).count();
            assert_eq!(canonical(&shards(&out)), expected);
        } else {
            assert!(
                ends.iter()
                    .all(|(code, said)| *code == Some(3) && said.contains(&format!("error: process {victim} ("))),
                "{ends:?}"
            );
            failed += 1;
        }
    }
    assert!(failed > 0);
}

#[test]
fn a_process_that_never_comes_is_named() {
    let (folder, hosts) = job(1);
    for missing in [0, 2] {
        let children = Vec::from_iter(
            (0..3)
                .filter(|&index| index != missing)
                .map(|index| start(folder.path(), index, &format!("{JOB} --wait 2"))),
        );
        for (code, said) in children.into_iter().map(end) {
            assert!(code == Some(3) && said.contains(&format!("process {missing} ({})", hosts[missing])), "{said}");
        }
    }
    assert_eq!(folder.path().join("out").read_dir().unwrap().count(), 0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_process_that_hangs_is_named() {
    let (folder, _) = job(2);
    fs::write(
        folder.path().join("r.rq"),
        "CONSTRUCT { :a :p :b {| an:after 1 |} } WHERE { FILTER NOT EXISTS { :a :p :b } }",
    )
    .unwrap();
    let mut children =
        Vec::from_iter((0..3).map(|index| start(folder.path(), index, &format!("{JOB} --steps 1000000000 --wait 3"))));
    std::thread::sleep(Duration::from_secs(1));
    rustix::process::kill_process(rustix::process::Pid::from_child(&children[1]), rustix::process::Signal::STOP)
        .unwrap();
    let mut hanging = children.remove(1);
    let ends = Vec::from_iter(children.into_iter().map(end));
    hanging.kill().and_then(|()| hanging.wait()).unwrap();
    assert!(ends.iter().all(|(code, said)| *code == Some(3) && said.contains("error: process 1 (")), "{ends:?}");
}

#[test]
fn processes_that_differ_do_nothing() {
    let (folder, _) = job(3);
    let others = [
        ("reason d.ttl -r s.rq -o out", "rules"),
        ("reason d.ttl e.ttl -r r.rq -o out", "input files"),
        (&format!("{JOB} --steps 3"), "flags"),
    ];
    for (other, part) in others {
        for (code, said) in
            [start(folder.path(), 0, JOB), start(folder.path(), 1, JOB), start(folder.path(), 2, other)].map(end)
        {
            assert!(
                code == Some(2) && said.contains("error: process 2 (") && said.contains(&format!("in its {part};")),
                "{said}"
            );
        }
    }
    assert_eq!(folder.path().join("out").read_dir().unwrap().count(), 0);
}

#[test]
fn a_stranger_on_the_port_does_no_harm() {
    let (folder, hosts) = job(4);
    let first = start(folder.path(), 0, JOB);
    let connect = || TcpStream::connect(&hosts[0]).inspect_err(|_| std::thread::sleep(Duration::from_millis(10))).ok();
    (0..3000).find_map(|_| connect()).unwrap().write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    assert_eq!(
        [first, start(folder.path(), 1, JOB), start(folder.path(), 2, JOB)].map(|child| end(child).0),
        [Some(0); 3]
    );
    assert_eq!(shards(&folder.path().join("out")).lines().count(), 300 * 301 / 2);
}

#[test]
fn a_bad_list_of_hosts_is_named_with_its_line() {
    let lists = [
        ("a:1\n\nb", "hosts:3: a line has"),
        ("a:1 # first\na 1", "hosts:2: an earlier line"),
        ("a:1", "lists 1 process,"),
    ];
    for (hosts, message) in lists {
        let folder = folder_with(&[("d.ttl", ""), ("hosts", hosts)]);
        let (code, _, said) = outcome(folder.path(), &words("reason d.ttl -o out --hosts hosts --process 1"));
        assert!(code == 2 && said.contains(message), "{said}");
    }
}
