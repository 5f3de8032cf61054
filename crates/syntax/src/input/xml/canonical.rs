//! An element's content in exclusive canonical form with comments, which is how RDF/XML spells an XML literal.

use super::{Event, Reader, declared_prefix, split_name};
use crate::error::Result;
use crate::input::watch::{MAX_TERM_BYTES, too_long};
use annolog_core::model::xml::{push_attribute, push_text};

impl Reader<'_> {
    /// Reads on to the end of the element that has just started.
    pub fn canonical_content(&mut self) -> Result<String> {
        let mut out = String::new();
        // The declarations written on the open elements, and each element's name with how many came before it.
        let (mut declared, mut open) = (Vec::new(), Vec::new());
        while out.len() <= MAX_TERM_BYTES {
            match self.next()? {
                Event::Start => {
                    open.push((self.tag.name.clone(), declared.len()));
                    self.push_start(&mut declared, &mut out)?;
                }
                Event::Text => push_text(&mut out, &self.text),
                Event::Aside => out.push_str(&self.text),
                Event::End | Event::Eof => {
                    let Some((name, before)) = open.pop() else { return Ok(out) };
                    out.extend(["</", &name, ">"]);
                    declared.truncate(before);
                }
            }
        }
        Err(self.error(too_long()))
    }

    /// A tag declares just the prefixes that it uses and that no tag around it has declared alike.
    fn push_start(&self, declared: &mut Vec<(String, String)>, out: &mut String) -> Result<()> {
        let namespace =
            |prefix| self.namespace(prefix).ok_or_else(|| self.error(format!("the prefix {prefix}: is not declared")));
        let (mut used, mut attributes) = (vec![split_name(&self.tag.name).0], Vec::new());
        for (name, value) in self.tag.attributes().filter(|attribute| declared_prefix(attribute.0).is_none()) {
            let (prefix, local) = split_name(name);
            attributes.push((if prefix.is_empty() { "" } else { namespace(prefix)? }, local, name, value));
            used.extend((!prefix.is_empty()).then_some(prefix));
        }
        used.sort_unstable();
        attributes.sort_unstable();
        out.extend(["<", &self.tag.name]);
        for prefix in used.into_iter().filter(|&prefix| prefix != "xml") {
            let namespace = namespace(prefix)?;
            if declared.iter().rfind(|outer| outer.0 == prefix).map_or("", |outer| &outer.1) != namespace {
                push_attribute(out, format!("xmlns:{prefix}").trim_end_matches(':'), namespace);
                declared.push((prefix.into(), namespace.into()));
            }
        }
        attributes.into_iter().for_each(|(.., name, value)| push_attribute(out, name, value));
        out.push('>');
        Ok(())
    }
}
