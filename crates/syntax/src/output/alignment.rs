//! Mappings, as the cells of the Alignment API and as the rows of SSSOM.

use super::rows::as_cell;
use super::{Dataset, counted};
use annolog_core::facts::alignment::{ALIGNMENT, Mapping, Relation, SKOS, SSSOM};
use annolog_core::model::xml::{is_char, is_nc_name, push_attribute, push_text};
use annolog_core::model::{Id, Kind, ONE, decimal_text, vocab};
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

const SEMAPV: &str = "https://w3id.org/semapv/vocab/";

/// Those between two IRIs, in a stable order.
fn sorted(dataset: &mut Dataset) -> Vec<Mapping> {
    let Dataset { terms, mappings, warnings, quads, unmapped, .. } = dataset;
    if mappings.is_empty() && !quads.is_empty() {
        warnings.push("this format holds only mappings, and there are none".into());
    } else if *unmapped > 0 {
        warnings.push(format!("{} left out, since this format holds only mappings", counted(*unmapped, "axiom")));
    }
    let is_named = |own: &Mapping| own.ends.iter().all(|&end| terms.kind(end) == Kind::Iri);
    let (mut named, others): (Vec<_>, Vec<_>) = mappings.drain(..).partition(is_named);
    warnings.extend(
        (!others.is_empty())
            .then(|| format!("{} left out for relating expressions, and not names", counted(others.len(), "mapping"))),
    );
    named.sort_by_key(|own| (own.ends.map(|end| terms.encoded(end)), own.relation, own.confidence));
    named
}

/// Keeps those that the format has a word for, each with that word.
fn worded(dataset: &mut Dataset, word: impl Fn(&Dataset, &Mapping) -> Option<String>) -> Vec<(Mapping, String)> {
    let all = sorted(dataset);
    let (count, kept) =
        (all.len(), Vec::from_iter(all.into_iter().filter_map(|own| word(dataset, &own).map(|word| (own, word)))));
    let warning =
        || format!("{} left out for a relation that this format lacks", counted(count - kept.len(), "mapping"));
    dataset.warnings.extend((kept.len() < count).then(warning));
    kept
}

pub(super) fn write_cells(dataset: &mut Dataset, out: &mut dyn Write) -> io::Result<()> {
    let cells = worded(dataset, |dataset, own| match own.relation {
        Some(relation) => Some(["=", "<", ">"][relation as usize].into()),
        None => {
            Some(dataset.terms.literal(own.stated?)?.value().into()).filter(|sign: &String| sign.chars().all(is_char))
        }
    });
    let iri = |id: Id| dataset.terms.iri(id).unwrap_or_default();
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF xmlns=\"{ALIGNMENT}#\" xmlns:rdf=\"{}\">\n",
        vocab::RDF
    );
    text += "<Alignment>\n  <xml>yes</xml>\n  <level>0</level>\n  <type>??</type>\n";
    for side in ["onto1", "onto2"] {
        let properties = [&format!("#{side}"), side].map(|local| dataset.find(ALIGNMENT, local));
        let stated =
            properties.into_iter().flatten().flat_map(|own| dataset.input.asserted().matches([None, Some(own), None]));
        let names = stated
            .filter_map(|[.., id]| dataset.terms.iri(id).or_else(|| Some(dataset.terms.literal(id)?.value().trim())));
        if let Some(name) = names.filter(|name| oxiri::Iri::parse(*name).is_ok()).min() {
            text += &format!("  <{side}><Ontology");
            push_attribute(&mut text, "rdf:about", name);
            text += &format!("/></{side}>\n");
        }
    }
    for (mapping, sign) in cells {
        text += "  <map>\n    <Cell>\n";
        for (name, end) in ["entity1", "entity2"].into_iter().zip(mapping.ends) {
            text.extend(["      <", name]);
            push_attribute(&mut text, "rdf:resource", iri(end));
            text += "/>\n";
        }
        text += "      <relation>";
        push_text(&mut text, &sign);
        let measure = decimal_text(mapping.confidence.unwrap_or(ONE));
        text += &format!(
            "</relation>\n      <measure rdf:datatype=\"{}float\">{measure}</measure>\n    </Cell>\n  </map>\n",
            vocab::XSD
        );
    }
    writeln!(out, "{text}</Alignment>\n</rdf:RDF>")
}

/// The texts that a mapping or a set of them has, by their columns.
fn remarks(dataset: &Dataset, node: Id) -> BTreeMap<&str, String> {
    let said = dataset.input.asserted().matches([Some(node), None, None]).into_iter();
    said.filter_map(|[_, p, o]| {
        Some((dataset.terms.iri(p)?.strip_prefix(SSSOM)?, dataset.terms.literal(o)?.value().into()))
    })
    .collect()
}

/// SSSOM has no full IRIs, so a namespace without a prefix gets a new one.
fn curie(iri: &str, prefixes: &mut BTreeMap<String, String>) -> String {
    let known = prefixes.iter().filter(|own| iri.starts_with(own.1)).max_by_key(|own| own.1.len());
    if let Some((name, namespace)) = known {
        return format!("{name}:{}", &iri[namespace.len()..]);
    }
    let namespace = &iri[..iri.rfind(['#', '/', ':']).map_or(0, |at| at + 1)];
    let word = namespace.rsplit(|own: char| !own.is_ascii_alphanumeric()).find(|own| is_nc_name(own)).unwrap_or("ns");
    let names = [word.to_owned()].into_iter().chain((prefixes.len()..).map(|number| format!("{word}{number}")));
    let name = names.into_iter().find(|name| !prefixes.contains_key(name)).unwrap_or_default();
    prefixes.insert(name.clone(), namespace.into());
    format!("{name}:{}", &iri[namespace.len()..])
}

pub(super) fn write_rows(dataset: &mut Dataset, out: &mut dyn Write) -> io::Result<()> {
    const FIRST: [&str; 7] = [
        "subject_id",
        "subject_label",
        "predicate_id",
        "predicate_modifier",
        "object_id",
        "object_label",
        "mapping_justification",
    ];
    let mappings = worded(dataset, |dataset, own| {
        let local = |relation| match relation {
            Relation::Equal => "exactMatch",
            Relation::Below => "broadMatch",
            Relation::Above => "narrowMatch",
        };
        own.stated
            .and_then(|id| dataset.terms.iri(id))
            .map(Into::into)
            .or_else(|| Some([SKOS, local(own.relation?)].concat()))
    });
    let given = dataset
        .prefixes
        .iter()
        .filter(|own| is_nc_name(own.0) && own.1 != vocab::AN)
        .chain([("skos", SKOS), ("semapv", SEMAPV)]);
    let mut prefixes = BTreeMap::from_iter(given.map(|(name, namespace)| (name.to_owned(), namespace.to_owned())));
    let row = |(mapping, predicate): &(Mapping, String)| {
        let [subject, object] = mapping.ends.map(|end| dataset.terms.iri(end).unwrap_or_default());
        let mut cells = remarks(dataset, mapping.node);
        cells.extend(
            [("subject_id", subject), ("predicate_id", predicate), ("object_id", object)]
                .map(|own| (own.0, curie(own.1, &mut prefixes))),
        );
        cells.extend(mapping.confidence.map(|own| ("confidence", decimal_text(own))));
        cells.entry("mapping_justification").or_insert_with(|| "semapv:UnspecifiedMatching".into());
        cells
    };
    let rows = Vec::from_iter(mappings.iter().map(row));
    let sets = dataset
        .find(SSSOM, "MappingSet")
        .map(|own| dataset.input.asserted().matches([None, Some(vocab::TYPE), Some(own)]));
    // A text in JSON's quotes is one in YAML's.
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    writeln!(out, "#curie_map:")?;
    prefixes.iter().try_for_each(|(name, namespace)| writeln!(out, "#  {name}: {}", quoted(namespace)))?;
    let about = sets.into_iter().flatten().take(1).flat_map(|set| remarks(dataset, set[0]));
    about.filter(|own| is_nc_name(own.0)).try_for_each(|(key, value)| writeln!(out, "#{key}: {}", quoted(&value)))?;
    let used =
        BTreeSet::from_iter(rows.iter().flat_map(BTreeMap::keys).copied().chain([0, 2, 4, 6].map(|at| FIRST[at])));
    let mut columns = Vec::from_iter(used);
    columns.sort_by_key(|name| FIRST.iter().position(|own| own == name).unwrap_or(FIRST.len()));
    let mut table = csv::WriterBuilder::new().delimiter(b'\t').from_writer(out);
    table.write_record(columns.iter().map(|name| as_cell(name)))?;
    for row in rows {
        table.write_record(columns.iter().map(|name| as_cell(row.get(name).map_or("", String::as_str))))?;
    }
    table.flush()
}
