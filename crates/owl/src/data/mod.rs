//! The values of OWL 2's datatypes, and of XML Schema's others.
//!
//! A reasoner has one question for them: which values lie in all of some data ranges? It only needs a few, to tell that
//! there are enough. The bounds in the ranges cut each [`Family`] into cells, within which all values fare alike, so
//! [`sample`] tries a few from each cell. For `integer[> 1]` and `not decimal[> 3]` those around 1 and 3 give 2 and 3.

mod range;
mod sample;
mod strings;
mod value;

pub use range::Range;
pub use sample::sample;
pub use value::{Family, Literal, Value};

#[cfg(test)]
mod tests {
    use super::{Literal, Range, sample};
    use annolog_core::model::vocab::XSD;
    use oxigraph::model::{LiteralRef, NamedNodeRef};

    fn restricted(datatype: &str, facets: &[(&str, &str)]) -> Range {
        let iri = format!("{XSD}{datatype}");
        let facet = |&(name, value): &(&str, &str)| {
            let literal = LiteralRef::new_typed_literal(value, NamedNodeRef::new_unchecked(&iri));
            Range::facet(&iri, &format!("{XSD}{name}"), literal).unwrap()
        };
        Range::All(facets.iter().map(facet).chain(Range::datatype(&iri)).collect())
    }

    /// The counts follow from XML Schema 1.1 and section 4 of OWL 2's structural specification.
    #[test]
    fn ranges_have_as_many_values_as_their_definitions_give() {
        const MANY: usize = 2000;
        let not = |range| Range::Not(Box::new(range));
        let noon = "2020-02-29T12:00:00Z";
        let cases = [
            (vec![restricted("boolean", &[])], 2),
            (vec![restricted("byte", &[]), restricted("unsignedByte", &[])], 128),
            (
                vec![
                    restricted("integer", &[("minExclusive", "1")]),
                    not(restricted("decimal", &[("minExclusive", "3")])),
                ],
                2,
            ),
            (vec![restricted("decimal", &[("minExclusive", "0.1"), ("maxExclusive", "0.10001")])], MANY),
            (
                vec![
                    restricted("decimal", &[("minInclusive", "1"), ("maxInclusive", "1")]),
                    not(restricted("int", &[])),
                ],
                0,
            ),
            (vec![restricted("float", &[("minInclusive", "0"), ("maxInclusive", "0")])], 2),
            (vec![restricted("float", &[("minExclusive", "0"), ("maxExclusive", "1.401298464324817e-45")])], 0),
            (vec![restricted("double", &[]), not(restricted("double", &[("minInclusive", "-INF")]))], 1),
            (vec![restricted("float", &[]), restricted("double", &[])], 0),
            (vec![restricted("dateTime", &[("minInclusive", noon), ("maxInclusive", noon)])], 2 * 14 * 60 + 1),
            (vec![restricted("date", &[("minInclusive", "2020-02-28"), ("maxExclusive", "2020-02-29")])], 1),
            (vec![restricted("hexBinary", &[("maxLength", "1")])], 257),
            (
                vec![restricted("string", &[("pattern", "[ab]{1,3}")]), not(restricted("string", &[("length", "2")]))],
                10,
            ),
            (
                vec![
                    restricted("string", &[("pattern", "[0-9]+"), ("maxLength", "2000000000")]),
                    restricted("Name", &[]),
                ],
                0,
            ),
            (vec![restricted("string", &[("pattern", "^a$")]), not(restricted("token", &[("length", "3")]))], 0),
            (vec![restricted("language", &[("length", "1")])], 52),
            (vec![not(restricted("string", &[])), not(restricted("decimal", &[]))], MANY),
        ];
        for (index, (ranges, count)) in cases.iter().enumerate() {
            assert_eq!(sample(&Vec::from_iter(ranges), MANY).map(|values| values.len()), Some(*count), "case {index}");
        }
    }

    #[test]
    fn spellings_of_one_value_are_equal() {
        let read = |text, datatype: &str| {
            Literal::read(LiteralRef::new_typed_literal(text, NamedNodeRef::new_unchecked(&format!("{XSD}{datatype}"))))
        };
        assert!(read("01", "byte") == read("1.0", "decimal"));
        assert!(read("PT36H", "duration") == read("P1DT12H", "dayTimeDuration"));
        assert!(read("0", "double") != read("-0", "double"));
        assert!(read("2020-01-01T01:00:00+01:00", "dateTime") != read("2020-01-01T00:00:00Z", "dateTime"));
        assert!(read("2021-02-29", "date") == Literal::IllTyped);
        assert!(read("1", "money") == Literal::Opaque);
    }
}
