//! The pages that cite a test by its name cite one that exists.

use std::fs;
use std::path::Path;

fn read_sources(folder: &Path, sources: &mut String) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() && !path.ends_with("target") {
            read_sources(&path, sources);
        } else if path.extension().is_some_and(|it| it == "rs") {
            sources.push_str(&fs::read_to_string(path).unwrap());
        }
    }
}

/// The names in the last column of each table whose last heading is "Test".
fn cited_tests(page: &str) -> Vec<&str> {
    let (mut names, mut is_in_table) = (Vec::new(), false);
    for line in page.lines() {
        is_in_table = line.starts_with('|') && (is_in_table || line.ends_with("| Test |"));
        if is_in_table {
            let last_column = line.rsplit('|').nth(1).unwrap();
            names.extend(last_column.split('`').skip(1).step_by(2));
        }
    }
    names
}

#[test]
fn every_guarantee_and_rule_cites_a_test_that_exists() {
    let (root, mut sources) = (Path::new(env!("CARGO_MANIFEST_DIR")), String::new());
    for folder in ["src", "tests", "macros", "rayon-core"] {
        read_sources(&root.join(folder), &mut sources);
    }
    for page in ["docs/guarantees.md", "docs/architecture.md"] {
        let text = fs::read_to_string(root.join(page)).unwrap();
        let cited = cited_tests(&text);
        let is_missing = |name: &&&str| !sources.contains(&format!("fn {name}("));
        let missing = Vec::from_iter(cited.iter().filter(is_missing));
        assert!(!cited.is_empty(), "{page} cites no test");
        assert!(missing.is_empty(), "{page} cites {missing:?}");
    }
}
