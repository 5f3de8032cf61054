use super::failure::Result;
use super::run::choice;
use super::{Answer, data, destination, table};
use crate::progress::{count, say, warn};
use annolog::{Metrics, Question, RankOptions, Ranking, Reasoner, Scoring};
use serde_json::{Map, Value, json};
use std::io::{self, Write};
use std::{path::PathBuf, time::Instant};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    #[command(flatten)]
    ranker: Ranker,
    /// The triples to predict
    #[arg(long, value_name = "FILE")]
    test: PathBuf,
    /// Further true triples, which are left out of the rankings
    #[arg(long, value_name = "FILE")]
    valid: Option<PathBuf>,
    /// Past 1, conclusions feed further rules
    #[arg(long, value_name = "N", default_value = "1")]
    steps: u64,

    #[command(flatten)]
    destination: destination::Args,
    /// text has the measures, tsv the predictions, and json both [default: text on a terminal, else json]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Ranker {
    /// A file of learned rules, AnyBURL's or in SPARQL; may be repeated
    #[arg(short, long, value_name = "RULES", required = true)]
    rules: Vec<PathBuf>,
    /// How many candidates to keep; a rank past them counts 0
    #[arg(long, value_name = "K", default_value = "10")]
    top: usize,
    /// A candidate's score: that of its best rule, or the noisy-or of its best five
    #[arg(long, value_name = "HOW", default_value = "max", value_parser = choice([("max", Scoring::Max), ("noisy-or", Scoring::NoisyOr)]))]
    score: Scoring,
}

impl Ranker {
    pub fn load(&self, data: &data::Args) -> Result<(Reasoner, RankOptions)> {
        let mut reasoner = data.load()?;
        for path in &self.rules {
            reasoner.add_rules(data.source(path)?)?;
        }
        Ok((reasoner, RankOptions::new().top(self.top).scoring(self.score)))
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    #[value(alias = "table")]
    Text,
    Json,
    Tsv,
}

const MEASURES: [&str; 6] = ["hits@1", "hits@3", "hits@10", "mrr", "precision", "recall"];

impl Args {
    pub fn run(self) -> Answer {
        let (start, destination) = (Instant::now(), self.destination.open()?);
        let (reasoner, options) = self.ranker.load(&self.data)?;
        let valid = self.valid.as_deref().map(|path| self.data.source(path)).transpose()?;
        let ranking = reasoner.rank(self.data.source(&self.test)?, valid, &options.steps(self.steps))?;
        warn(&ranking.warnings);
        let usual = if self.destination.is_terminal() { Format::Text } else { Format::Json };
        destination.write(|out| {
            Ok(match self.format.or_else(|| self.destination.format()).unwrap_or(usual) {
                Format::Text => write_text(out, &ranking),
                Format::Json => write_json(out, &ranking),
                Format::Tsv => write_tsv(out, &ranking),
            }?)
        })?;
        let (triples, mrr) = (count(ranking.questions.len() / 2, "test triple"), Metrics::of(&ranking.questions).mrr);
        say(format_args!("{triples}: MRR {mrr:.4}, in {:.2} s", start.elapsed().as_secs_f64()));
        Ok(true)
    }
}

fn hidden(question: &Question) -> &'static str {
    if question.asks_subject { "subject" } else { "object" }
}

/// For the questions that hide this end, or for all.
fn measures(ranking: &Ranking, end: &str) -> [f64; 6] {
    let of = Metrics::of(ranking.questions.iter().filter(|question| end == "both" || hidden(question) == end));
    [of.hits_at_1, of.hits_at_3, of.hits_at_10, of.mrr, of.precision, of.recall]
}

fn write_text(out: &mut dyn Write, ranking: &Ranking) -> io::Result<()> {
    let row =
        |end: &str| [end.into()].into_iter().chain(measures(ranking, end).map(|value| format!("{value:.4}"))).collect();
    table::write(out, &[&["hidden"][..], &MEASURES].concat(), &["subject", "object", "both"].map(row))
}

fn write_json(out: &mut dyn Write, ranking: &Ranking) -> io::Result<()> {
    let named = |end| {
        MEASURES.into_iter().map(String::from).zip(measures(ranking, end).map(Value::from)).collect::<Map<_, _>>()
    };
    let prediction = |question: &Question| {
        let candidates = question
            .candidates
            .iter()
            .map(|one| json!({"term": one.term.to_string(), "score": one.score, "rule": *one.rule}));
        json!({"triple": question.triple.to_string(), "hidden": hidden(question), "rank": question.rank, "candidates": candidates.collect::<Value>()})
    };
    let mut all = named("both");
    all.extend(["subject", "object"].map(|end| (end.into(), named(end).into())));
    all.insert("predictions".into(), ranking.questions.iter().map(prediction).collect());
    writeln!(out, "{}", Value::from(all))
}

/// A spreadsheet would run a cell that starts with one of these signs.
pub fn cell(rule: &str) -> String {
    [if rule.starts_with(['=', '+', '-', '@', '"']) { "'" } else { "" }, &rule.replace(char::is_control, " ")].concat()
}

fn write_tsv(out: &mut dyn Write, ranking: &Ranking) -> io::Result<()> {
    writeln!(out, "subject\tpredicate\tobject\thidden\tplace\tcandidate\tscore\trule")?;
    for question @ Question { triple, .. } in &ranking.questions {
        for (place, one) in (1..).zip(&question.candidates) {
            let rule = cell(&one.rule);
            let (subject, predicate, object) = (&triple.subject, &triple.predicate, &triple.object);
            writeln!(
                out,
                "{subject}\t{predicate}\t{object}\t{}\t{place}\t{}\t{}\t{rule}",
                hidden(question),
                one.term,
                one.score
            )?;
        }
    }
    Ok(())
}
