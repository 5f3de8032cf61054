//! `annolog serve`, as a process of its own on loopback.

mod changes;
mod durability;
mod guards;
mod protocol;
mod shapes;
mod team;
mod w3c;

use crate::support::{annolog, prefixed};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

struct Server {
    child: Child,
    address: String,
    agent: ureq::Agent,
}

#[derive(Debug)]
struct Answer {
    status: u16,
    headers: ureq::http::HeaderMap,
    body: String,
}

impl Answer {
    fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

fn encoded(text: &str) -> String {
    percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC).to_string()
}

/// With the files `data.trig` and `rules.rq`.
fn folder_with(data: &str, rules: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data.trig"), prefixed(data)).unwrap();
    std::fs::write(folder.path().join("rules.rq"), prefixed(rules)).unwrap();
    folder
}

impl Server {
    fn start(mut command: Command, flags: &str) -> Self {
        command.args(["serve", "--bind", "127.0.0.1:0"]).args(flags.split_whitespace()).env_remove("ANNOLOG_TOKEN");
        let (mut child, mut said) = (command.stderr(Stdio::piped()).spawn().unwrap(), String::new());
        let mut lines =
            BufReader::new(child.stderr.as_mut().unwrap()).lines().map(Result::unwrap).inspect(|line| said += line);
        let address =
            lines.find_map(|line| Some(line.strip_prefix("listening on http://")?.split(' ').next()?.to_owned()));
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .allow_non_standard_methods(true)
            .build()
            .into();
        Self { child, address: address.unwrap_or_else(|| panic!("it did not start: {said}")), agent }
    }

    fn of(data: &str, rules: &str, flags: &str) -> Self {
        Self::start(annolog(folder_with(data, rules).path()), &format!("data.trig -r rules.rq {flags}"))
    }

    /// `line` is a method and a path.
    fn try_send(&self, line: &str, headers: &[(&str, &str)], body: &[u8]) -> Result<Answer, ureq::Error> {
        let (method, path) = line.split_once(' ').unwrap();
        let request = ureq::http::Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let mut response =
            if body.is_empty() { self.agent.run(request.body(())?) } else { self.agent.run(request.body(body)?) }?;
        let body = response.body_mut().with_config().read_to_string()?;
        Ok(Answer { status: response.status().as_u16(), headers: response.headers().clone(), body })
    }

    fn send(&self, line: &str, headers: &[(&str, &str)], body: &str) -> Answer {
        self.try_send(line, headers, body.as_bytes()).unwrap()
    }

    fn query(&self, query: &str, parameters: &str) -> Answer {
        self.send(
            &format!("POST /query?{parameters}"),
            &[("content-type", "application/sparql-query"), ("accept", "text/csv")],
            &prefixed(query),
        )
    }

    fn rows(&self, query: &str, parameters: &str) -> Vec<String> {
        let answer = self.query(query, parameters);
        assert_eq!(answer.status, 200, "{}", answer.body);
        answer.body.lines().skip(1).map(|line| line.replace("http://example.org/", "")).collect()
    }

    fn count(&self, pattern: &str) -> u64 {
        self.rows(&format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"), "")[0].parse().unwrap()
    }

    fn try_update(&self, update: &str) -> Result<Answer, ureq::Error> {
        self.try_send("POST /update", &[("content-type", "application/sparql-update")], prefixed(update).as_bytes())
    }

    fn update(&self, update: &str) -> Answer {
        self.try_update(update).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
