//! The table and the chart.

use crate::contest::Row;
use plotters::prelude::*;
use std::{fs, path::Path};

pub const HEADER: &str = "| Workload | Program | Time | Peak MB | Times ours |\n|---|---|--:|--:|--:|";

fn time(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.0} µs", seconds * 1e6),
        ..0.1 => format!("{:.1} ms", seconds * 1e3),
        _ => format!("{seconds:.2} s"),
    }
}

/// The first row of each workload is ours.
fn compared(rows: &[Row]) -> impl Iterator<Item = (&Row, Option<f64>)> {
    let groups = rows.chunk_by(|a, b| a.workload == b.workload);
    groups.flat_map(|group| {
        group.iter().enumerate().map(|(at, row)| (row, (at > 0).then(|| row.seconds / group[0].seconds)))
    })
}

pub fn table(rows: &[Row]) -> String {
    let line = |(row, ratio): (&Row, Option<f64>)| {
        let workload = if ratio.is_none() { &row.workload } else { "" };
        let memory = if row.megabytes.is_nan() { String::new() } else { format!("{:.0}", row.megabytes) };
        let ratio = ratio.map_or(String::new(), |ratio| {
            format!("{ratio:.*}", usize::from(ratio < 100.0) + usize::from(ratio < 2.0))
        });
        format!("| {workload} | {} | {} | {memory} | {ratio} |\n", row.program, time(row.seconds))
    };
    compared(rows).map(line).collect()
}

pub fn publish(workloads: &[Vec<Row>]) {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let page = fs::read_to_string(docs.join("performance.md")).unwrap();
    let (before, rest) = page.split_once(HEADER).expect("the page has the table");
    let (rows, after) =
        (workloads.iter().map(|rows| table(rows)).collect::<String>(), rest.split_once("\n\n").unwrap().1);
    fs::write(docs.join("performance.md"), format!("{before}{HEADER}\n{rows}\n{after}")).unwrap();

    let is_rival = |row: &Row| {
        ["Nemo", "PyReason", "MeTeoR", "ascent", "datafrog"].iter().any(|name| row.program.starts_with(name))
    };
    let bars: Vec<_> = workloads.iter().flat_map(|rows| compared(rows)).filter(|(row, _)| is_rival(row)).collect();
    let path = docs.join("plots/speed.svg");
    let area = SVGBackend::new(&path, (760, 80 + 28 * bars.len() as u32)).into_drawing_area();
    area.fill(&WHITE).unwrap();
    let mut chart = ChartBuilder::on(&area);
    chart.margin(12).x_label_area_size(44).y_label_area_size(300);
    let mut chart =
        chart.build_cartesian_2d((0.5..3000.0).log_scale(), (0..bars.len().max(2) - 1).into_segmented()).unwrap();
    let bar = |at: usize| bars.get(bars.len().wrapping_sub(at + 1));
    let label = |at: &SegmentValue<usize>| match at {
        SegmentValue::CenterOf(at) if let Some((row, _)) = bar(*at) => format!("{}: {}", row.workload, row.program),
        _ => String::new(),
    };
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh()
        .y_labels(bars.len())
        .y_label_formatter(&label)
        .x_label_formatter(&|ratio| format!("{ratio:.0}×"));
    mesh.label_style(("sans-serif", 15)).x_desc("The peer's time over annolog's").draw().unwrap();
    let rectangle = |at: usize| {
        let mut shape = Rectangle::new(
            [(1.0, SegmentValue::Exact(at)), (bar(at)?.1?, SegmentValue::Exact(at + 1))],
            RGBColor(40, 100, 170).filled(),
        );
        shape.set_margin(5, 5, 0, 0);
        Some(shape)
    };
    chart.draw_series((0..bars.len()).filter_map(rectangle)).unwrap();
    area.present().unwrap();
}
