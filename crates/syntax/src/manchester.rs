//! The words that the reader and the writer of the Manchester syntax share.

/// Each with the end of its name in the functional syntax.
pub const RESTRICTIONS: [(&str, &str); 7] = [
    ("some", "SomeValuesFrom"),
    ("only", "AllValuesFrom"),
    ("value", "HasValue"),
    ("Self", "HasSelf"),
    ("min", "MinCardinality"),
    ("max", "MaxCardinality"),
    ("exactly", "ExactCardinality"),
];
pub const FACETS: [(&str, &str); 4] =
    [("<", "maxExclusive"), ("<=", "maxInclusive"), (">", "minExclusive"), (">=", "minInclusive")];

/// The namespace of SWRL's built-ins.
pub const SWRLB: &str = "http://www.w3.org/2003/11/swrlb#";
