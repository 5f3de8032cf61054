//! The experiments of the PGEL-SAT thesis, beside its program, and one instance far past its reach.
//!
//! `ANNOLOG_PGEL_SAT` names a checkout of that program. With the argument `plots`, the plots in `docs` are redrawn.

mod instances;
#[path = "../support/mod.rs"]
mod support;

use annolog::{CheckOptions, Method, Reasoner, Source};
use fastrand::Rng;
use instances::{Axiom, Instance, tight};
use plotters::prelude::*;
use std::{collections::HashSet, path::Path, process::Command, time::Instant};

#[derive(Clone, Copy, Debug)]
enum Bounds {
    /// As the thesis draws them.
    Upper,
    Lower,
    Equal,
}

const KINDS: [Bounds; 3] = [Bounds::Upper, Bounds::Lower, Bounds::Equal];

/// The thesis's generator, with three roles. An axiom that it draws twice is drawn again.
fn random(rng: &mut Rng, classes: usize, certain: usize, uncertain: usize, bounds: Bounds) -> Instance {
    let mut seen = HashSet::new();
    let mut axioms = Vec::new();
    while axioms.len() < certain + uncertain {
        let (from, to, role) = (rng.usize(..classes + 2), rng.usize(..classes + 2), rng.usize(..4));
        let draw = (rng.f64() * 1e9).round() / 1e9;
        let bound = match bounds {
            Bounds::Upper => (0.0, (2.0 * draw).min(1.0)),
            Bounds::Lower => (draw, 1.0),
            Bounds::Equal => (draw, draw),
        };
        if seen.insert((from, to, role)) {
            axioms.push(Axiom { from, to, role, bound: (axioms.len() >= certain).then_some(bound) });
        }
    }
    Instance { axioms }
}

/// Parsing, solving and verifying the certificate.
fn decide(text: &str, method: Method) -> (bool, f64) {
    let start = Instant::now();
    let mut reasoner = Reasoner::new();
    reasoner.load(Source::text("instance", text)).unwrap();
    (reasoner.check(&CheckOptions::new().method(method)).unwrap().is_satisfiable(), start.elapsed().as_secs_f64())
}

fn peer(checkout: &str, instance: &Instance) -> support::Measured {
    let line = |Axiom { from, to, role, bound }: &Axiom| {
        format!("{from} {to} {role} {}\n", bound.map_or("- -".into(), |(l, u)| format!("{l} {u}")))
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, instance.axioms.iter().map(line).collect::<String>()).unwrap();
    let driver = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/pgel/peer.py");
    support::measure_once(Command::new("python3").arg(driver).arg(checkout).arg(file.path()))
}

fn compare() {
    let mut instances = Vec::new();
    for kind in KINDS {
        // Most seeds give certain axioms that clash alone, which leaves neither program anything to do.
        let is_open = |instance: &Instance| {
            decide(&Instance { axioms: instance.axioms[..10].to_vec() }.n_triples(), Method::Auto).0
        };
        let open = (0..).map(|seed| random(&mut Rng::with_seed(seed), 10, 10, 390, kind)).filter(is_open);
        instances.extend(
            open.take(3).map(|instance| (format!("390 random, {kind:?} bounds").to_lowercase(), instance, None)),
        );
    }
    for (places, margin) in [30, 60, 120].into_iter().flat_map(|places| [(places, 0.05), (places, -0.05)]) {
        let name = format!("200 tight, {places} classes, {:+} %", margin * 100.0);
        instances.push((name, tight(&mut Rng::with_seed(1), places, 200, 0, margin), Some(margin > 0.0)));
    }
    println!(
        "| Instance | Satisfiable | auto, ms | columns, ms | pgel-sat, ms | auto's gain | columns' gain |\n|---|---|--:|--:|--:|--:|--:|"
    );
    for (name, instance, known) in instances {
        let text = instance.n_triples();
        let [(verdict, auto), (other, columns)] = [Method::Auto, Method::Columns].map(|method| {
            let mut runs = [(); 3].map(|()| decide(&text, method));
            runs.sort_by(|a, b| a.1.total_cmp(&b.1));
            runs[1]
        });
        assert!(verdict == other && known.is_none_or(|known| known == verdict), "{name}: a wrong verdict");
        let theirs = std::env::var("ANNOLOG_PGEL_SAT").map_or("| |".into(), |checkout| {
            let run = peer(&checkout, &instance);
            let remark = match run.answer.parse::<bool>() {
                Ok(theirs) => if theirs == verdict { "" } else { " (wrong)" }.into(),
                Err(_) => format!(" ({})", run.answer),
            };
            format!("{:.0}{remark} | {:.0} | {:.0}", run.seconds * 1e3, run.seconds / auto, run.seconds / columns)
        });
        println!(
            "| {name} | {} | {:.1} | {:.1} | {theirs} |",
            if verdict { "yes" } else { "no" },
            auto * 1e3,
            columns * 1e3
        );
    }
}

fn at_scale() {
    println!(
        "\n| 1,000,000 certain and 10,000 uncertain axioms | Satisfiable | Seconds | Peak MB |\n|---|---|--:|--:|"
    );
    for margin in [0.05, -0.05] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, tight(&mut Rng::with_seed(1), 2002, 10_000, 1_000_000, margin).n_triples()).unwrap();
        let run = support::measure(file.path().to_str().unwrap(), support::cores());
        assert_eq!(run.answer, (margin > 0.0).to_string());
        println!(
            "| tight, {:+} % | {} | {:.2} | {:.0} |",
            margin * 100.0,
            if margin > 0.0 { "yes" } else { "no" },
            run.seconds,
            run.megabytes
        );
    }
}

type Series = Vec<(String, Vec<(f64, f64)>)>;

/// For each kind of bound, the percentage that is satisfiable, and for each kind and method the mean milliseconds.
fn sweep(
    values: impl Iterator<Item = usize> + Clone,
    repeats: u32,
    sizes: impl Fn(usize) -> [usize; 3],
) -> [Series; 2] {
    let (mut shares, mut times) = (Series::new(), Series::new());
    for (kind, method) in KINDS.into_iter().flat_map(|kind| [(kind, Method::Auto), (kind, Method::Columns)]) {
        let mut rng = Rng::with_seed(1);
        let point = |value: usize| {
            let [classes, certain, uncertain] = sizes(value);
            let runs =
                (0..repeats).map(|_| decide(&random(&mut rng, classes, certain, uncertain, kind).n_triples(), method));
            let (yes, seconds) =
                runs.fold((0.0, 0.0), |sums, run| (sums.0 + f64::from(u8::from(run.0)), sums.1 + run.1));
            ((value as f64, 100.0 * yes / f64::from(repeats)), (value as f64, 1e3 * seconds / f64::from(repeats)))
        };
        let (share, time): (Vec<_>, Vec<_>) = values.clone().map(point).unzip();
        match method {
            Method::Auto => shares.push((format!("{kind:?} bounds").to_lowercase(), share)),
            _ => assert_eq!(shares[shares.len() - 1].1, share, "the methods disagree"),
        }
        times.push((format!("{kind:?} bounds, {method:?}").to_lowercase(), time));
    }
    [shares, times]
}

fn plot(name: &str, panels: &[(&str, &str, &Series)]) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/plots").join(name);
    let page = SVGBackend::new(&path, (420 * panels.len() as u32, 320)).into_drawing_area();
    page.fill(&WHITE).unwrap();
    for (area, (x_label, y_label, series)) in page.split_evenly((1, panels.len())).iter().zip(panels) {
        let most = |pick: fn(&(f64, f64)) -> f64| series.iter().flat_map(|line| &line.1).map(pick).fold(0.0, f64::max);
        let ranges = (0.0..most(|point| point.0), 0.0..most(|point| point.1) * 1.6);
        let mut chart = ChartBuilder::on(area)
            .margin(12)
            .x_label_area_size(36)
            .y_label_area_size(48)
            .build_cartesian_2d(ranges.0, ranges.1)
            .unwrap();
        chart
            .configure_mesh()
            .disable_mesh()
            .x_labels(6)
            .x_label_formatter(&|x| format!("{x}"))
            .x_desc(*x_label)
            .y_desc(*y_label)
            .draw()
            .unwrap();
        for (index, (label, points)) in series.iter().enumerate() {
            let per_kind = series.len() / KINDS.len();
            let style =
                [BLUE, RED, RGBColor(0, 130, 0)][index / per_kind].mix([1.0, 0.35][index % per_kind]).stroke_width(2);
            let drawn = chart.draw_series(LineSeries::new(points.iter().copied(), style)).unwrap();
            drawn.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], style));
        }
        chart.configure_series_labels().position(SeriesLabelPosition::UpperLeft).draw().unwrap();
    }
    page.present().unwrap();
}

fn redraw() {
    let [shares, times] = sweep((100..=2000).step_by(100), 200, |certain| [700, certain, 10]);
    plot(
        "pgel-phase-transition.svg",
        &[("certain axioms", "satisfiable, %", &shares), ("certain axioms", "mean time, ms", &times)],
    );
    let vary = |position: usize| {
        let [_, times] = sweep((10..400).step_by(20), 100, |value| {
            std::array::from_fn(|index| if index == position { value } else { 10 })
        });
        times
    };
    let time = "mean time, ms";
    plot(
        "pgel-time.svg",
        &[("classes", time, &vary(0)), ("certain axioms", time, &vary(1)), ("uncertain axioms", time, &vary(2))],
    );
}

fn main() {
    if let Some(file) = support::contestant() {
        return support::report(|| {
            let mut reasoner = Reasoner::new();
            reasoner.load(Source::file(file)).unwrap();
            reasoner.check(&CheckOptions::new()).unwrap().is_satisfiable()
        });
    }
    compare();
    at_scale();
    if std::env::args().any(|argument| argument == "plots") {
        redraw();
    }
}
