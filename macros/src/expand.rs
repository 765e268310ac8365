//! Turns an `async fn` into a plain one that blocks on its body.
//!
//! A macro that fails on a half-written body, or emits only an error, causes further errors and
//! stops an editor's completion. So the body is passed through as tokens, without being parsed,
//! and when we report an error we emit the function as well.

use proc_macro2::{Delimiter, Group, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Path, Result, Signature, Visibility, braced};

use crate::arguments;

/// Which of the attributes is being expanded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Entry {
    Main,
    Test,
}

struct Function {
    outer: Vec<Attribute>,
    visibility: Visibility,
    signature: Signature,
    inner: Vec<Attribute>,
    body: Group,
}

impl Parse for Function {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let outer = input.call(Attribute::parse_outer)?;
        let (visibility, signature) = (input.parse()?, input.parse()?);
        let statements;
        let braces = braced!(statements in input);
        let inner = statements.call(Attribute::parse_inner)?;
        let mut body = Group::new(Delimiter::Brace, statements.parse()?);
        body.set_span(braces.span.join());
        Ok(Self {
            outer,
            visibility,
            signature,
            inner,
            body,
        })
    }
}

pub(crate) fn expand(entry: Entry, arguments: TokenStream, item: TokenStream) -> TokenStream {
    let (expansion, error) = match parse(entry, item.clone()) {
        Ok(function) => match arguments::workers(arguments) {
            Ok(workers) => return blocking(entry, workers, function),
            Err(error) => (blocking(entry, None, function), error),
        },
        Err(error) => (item, error),
    };
    let error = error.into_compile_error();
    quote!(#error #expansion)
}

fn parse(entry: Entry, item: TokenStream) -> Result<Function> {
    let name = match entry {
        Entry::Main => "`#[skua::main]`",
        Entry::Test => "`#[skua::test]`",
    };
    let function: Function = syn::parse2(item).map_err(|error| {
        let message = format!("{name} needs an `async fn` with a body: {error}");
        Error::new(error.span(), message)
    })?;
    if function.signature.asyncness.is_none() {
        let message = format!("{name} needs an `async fn`; add `async` before `fn`");
        return Err(Error::new_spanned(function.signature.fn_token, message));
    }
    let mut paths = function.outer.iter().map(Attribute::path);
    if entry == Entry::Test
        && let Some(second) = paths.find(|path| is_built_in_test(path))
    {
        let message = format!("{name} makes this a test already; remove `#[test]`");
        return Err(Error::new_spanned(second, message));
    }
    Ok(function)
}

/// Whether `path` spells Rust's own `#[test]`, which every prelude of `core` and `std` exports.
/// A macro cannot resolve names, so it does not see through a `use ... as`.
fn is_built_in_test(path: &Path) -> bool {
    let names: Vec<_> = path.segments.iter().map(|it| it.ident.unraw()).collect();
    match &names[..] {
        [name] => name == "test",
        [root, prelude, _edition, name] => {
            (root == "core" || root == "std") && prelude == "prelude" && name == "test"
        }
        _ => false,
    }
}

fn blocking(entry: Entry, workers: Option<usize>, function: Function) -> TokenStream {
    let Function {
        outer,
        visibility,
        mut signature,
        inner,
        body,
    } = function;
    signature.asyncness = None;
    let workers = match workers {
        Some(count) => quote!(::core::option::Option::Some(#count)),
        None => quote!(::core::option::Option::None),
    };
    let (test, pool) = match entry {
        Entry::Main => (None, quote!(main_pool)),
        Entry::Test => (Some(quote!(#[::core::prelude::v1::test])), quote!(own_pool)),
    };
    // With this span, a result of the wrong type is reported at the body and not at the attribute.
    let at_body = Span::call_site().located_at(body.span());
    // The pool is a temporary, so it is dropped after the future, on return and on panic.
    let statements = quote_spanned! {at_body=>
        #(#inner)*
        ::skua::__macros::#pool(#workers).block_on(async move #body)
    };
    // Lints such as `dead_code` skip code that a macro generated. Giving the block the span of the
    // user's braces makes the function count as the user's.
    let block = quote_spanned!(body.span()=> { #statements });
    quote!(#(#outer)* #test #visibility #signature #block)
}
