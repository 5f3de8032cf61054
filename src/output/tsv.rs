use crate::inference::Inference;
use crate::model::{Step, decimal_text};
use oxigraph::model::TermRef;
use std::io::{self, Write};

pub(super) fn write(result: &Inference, all: bool, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"subject\tpredicate\tobject\tlower\tupper\tfrom\tuntil\n")?;
    for triple in result.select(all).into_triples() {
        for (span, bound) in result.spans(triple, all) {
            for id in triple {
                match result.terms.borrow(id) {
                    Some(TermRef::NamedNode(iri)) => {
                        [b"<", iri.as_str().as_bytes(), b">\t"].iter().try_for_each(|part| out.write_all(part))?
                    }
                    _ => write!(out, "{}\t", result.terms.term(id))?,
                }
            }
            match (bound, result.ends(span)) {
                (crate::Bound::TRUE, (None, None)) => out.write_all(b"1\t1\t\t\n")?,
                (_, (from, until)) => {
                    let cell = |step: Option<Step>| step.map_or(String::new(), |step| step.to_string());
                    writeln!(
                        out,
                        "{}\t{}\t{}\t{}",
                        decimal_text(bound.lower),
                        decimal_text(bound.upper),
                        cell(from),
                        cell(until)
                    )?;
                }
            }
        }
    }
    Ok(())
}
