use super::blocks::{self, Spelled};
use super::selection::Selection;
use annolog_core::model::{Bound, decimal_text};
use std::io::{self, Write};

pub(super) fn write(selection: &Selection<'_>, out: &mut impl Write) -> io::Result<()> {
    let (result, spelled) = (selection.result, Spelled::as_n_triples(&selection.terms, &selection.result.job.terms)?);
    out.write_all(b"subject\tpredicate\tobject\tlower\tupper\tfrom\tuntil\n")?;
    blocks::write(selection, out, |_, groups, text| {
        let mut objects = Vec::new();
        for &group in groups {
            let [subject, predicate] = selection.open(group, &mut objects);
            let (start, is_steady) =
                ([spelled.get(group[0]), b"\t", spelled.get(group[1]), b"\t"].concat(), selection.is_steady(predicate));
            for &object in &objects {
                if is_steady {
                    [&start, spelled.get(object), b"\t1\t1\t\t\n"].iter().for_each(|part| text.extend_from_slice(part));
                    continue;
                }
                let triple = [subject, predicate, selection.terms[object as usize]];
                for (span, Bound { lower, upper }) in result.spans(triple, selection.all) {
                    [&start, spelled.get(object)].iter().for_each(|part| text.extend_from_slice(part));
                    let (from, until) = result.ends(triple, span);
                    let [from, until] =
                        [from, until].map(|step| step.map_or(String::new(), |step| result.clock().text(step)));
                    [decimal_text(lower), decimal_text(upper), from, until]
                        .iter()
                        .for_each(|cell| text.extend([b'\t'].iter().chain(cell.as_bytes())));
                    text.push(b'\n');
                }
            }
        }
    })
}
