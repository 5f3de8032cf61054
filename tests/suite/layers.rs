//! The compiler keeps the crates in order. This does the same for the modules at the top of each.

use petgraph::graphmap::DiGraphMap;
use regex::Regex;
use std::{fs, path::Path};

fn source(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap_or_default(),
    }
}

#[test]
fn no_modules_import_each_other() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (comment, import) = (Regex::new("//.*").unwrap(), Regex::new(r"\bcrate::(\w+|\{[^;]*)").unwrap());
    let word = Regex::new(r"(?:^|[{,]\s*)(\w+)").unwrap();
    let layers = fs::read_dir(root.join("crates")).into_iter().flatten().map(|entry| entry.unwrap().path());
    for layer in layers.chain([root.into()]) {
        let paths = fs::read_dir(layer.join("src")).unwrap().map(|entry| entry.unwrap().path());
        let modules: Vec<(String, String)> = paths
            .map(|path| {
                (path.file_stem().unwrap().to_str().unwrap().into(), comment.replace_all(&source(&path), "").into())
            })
            .collect();
        let mut imports = DiGraphMap::<&str, ()>::new();
        for (module, text) in &modules {
            for paths in import.captures_iter(text) {
                let names =
                    word.captures_iter(paths.get(1).unwrap().as_str()).map(|name| name.get(1).unwrap().as_str());
                imports.extend(names.map(|name| (module.as_str(), name)));
            }
        }
        let cycles: Vec<_> = petgraph::algo::tarjan_scc(&imports).into_iter().filter(|cycle| cycle.len() > 1).collect();
        assert!(imports.edge_count() > 0 && cycles.is_empty(), "{}: {cycles:?}", layer.display());
    }
}
