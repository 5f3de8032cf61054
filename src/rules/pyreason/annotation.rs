//! Annotation functions, which compute a head's bound from the distinct atoms that each clause matched for it.

use super::syntax::Clause;
use super::translate::{Translator, decimal, grouped, listed};
use oxigraph::model::Literal;

const BUILT_IN: [&str; 4] = ["average", "average_lower", "maximum", "minimum"];

impl Translator<'_> {
    /// Patterns that bind `?lower·` and `?upper·`.
    pub fn annotation(&self, name: &str, is_negated: bool) -> Result<String, String> {
        let is_own = !BUILT_IN.contains(&name) || self.function(name, "").is_ok();
        let all = &self.source.clauses;
        let clauses: Vec<_> = all.iter().enumerate().filter(|(_, clause)| clause.comparison.is_none()).collect();
        let head = self.variables([&self.source.head]);
        let mut text = String::new();
        for &(index, Clause { atom, .. }) in &clauses {
            let values = if is_own {
                let ends: String = self
                    .ends(atom)
                    .iter()
                    .map(|end| format!(r#", ",\"", IF(isIRI({end}), STR({end}), ""), "\"""#))
                    .collect();
                format!(
                    r#"(GROUP_CONCAT(CONCAT("[", STR(?l·), ",", STR(?u·) {ends}, "]"); SEPARATOR=",") AS ?atoms·{index})"#
                )
            } else {
                format!(
                    "(SUM(?l·) AS ?l·{index}) (SUM(?u·) AS ?u·{index}) (MAX(?u·) AS ?top·{index}) (COUNT(*) AS ?n·{index})"
                )
            };
            let rows = self.conjunction(0..all.len(), Some(index), "");
            let rows = format!("SELECT DISTINCT {} ?l· ?u· {{ {rows} }}", listed(head.union(&self.variables([atom]))));
            text += &grouped(&head, &values, &rows, "");
        }
        let (lower, upper) = if is_own {
            text += &self.call(name, &clauses)?;
            let end = |part| format!(r#"<http://www.w3.org/2001/XMLSchema#double>({part}(?result·, ","))"#);
            (end("STRBEFORE"), end("STRAFTER"))
        } else if clauses.is_empty() {
            return Err(format!("{name} needs a clause to work on"));
        } else {
            let each = |value: &str, is_weighted: bool, between: &str| {
                let weighted = |&(index, clause): &(usize, &Clause)| {
                    format!("{} * ?{value}·{index}", decimal(if is_weighted { clause.weight } else { 1.0 }))
                };
                clauses.iter().map(weighted).collect::<Vec<_>>().join(between)
            };
            let average = |end| format!("({}) / ({})", each(end, true, " + "), each("n", false, " + "));
            let extreme =
                |which: &str, end, is_weighted| format!("<urn:annolog:{which}>({})", each(end, is_weighted, ", "));
            match name {
                "average" => (average("l"), average("u")),
                "average_lower" => (average("l"), extreme("max", "top", false)),
                _ => (extreme(&name[..3], "l", true), extreme(&name[..3], "u", true)),
            }
        };
        let (low, high) = if is_negated { ("1 - ?high·", "1 - ?low·") } else { ("?low·", "?high·") };
        // PyReason's own functions say nothing where their ends cross.
        let guard = if is_own { "" } else { "FILTER(?low· <= ?high·)" };
        Ok(format!(
            "{text} BIND({lower} AS ?low·) BIND({upper} AS ?high·) {guard} BIND({low} AS ?lower·) BIND({high} AS ?upper·) "
        ))
    }

    /// A registered function gets one JSON text, and gives `"lower,upper"`.
    fn call(&self, name: &str, clauses: &[(usize, &Clause)]) -> Result<String, String> {
        let function = self.function(name, &format!("none of {}, and ", BUILT_IN.join(", ")))?;
        let mut parts = vec![Literal::from("[").to_string()];
        for (position, &(index, Clause { atom, weight, .. })) in clauses.iter().enumerate() {
            let names: Vec<_> = atom.arguments.iter().map(|argument| argument.name()).collect();
            let about = serde_json::json!({"label": atom.label, "variables": names, "weight": weight}).to_string();
            let opening = format!(r#"{}{},"atoms":["#, if position > 0 { "," } else { "" }, &about[..about.len() - 1]);
            parts.extend([
                Literal::from(opening).to_string(),
                format!("?atoms·{index}"),
                Literal::from("]}").to_string(),
            ]);
        }
        Ok(format!(r#"BIND({function}(CONCAT({}, "]")) AS ?result·) "#, parts.join(", ")))
    }
}
