//! The conditions of `#[cfg]` attributes, in builds other than those of tests.

use proc_macro2::{TokenStream, TokenTree};

#[derive(Clone)]
pub enum Cfg {
    Flag(String),
    All(Vec<Cfg>),
    Any(Vec<Cfg>),
    Not(Box<Cfg>),
}

pub fn split_at_commas(tokens: TokenStream) -> Vec<Vec<TokenTree>> {
    let tokens = Vec::from_iter(tokens);
    let parts = tokens.split(|token| matches!(token, TokenTree::Punct(it) if it.as_char() == ','));
    parts
        .filter(|part| !part.is_empty())
        .map(<[_]>::to_vec)
        .collect()
}

impl Cfg {
    pub const ALWAYS: Self = Self::All(Vec::new());
    const NEVER: Self = Self::Any(Vec::new());

    pub fn parse(tokens: &[TokenTree]) -> Self {
        match tokens {
            [TokenTree::Ident(name)] if name == "test" || name == "doctest" => Self::NEVER,
            [TokenTree::Ident(name), TokenTree::Group(list)] => {
                let parts = split_at_commas(list.stream());
                let parts = parts.iter().map(|part| Self::parse(part)).collect();
                match name.to_string().as_str() {
                    "all" => Self::All(parts),
                    "any" => Self::Any(parts),
                    "not" => Self::Not(Box::new(Self::All(parts))),
                    _ => panic!("`{name}` is no operator of `cfg`"),
                }
            }
            _ => Self::Flag(tokens.iter().map(ToString::to_string).collect()),
        }
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::All(vec![self.clone(), other.clone()])
    }

    /// Whether some setting of the flags makes this true. There are few, so it tries them all.
    pub fn can_hold(&self) -> bool {
        let mut flags = self.flags();
        flags.sort_unstable();
        flags.dedup();
        (0..1_u32 << flags.len())
            .any(|set| self.holds(&|flag| set >> flags.binary_search(&flag).unwrap() & 1 == 1))
    }

    fn flags(&self) -> Vec<&str> {
        match self {
            Self::Flag(flag) => vec![flag],
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::flags).collect(),
            Self::Not(inner) => inner.flags(),
        }
    }

    fn holds(&self, is_set: &dyn Fn(&str) -> bool) -> bool {
        match self {
            Self::Flag(flag) => is_set(flag),
            Self::All(parts) => parts.iter().all(|part| part.holds(is_set)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(is_set)),
            Self::Not(inner) => !inner.holds(is_set),
        }
    }
}
