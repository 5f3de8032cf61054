//! The few statements that all workers need, because they say how to read the others and the rules.

use super::{Document, Loader, list};
use crate::data::{Bound, Key, Triple};
use crate::error::{Error, Result};
use crate::terms::{self, Id};
use annolog_core::facts::{Aliases, Input, Unfiled};
use annolog_core::model::{self, vocab};
use annolog_syntax::input::{Source, with_imports};
use oxigraph::model::NamedNodeRef;
use std::sync::Arc;

const DECLARING: [model::Id; 3] = [vocab::COMPLEMENT_OF, vocab::SUBJECT_TYPE, vocab::OBJECT_TYPE];

impl Loader<'_> {
    /// An input that has these triples, each in the document with its number.
    fn excerpt(&mut self, triples: Vec<(Triple, u32)>, names: Vec<String>) -> Input {
        let mut input = self.input.clone();
        let number = self.site.copy_to(Arc::make_mut(&mut input.terms), triples.iter().flat_map(|own| own.0).collect());
        let mut documents = Vec::from_iter(names.iter().map(|_| Unfiled::default()));
        triples.iter().for_each(|&(triple, document)| documents[document as usize].push(triple.map(&number), None));
        let finish = |(quads, name): (Unfiled, _)| Arc::new(quads.into_document(name, Vec::new(), Vec::new()));
        Input { documents: documents.into_iter().zip(names).map(finish).collect(), union: Default::default(), ..input }
    }

    /// The ids of the properties that stand for one of these terms.
    pub(super) fn aliased(&mut self, aliases: &Aliases, has_meaning: impl Fn(model::Id) -> bool) -> Vec<Id> {
        let iris = aliases.iter().filter(|own| has_meaning(own.1));
        self.site.intern(iris.map(|own| terms::text_of(NamedNodeRef::new_unchecked(own.0).into())))
    }

    pub(super) fn outline(&mut self, aliases: &Aliases) -> Result<Input> {
        let aliased = self.aliased(aliases, |term| DECLARING.contains(&term));
        let declares = |key: Key| {
            DECLARING.map(Key::property).contains(&key)
                || key == Key::class(vocab::CLOSED_WORLD)
                || aliased.contains(&key.predicate)
        };
        let rule = self.site.intern([terms::text_of(NamedNodeRef::new_unchecked(vocab::SWRL_RULE).into())])[0];
        let links = [vocab::SUB_PROPERTY_OF, vocab::EQUIVALENT_PROPERTY].map(Key::property);
        let is_wanted = |key| declares(key) || links.contains(&key) || key.class == rule;
        let triples = self.site.unite(self.store.triples(&is_wanted).map(|triple| (triple, 0)));

        let is_faulty = |fact: &&crate::data::Fact| {
            declares(Key::of(fact.triple)) && (fact.bound != Bound::TRUE || !fact.local().is_timeless())
        };
        if let Some(fact) = self.site.least(self.store.facts.iter().find(is_faulty).copied()) {
            let (file, statement) = (self.name(fact.document), self.site.show(fact.triple, &self.input.prefixes));
            let message = "a declaration cannot have a bound or a span".into();
            return Err(annolog_core::Error::Statement { file, statement, message }.into());
        }
        let mut outline = self.excerpt(triples, vec!["the input".into()]);
        // With these, it can tell a `--map` that names nothing.
        let properties = self.site.unite(self.store.plain.0.keys().map(|key| key.predicate));
        let _ = self.site.copy_to(Arc::make_mut(&mut outline.terms), properties);

        let typing = aliases
            .within(&outline.terms)
            .chain(DECLARING.map(|term| (term, term)))
            .filter(|own| DECLARING[1..].contains(&own.1));
        let first = typing.flat_map(|own| outline.asserted().matches([None, Some(own.0), None])).next();
        match first {
            Some(triple) => Err(Error::Unsupported {
                place: outline.show(triple),
                need: "a type check reads the whole input".into(),
            }),
            None => Ok(outline),
        }
    }

    /// The documents that the input imports and does not have. Worker 0 looks for them.
    pub(super) fn imported(&mut self) -> Result<Vec<Document>> {
        let mut triples = self.site.unite(self.imports.iter().map(|&(triple, _, document)| (triple, document)));
        if triples.is_empty() {
            return Ok(Vec::new());
        }
        let is_wanted = |key| [Key::class(vocab::ONTOLOGY), Key::property(vocab::VERSION_IRI)].contains(&key);
        triples.extend(self.site.unite(self.store.triples(&is_wanted).map(|triple| (triple, 0))));
        let (given, names) = (self.paths.len(), self.paths.iter().map(|path| path.display().to_string()).collect());
        let input = Input { files: self.paths.iter().cloned().enumerate().collect(), ..self.excerpt(triples, names) };
        let find = || {
            let whole = with_imports(&input)?;
            let sources = whole.files[given..].iter().map(|file| Source::file(&file.1)).collect();
            let missing = Vec::from_iter(whole.missing_imports.into_iter().map(|import| import.1));
            Result::<_>::Ok((list(sources, &mut input.clone(), given)?, missing))
        };
        let (documents, missing) = self.site.announce((self.site.index == 0).then(find).transpose()?);
        self.input.warnings.extend(missing);
        Ok(documents)
    }
}
