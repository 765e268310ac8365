//! Finds the modules, paths and types of a crate.
//!
//! It reads tokens and not a syntax tree, so that it also sees what is inside macros. It follows
//! `mod` items from `lib.rs`, and skips whatever only tests compile, which includes the models.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use proc_macro2::Delimiter::{Brace, Bracket};
use proc_macro2::TokenTree::{Group, Ident, Punct};
use proc_macro2::{TokenStream, TokenTree};

use crate::cfg::{Cfg, split_at_commas};

/// The segments of a path. That of a module starts below the crate's root.
type Segments = Vec<String>;
/// Returns the text of a file, by its path below `src`.
type Files<'a> = &'a dyn Fn(&Path) -> Option<String>;

pub struct Type {
    pub name: String,
    pub cfg: Cfg,
    pub place: String,
}

/// A path as it is written in `module`.
struct Mention {
    module: Segments,
    path: Segments,
    /// The name that it brings into scope, if it is in a `use`.
    binds: Option<String>,
    place: String,
}

#[derive(Default)]
pub struct Sources {
    pub types: Vec<Type>,
    mentions: Vec<Mention>,
    /// Each module, and its layer among its siblings.
    modules: BTreeMap<Segments, usize>,
}

/// Where some tokens are.
#[derive(Clone)]
struct Scope<'a> {
    files: Files<'a>,
    file: PathBuf,
    text: &'a str,
    /// Where the files of child modules are.
    folder: PathBuf,
    module: Segments,
    cfg: Cfg,
    /// In an `impl` or a trait, `type` defines no new name.
    is_module_level: bool,
}

impl Sources {
    pub fn read(files: Files<'_>) -> Self {
        let mut sources = Self::default();
        sources.read_file(files, "lib.rs".into(), Vec::new(), Cfg::ALWAYS);
        sources
    }

    /// The layer of each child of `parent`, from zero at the bottom.
    pub fn layers(&self, parent: &[&str]) -> BTreeMap<String, usize> {
        let children = self
            .modules
            .iter()
            .filter(|(it, _)| it.len() == parent.len() + 1);
        children
            .filter_map(|(it, &layer)| Some((child_of(parent, it)?, layer)))
            .collect()
    }

    /// For each child of `parent` that imports another, one place where it does.
    pub fn imports_among_children(&self, parent: &[&str]) -> BTreeMap<(String, String), &str> {
        let mut imports = BTreeMap::new();
        for mention in &self.mentions {
            let Some(from) = child_of(parent, &mention.module) else {
                continue;
            };
            for module in self.resolve(&mention.module, &mention.path, &[]) {
                if let Some(to) = child_of(parent, &module).filter(|to| *to != from) {
                    imports.entry((from.clone(), to)).or_insert(&*mention.place);
                }
            }
        }
        imports
    }

    /// The modules that `path` leads into from `module`, through any number of re-exports.
    /// `followed` has the indices of those on the way here, so that none is followed twice.
    fn resolve(&self, module: &[String], path: &[String], followed: &[usize]) -> Vec<Segments> {
        let Some((first, rest)) = path.split_first() else {
            return vec![module.to_vec()];
        };
        let child = [module, &path[..1]].concat();
        match first.as_str() {
            "crate" => return self.resolve(&[], rest, followed),
            "super" => return self.resolve(&module[..module.len() - 1], rest, followed),
            "self" => return self.resolve(module, rest, followed),
            _ if self.modules.contains_key(&child) => return self.resolve(&child, rest, followed),
            _ => {}
        }
        let mut found = vec![module.to_vec()];
        for (index, it) in self.mentions.iter().enumerate() {
            let is_meant = it
                .binds
                .as_ref()
                .is_some_and(|it| it == first || first == "*");
            if is_meant && it.module == module && !followed.contains(&index) {
                let (path, followed) = ([&it.path, rest].concat(), [followed, &[index]].concat());
                found.extend(self.resolve(module, &path, &followed));
            }
        }
        found
    }

    fn read_file(&mut self, files: Files<'_>, file: PathBuf, module: Segments, cfg: Cfg) {
        let text = &files(&file).unwrap_or_else(|| panic!("cannot read {}", file.display()));
        let folder = match file.ends_with("mod.rs") || file.ends_with("lib.rs") {
            true => file.parent().unwrap().to_owned(),
            false => file.with_extension(""),
        };
        let scope = Scope {
            files,
            file,
            text,
            folder,
            module,
            cfg,
            is_module_level: true,
        };
        self.scan(text.parse().unwrap(), &scope);
    }

    fn scan(&mut self, tokens: TokenStream, scope: &Scope<'_>) {
        let tokens = Vec::from_iter(tokens);
        let mut rest = &tokens[..];
        // What the attributes of the current item have said.
        let (mut cfg, mut backends) = (scope.cfg.clone(), Vec::new());
        let (mut is_skipped, mut in_use) = (false, false);
        let (mut layer, mut last_mod_line) = (0, None);
        while let [token, after @ ..] = rest {
            let line = token.span().start().line;
            let place = || format!("{}:{line}", scope.file.display());
            let here = std::mem::replace(&mut rest, after);
            match here {
                [Punct(hash), Group(attribute), ..]
                    if hash.as_char() == '#' && attribute.delimiter() == Bracket =>
                {
                    read_attribute(attribute.stream(), &mut cfg, &mut backends);
                    is_skipped = !cfg.can_hold();
                    rest = &here[2..];
                }
                _ if is_skipped => {}
                [Ident(word), Ident(name), body, ..] if word == "mod" => {
                    if let Some(last) = last_mod_line.replace(line) {
                        let mut between = scope.text.lines().take(line).skip(last);
                        layer += usize::from(between.any(str::is_empty));
                    }
                    let mut inner = Scope {
                        cfg: cfg.clone(),
                        is_module_level: true,
                        ..scope.clone()
                    };
                    inner.module.push(name.to_string());
                    inner.folder.push(name.to_string());
                    self.modules.insert(inner.module.clone(), layer);
                    self.read_module(body, &inner, &backends);
                    rest = &here[3..];
                }
                [Ident(word), Ident(name), ..]
                    if ["struct", "enum", "union", "trait"]
                        .iter()
                        .any(|it| word == it)
                        || word == "type" && scope.is_module_level =>
                {
                    self.types.push(Type {
                        name: name.to_string(),
                        cfg: cfg.clone(),
                        place: place(),
                    });
                }
                [Ident(word), ..] if word == "use" => in_use = true,
                [Ident(_), ..] => {
                    let mut paths = Vec::new();
                    rest = read_tree(here, Vec::new(), &mut paths);
                    for (path, name) in paths.into_iter().filter(|it| in_use || it.0.len() > 1) {
                        let (module, binds) = (scope.module.clone(), in_use.then_some(name));
                        self.mentions.push(Mention {
                            module,
                            path,
                            binds,
                            place: place(),
                        });
                    }
                }
                [Group(group), ..] => {
                    let inner = Scope {
                        cfg: cfg.clone(),
                        is_module_level: false,
                        ..scope.clone()
                    };
                    self.scan(group.stream(), &inner);
                }
                _ => {}
            }
            let ends_item = match &here[here.len() - rest.len() - 1] {
                Group(group) => group.delimiter() == Brace,
                // A comma ends a field or an arm. At the level of a module it is among generics.
                Punct(it) => it.as_char() == ';' || it.as_char() == ',' && !scope.is_module_level,
                _ => false,
            };
            if ends_item {
                (cfg, backends) = (scope.cfg.clone(), Vec::new());
                (is_skipped, in_use) = (false, false);
            }
        }
    }

    /// Reads a module from its braces, from each of its `backends`, or from its usual file.
    fn read_module(&mut self, body: &TokenTree, scope: &Scope<'_>, backends: &[(Cfg, String)]) {
        if let Group(body) = body {
            return self.scan(body.stream(), scope);
        }
        let mut read = |file, cfg: Cfg| {
            if cfg.can_hold() {
                self.read_file(scope.files, file, scope.module.clone(), cfg);
            }
        };
        for (cfg, file) in backends {
            read(scope.file.with_file_name(file), scope.cfg.and(cfg));
        }
        if backends.is_empty() {
            let flat = Some(scope.folder.with_extension("rs"));
            let flat = flat.filter(|file| (scope.files)(file).is_some());
            read(
                flat.unwrap_or(scope.folder.join("mod.rs")),
                scope.cfg.clone(),
            );
        }
    }
}

/// The child of `parent` that `module` is or lies in.
fn child_of(parent: &[&str], module: &[String]) -> Option<String> {
    let child = module.get(parent.len())?;
    (module[..parent.len()] == *parent).then(|| child.clone())
}

/// Notes a `cfg(..)` in `cfg`, and a `cfg_attr(.., path = "..")` in `backends`.
fn read_attribute(tokens: TokenStream, cfg: &mut Cfg, backends: &mut Vec<(Cfg, String)>) {
    let [Ident(name), Group(arguments)] = &Vec::from_iter(tokens)[..] else {
        return;
    };
    match &split_at_commas(arguments.stream())[..] {
        [condition] if name == "cfg" => *cfg = cfg.and(&Cfg::parse(condition)),
        [condition, then] if name == "cfg_attr" && then[0].to_string() == "path" => {
            backends.push((Cfg::parse(condition), then[2].to_string().replace('"', "")));
        }
        _ => {}
    }
}

/// Reads a path or a `use` tree that continues `path`, and returns the tokens after it. Each leaf
/// goes into `leaves`, with the name that a `use` would give it.
fn read_tree<'a>(
    tokens: &'a [TokenTree],
    mut path: Segments,
    leaves: &mut Vec<(Segments, String)>,
) -> &'a [TokenTree] {
    let rest = match tokens {
        [Group(branches), rest @ ..] if branches.delimiter() == Brace => {
            for branch in split_at_commas(branches.stream()) {
                read_tree(&branch, path.clone(), leaves);
            }
            return rest;
        }
        [Ident(name), rest @ ..] if name == "self" && !path.is_empty() => rest,
        [segment, rest @ ..] if matches!(segment, Ident(_)) || segment.to_string() == "*" => {
            path.push(segment.to_string());
            rest
        }
        _ => tokens,
    };
    let (name, rest) = match rest {
        [Punct(a), Punct(b), rest @ ..] if a.as_char() == ':' && b.as_char() == ':' => {
            return read_tree(rest, path, leaves);
        }
        [Ident(word), Ident(name), ..] if word == "as" => (name.to_string(), &rest[1..]),
        _ => (path.last().cloned().unwrap_or_default(), rest),
    };
    leaves.push((path, name));
    rest
}
