//! All that goes to standard error.

use annolog::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::fmt::Arguments;
use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Work that is done sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(80);

/// Unlike `eprintln!`, it does not panic when nobody is listening. Control characters from the input stay harmless.
pub fn say(message: Arguments<'_>) {
    let text = message.to_string().replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}");
    let _ = writeln!(io::stderr(), "{text}");
}

/// `1 rule`, `12,000 rules`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    let plural = if noun.ends_with("ss") { "es" } else { "s" };
    format!("{} {noun}{}", indicatif::HumanCount(number), if number == 1 { "" } else { plural })
}

/// A progress bar on a terminal, which is gone when this is dropped.
pub struct Bar {
    bar: ProgressBar,
    last_step: Option<u64>,
}

impl Bar {
    pub fn new(last_step: Option<u64>) -> Option<Self> {
        io::stderr().is_terminal().then(|| Self { bar: ProgressBar::hidden(), last_step })
    }

    pub fn observer(&self) -> impl Fn(Progress<'_>) + Send + Sync + use<> {
        let (show, last_step) = (self.display(), self.last_step);
        move |progress| {
            show(&|| match progress {
                Progress::Loading { name, bytes, total, .. } => {
                    (format!("loading {name}: {}", indicatif::HumanBytes(bytes)), bytes, total)
                }
                Progress::Reasoning { step, round, triples, .. } => (
                    format!("step {step}, round {round}: {}", count(triples, "triple")),
                    step,
                    last_step.filter(|&last| last > 0),
                ),
                Progress::Classifying { total: 0, .. } => ("looking for a model".into(), 0, None),
                Progress::Classifying { done, total, .. } => (format!("placing {done} of {total}"), done, Some(total)),
                _ => ("working".into(), 0, None),
            })
        }
    }

    /// When it is time to draw, that asks for a message, how far the work is, and how far it has to go.
    pub fn display(&self) -> impl Fn(&dyn Fn() -> (String, u64, Option<u64>)) + Send + Sync + use<> {
        let (bar, next_draw) = (self.bar.clone(), Mutex::new(Instant::now() + PATIENCE));
        move |describe| {
            let Some(mut due) = next_draw.try_lock().ok().filter(|due| **due <= Instant::now()) else { return };
            *due = Instant::now() + REDRAW;
            let (message, position, length) = describe();
            let template =
                if length.is_some() { "{bar:30} {elapsed} {wide_msg}" } else { "{spinner} {elapsed} {wide_msg}" };
            bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner()));
            bar.set_length(length.unwrap_or(0));
            bar.set_position(position);
            bar.set_message(message);
            if bar.is_hidden() {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(REDRAW);
            }
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

pub fn say_plan(plan: &str) {
    plan.lines().for_each(|line| say(format_args!("{line}")));
}
